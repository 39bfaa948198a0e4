"""The application and the operator's panel."""
