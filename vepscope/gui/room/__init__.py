"""The steps of a room's set-up."""
