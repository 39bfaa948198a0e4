"""A map of the visual field, from the responses of a dartboard's sectors."""
