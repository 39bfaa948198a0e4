"""What each kind of test shows: one module for each, named as a protocol's `kind`."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

KINDS = tuple(module.name for module in iter_modules(__path__))


@cache
def stimulus_of(kind: str) -> Any:
    """A `stimulus.pattern.Stimulus`. That class is built on protocols, which ask for it here."""
    return import_module(f"{__name__}.{kind}").STIMULUS
