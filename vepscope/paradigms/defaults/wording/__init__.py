"""Results and their circumstances in words."""
