"""A released import path."""

from acquisition.drivers.lsl import *  # noqa: F403
