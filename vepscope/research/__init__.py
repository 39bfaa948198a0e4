"""Methods for researchers. Their libraries are in the `research` extra, and load on use."""
