"""A released import path, which gives the very module that now does its job."""

import sys

from acquisition.drivers import biopac_api

sys.modules[__name__] = biopac_api
