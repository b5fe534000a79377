"""The second opinion on a saved run. It shares none of the simulator's bookkeeping."""
