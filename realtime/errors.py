"""The error that the engine raises."""


class AnalysisError(Exception):
    """The analysis cannot be done as asked. The message names the cause and the remedy."""
