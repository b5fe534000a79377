"""Replications, sweeps, statistics and executors."""
