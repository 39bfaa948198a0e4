"""The errors of this package that a user can mend."""


class BlinkError(Exception):
    """A camera or video cannot be used. The message names the cause and the remedy."""
