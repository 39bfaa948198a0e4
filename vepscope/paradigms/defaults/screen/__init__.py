"""How whole-field averages are shown, live and in the review."""
