"""A group of people, measured on every channel by several estimators."""
