"""Routing protocols that choose heads or a chain anew in each round, and fuse data on the way."""
