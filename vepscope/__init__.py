"""A station for recording visual evoked potentials.

The public Python API is what `__all__` lists. Each name loads on first use, so that commands and
workers start quickly.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from vepscope.released import ReleasedPaths
from vepscope.version import __version__

if TYPE_CHECKING:
    from vepscope.analysis.library import analyze
    from vepscope.analysis.live import Live
    from vepscope.analysis.options import Options
    from vepscope.clinic.export.cohort import analyze_many, write_table
    from vepscope.clinic.export.to_mne import to_epochs, to_evoked, to_raw
    from vepscope.errors import USER_ERRORS
    from vepscope.paradigms.interface.findings import Analysis

sys.meta_path.insert(0, ReleasedPaths())

_HOMES = {
    "Analysis": "vepscope.paradigms.interface.findings",
    "Live": "vepscope.analysis.live",
    "Options": "vepscope.analysis.options",
    "USER_ERRORS": "vepscope.errors",
    "analyze": "vepscope.analysis.library",
    "analyze_many": "vepscope.clinic.export.cohort",
    "write_table": "vepscope.clinic.export.cohort",
    "to_epochs": "vepscope.clinic.export.to_mne",
    "to_evoked": "vepscope.clinic.export.to_mne",
    "to_raw": "vepscope.clinic.export.to_mne",
}
__all__ = [
    "USER_ERRORS",
    "Analysis",
    "Live",
    "Options",
    "__version__",
    "analyze",
    "analyze_many",
    "to_epochs",
    "to_evoked",
    "to_raw",
    "write_table",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vepscope' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
