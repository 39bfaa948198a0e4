"""Recordings made by other programs."""

from acquisition.files.channels import pick_channel
from acquisition.files.formats import open_recording

__all__ = ["open_recording", "pick_channel"]
