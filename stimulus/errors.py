"""The error that protocols and screens raise."""


class StimulusError(Exception):
    """The stimulus cannot be shown as asked. The message names the cause and the remedy."""
