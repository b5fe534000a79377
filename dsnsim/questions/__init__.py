"""A planner's questions: how much is needed (`size`), and where it should go (`design`)."""
