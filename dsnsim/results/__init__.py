"""A run's tables, measures, explanation and storage."""
