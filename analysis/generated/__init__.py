"""Tiny scenarios drawn from a seed, which mix every feature and solver, and the checks that each must pass."""
