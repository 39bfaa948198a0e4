"""Samples and events to estimates. No Qt, no devices, no files."""
