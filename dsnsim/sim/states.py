"""The states of a sensor, as the tables name them and as arrays number them."""

STATES = ("active", "idle", "sleep", "depleted", "failed")
ACTIVE, IDLE, SLEEP, DEPLETED, FAILED = range(5)
