"""The error that the engine raises."""

from acquisition.messages import MessageError


class VepscopeError(MessageError):
    """Something asked for cannot be done. The message names the cause and the remedy."""


class AnalysisError(VepscopeError):
    """The analysis cannot be done as asked."""
