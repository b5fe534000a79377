"""A scenario built for solving, and the network at one instant as solvers and bounds see it."""
