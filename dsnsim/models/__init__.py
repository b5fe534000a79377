"""What a sensor sees, what a hop costs and how a battery drains. Each model is a class with one method."""
