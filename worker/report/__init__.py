"""Results, put for a person to read."""
