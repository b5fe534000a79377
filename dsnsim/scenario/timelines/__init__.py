"""What changes along time: the harvest, the weather, working hours and known outages."""
