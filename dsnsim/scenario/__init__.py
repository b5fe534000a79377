"""What the user writes: schema, units, site files and random deployments."""
