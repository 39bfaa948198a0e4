"""A released import path."""

from acquisition.biopac.inputs import *  # noqa: F403
from acquisition.drivers.biopac_api import *  # noqa: F403
from acquisition.drivers.biopac_ndt import *  # noqa: F403
