"""Where things are: coordinate systems, boundaries, buildings and terrain, read and laid on one map."""
