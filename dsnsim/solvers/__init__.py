"""A problem in, a cover out: one module per algorithm."""
