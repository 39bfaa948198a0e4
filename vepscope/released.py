"""Import paths of earlier releases. Each gives the very module that now does its job."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

# Below `vepscope`. A package brings its modules along, and the first entry that fits counts.
MOVED = {
    "analysis.engines": "kits.earlier",
    "analysis.run": "kits.earlier",
    "api": "analysis.api",
    "application": "gui",
    "archive": "clinic.archive",
    "commissioning": "recording.commissioning",
    "export": "clinic.export",
    "kits.averaging": "paradigms.defaults",
    "kits.colours": "drawing.colours",
    "kits.interface.charts": "drawing.charts",
    "kits.interface": "paradigms.interface",
    "kits.page": "drawing.page",
    "kits.reference": "paradigms.defaults.reference",
    "kits.screen": "drawing.screen",
    "kits.virtual_patient": "paradigms.defaults.virtual_patient",
    "kits.wording": "paradigms.defaults.wording",
    "norms": "clinic.norms",
    "panel": "gui.panel",
    "report": "clinic.report",
    "review": "clinic.review",
    "rig": "storage.rig",
    "session": "recording",
    "simulation": "recording.virtual",
    "station": "recording.detached",
}
# Names that have left their module: by its released path, each with its module now.
MOVED_NAMES = {"kits.screen.plots": {"EegView": "gui.panel.eeg"}}


def path_now(released: str) -> str | None:
    for old, new in MOVED.items():
        if f"{released}.".startswith(f"vepscope.{old}."):
            return released.replace(f"vepscope.{old}", f"vepscope.{new}", 1)
    return None


class ReleasedPaths:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if (now := path_now(name)) is None or (real := find_spec(now)) is None:
            return None
        is_package = real.submodule_search_locations is not None
        return ModuleSpec(name, self, origin=real.origin, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Any will do, since `exec_module` replaces it."""

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        sys.modules[name] = real = import_module(path_now(name) or name)
        for moved, home in MOVED_NAMES.get(name.removeprefix("vepscope."), {}).items():
            setattr(real, moved, getattr(import_module(f"vepscope.{home}"), moved))

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        real: Any = find_spec(path_now(name) or name)
        return real.loader.get_code(real.name)
