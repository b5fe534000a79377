"""The SimPy model, its recorded tables and their audit."""
