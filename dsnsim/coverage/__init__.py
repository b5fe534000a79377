"""Geometry to a sparse table of who sees what, and the coverage metrics."""
