"""Responses that overlap in time, told apart by regression on the stimuli really shown."""
