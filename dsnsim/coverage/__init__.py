"""Geometry to a sparse CoverProblem, and the coverage metrics."""
