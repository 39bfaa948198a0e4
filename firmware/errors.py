"""The error that building, flashing and simulating raise."""


class FirmwareError(Exception):
    """The sketch cannot be built, uploaded or run. The message names the cause and the remedy."""
