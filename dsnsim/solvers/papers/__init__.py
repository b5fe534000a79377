"""A module for each published algorithm or baseline, and the operators that they share."""
