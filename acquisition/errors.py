"""The error that devices and files raise."""


class AcquisitionError(Exception):
    """A device or file cannot be used. The message names the cause and the remedy."""
