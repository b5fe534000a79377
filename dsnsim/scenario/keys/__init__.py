"""The scenario's keys, a module for each group: defaults and the rules between them. docs/scenario.md is the manual."""
