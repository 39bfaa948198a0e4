"""A simulated patient with a known response."""
