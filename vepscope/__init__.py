"""A station for recording visual evoked potentials."""
