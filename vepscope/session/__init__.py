"""A running session and its folder."""
