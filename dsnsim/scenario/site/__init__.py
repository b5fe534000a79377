"""What a run is given of its place, as plain arrays. Nothing here reads a file."""
