"""Camera frames to eye state."""
