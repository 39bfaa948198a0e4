"""A station for recording visual evoked potentials.

The public Python API is `analyze`, its `Options`, the `Analysis` that it returns, and
`USER_ERRORS`. They load on first use, so that commands and workers start quickly.
"""

from importlib import import_module
from typing import Any

from vepscope.version import __version__

_HOMES = {
    "Analysis": "vepscope.analysis.run",
    "Options": "vepscope.analysis.job",
    "USER_ERRORS": "vepscope.errors",
    "analyze": "vepscope.analysis.run",
}
__all__ = ["USER_ERRORS", "Analysis", "Options", "__version__", "analyze"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vepscope' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
