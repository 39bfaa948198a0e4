"""Import paths of earlier releases. Each gives the very module that now does its job."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

# A package brings its modules along, and the first entry that fits counts.
MOVED = {
    "vepscope.api": "vepscope.analysis.library",
    "vepscope.application": "vepscope.gui",
    "vepscope.archive": "vepscope.clinic.archive",
    "vepscope.commissioning": "vepscope.recording.commissioning",
    "vepscope.export": "vepscope.clinic.export",
    "vepscope.kits.averaging": "vepscope.paradigms.defaults",
    "vepscope.kits.colours": "vepscope.drawing.colours",
    "vepscope.kits.interface.charts": "vepscope.drawing.charts",
    "vepscope.kits.interface": "vepscope.paradigms.interface",
    "vepscope.kits.page": "vepscope.drawing.page",
    "vepscope.kits.reference": "vepscope.paradigms.defaults.reference",
    "vepscope.kits.screen": "vepscope.drawing.screen",
    "vepscope.kits.virtual_patient": "vepscope.paradigms.defaults.virtual_patient",
    "vepscope.kits.wording": "vepscope.paradigms.defaults.wording",
    "vepscope.norms": "vepscope.clinic.norms",
    "vepscope.panel": "vepscope.gui.panel",
    "vepscope.report": "vepscope.clinic.report",
    "vepscope.review": "vepscope.clinic.review",
    "vepscope.rig": "vepscope.storage.rig",
    "vepscope.session": "vepscope.recording",
    "vepscope.simulation": "vepscope.recording.virtual",
    "vepscope.station": "vepscope.recording.detached",
    "vepscope.research.pooling": "vepscope.analysis.pooling",
    "vepscope.research.estimators": "realtime.estimators",
    "vepscope.research.extra": "realtime.estimators.extra",
    **dict.fromkeys(
        [
            *("realtime.measure_retina", "realtime.retina"),
            *("vepscope.analysis.engines", "vepscope.analysis.run"),
            *(
                f"vepscope.research.{name}"
                for name in ("analysis", "presets", "study", "sweep_sets")
            ),
        ],
        "vepscope.kits.earlier",
    ),
}
# Names that have left their module: by its released path, each with its module now.
MOVED_NAMES = {"vepscope.kits.screen.plots": {"EegView": "vepscope.gui.panel.eeg"}}


def path_now(released: str) -> str | None:
    old = next((old for old in MOVED if f"{released}.".startswith(f"{old}.")), None)
    return old and released.replace(old, MOVED[old], 1)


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
        for moved, home in MOVED_NAMES.get(name, {}).items():
            setattr(real, moved, getattr(import_module(home), moved))

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        real: Any = find_spec(path_now(name) or name)
        return real.loader.get_code(real.name)
