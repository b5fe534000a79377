"""Users' files in, clean tables out. Nothing here knows a scenario."""
