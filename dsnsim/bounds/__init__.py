"""Proved ceilings on covered time: a module for each relaxation. docs/bounds.md has the arguments."""
