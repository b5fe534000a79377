"""The SimPy model and its recorder."""
