"""A station for recording visual evoked potentials.

The public Python API is `analyze`, its `Options`, the `Analysis` that it returns, `USER_ERRORS`,
and `to_raw`, `to_epochs` and `to_evoked` for MNE. They load on first use, so that commands and
workers start quickly.
"""

import sys
from importlib import import_module
from typing import Any

from vepscope.released import ReleasedPaths
from vepscope.version import __version__

sys.meta_path.insert(0, ReleasedPaths())

_HOMES = {
    "Analysis": "vepscope.paradigms.interface.findings",
    "Options": "vepscope.analysis.options",
    "USER_ERRORS": "vepscope.errors",
    "analyze": "vepscope.analysis.api",
    "to_epochs": "vepscope.clinic.export.to_mne",
    "to_evoked": "vepscope.clinic.export.to_mne",
    "to_raw": "vepscope.clinic.export.to_mne",
}
__all__ = [
    "USER_ERRORS",
    "Analysis",
    "Options",
    "__version__",
    "analyze",
    "to_epochs",
    "to_evoked",
    "to_raw",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vepscope' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
