"""Plots, widgets and parts of pages. They know no kind of test."""
