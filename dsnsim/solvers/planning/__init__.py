"""Mathematical programming: the MILP, the master LP, column generation and the planner."""
