"""The measures that decide whether a line of sight is blocked. docs/sites.md gives the rules."""

TOUCH_M = 1e-3  # a point this near a wall is on it, and ground this far above a line does not yet block it
STAND_OFF_M = 0.01  # from a wall to the eye of what is mounted on it
GRAZE_M = 2.0**-16  # a line is blocked only if it still is when moved this far to either side
EARTH_RADIUS_M = 6_371_000.0
LEG_M = 2000.0  # a line is straight on a raster's cells for this far; over more, projections bend it
WALL_STEP_M = 5.0  # over terrain, a wall with a height is level for at most this far
