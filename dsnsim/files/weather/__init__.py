"""Weather files in, the irradiance on a panel out, day by day."""
