"""What the user writes, and the site that it describes."""
