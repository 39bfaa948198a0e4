"""A released import path."""

from acquisition.drivers.biopac_ndt import *  # noqa: F403
