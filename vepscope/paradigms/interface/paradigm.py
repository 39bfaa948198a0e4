"""One kind of test, as the rest of vepscope sees it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, cast

from realtime.settings import STEADY_STATE_HZ

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import SubFigure

    from stimulus.protocol import Protocol
    from vepscope.paradigms.interface import parts
    from vepscope.paradigms.interface.findings import Analysis, Snapshot


@dataclass(frozen=True)
class Paradigm:
    """The folder `vepscope/paradigms/NAME` names one of these `PARADIGM`.

    Each part is a module of that folder, loaded when it is first asked for. What the folder lacks,
    a whole part or a name in it, is the averaging kit's. `parts` says what each holds.

    Attributes
    ----------
    name : a protocol's `kind`, and the name of its module in `stimulus.kinds`.
    title : in English, as a report is headed.
    keys : those of its own findings, in `Analysis.findings` and in the JSON.
    has_sweeps : it is measured on sweeps, which can be reviewed, exported and averaged otherwise.
    has_band : its findings come from the band that the analysis states.
    has_norms_inside : the engine itself sets its findings against the norms.
    demo_s : the length of a run in the demonstration, if the usual one is too short.
    steady_above_hz : from this rate on its responses run into each other.
    """

    name: str
    title: str
    keys: tuple[str, ...] = ()
    has_sweeps: bool = True
    has_band: bool = True
    has_norms_inside: bool = False
    demo_s: float | None = None
    steady_above_hz: float = STEADY_STATE_HZ

    def finding_types(self) -> Mapping[str, Any]:
        """The type of each of `keys`, by which stored JSON is read back."""
        return {}

    def derive(self, analysis: Analysis, protocol: Protocol | None) -> Analysis:
        """Add what follows from the results alone, be they of a recording, epochs or an average."""
        return analysis

    def as_signed(self, finding: Any) -> Any:
        """A finding's JSON as a signature covers it, the same before and after it is stored."""
        return finding

    def is_spoiled(self, snapshot: Snapshot, protocol: Protocol, block: int) -> bool:
        """Whether the run that is being shown must be shown again."""
        return False

    def has_enough(self, snapshot: Snapshot, eye: str | None) -> bool:
        """Whether this eye needs none of its other runs."""
        return False

    def draw_change(self, figure: SubFigure, session: Path) -> None:
        """Show what has changed by this session, whose point in the history has `changed`."""

    @property
    def engine(self) -> parts.EnginePart:
        return cast("parts.EnginePart", _part(self.name, "engine"))

    @property
    def text(self) -> parts.TextPart:
        return cast("parts.TextPart", _part(self.name, "text"))

    @property
    def tables(self) -> parts.TablesPart:
        return cast("parts.TablesPart", _part(self.name, "tables"))

    @property
    def history(self) -> parts.HistoryPart:
        return cast("parts.HistoryPart", _part(self.name, "history"))

    @property
    def norms(self) -> parts.NormsPart:
        return cast("parts.NormsPart", _part(self.name, "norms"))

    @property
    def report(self) -> parts.ReportPart:
        return cast("parts.ReportPart", _part(self.name, "report"))

    @property
    def patient(self) -> parts.PatientPart:
        return cast("parts.PatientPart", _part(self.name, "patient"))

    @property
    def extras(self) -> parts.ExtrasPart:
        return cast("parts.ExtrasPart", _part(self.name, "extras"))

    @property
    def figure(self) -> parts.FigurePart | None:
        """None where `--plot` draws the traces of `results`."""
        return cast("parts.FigurePart | None", _part(self.name, "figure"))

    @property
    def view(self) -> parts.ViewPart | None:
        """None where the panel and the review show the traces of `results`."""
        return cast("parts.ViewPart | None", _part(self.name, "view"))


# For sweeps that are of no kind of test, such as a research preset's.
AVERAGE = Paradigm("", "")


class _Part:
    """Each name comes from the first of the modules that has it."""

    def __init__(self, modules: list[str]) -> None:
        self._modules = modules

    def __getattr__(self, name: str) -> Any:
        for module in map(import_module, self._modules):
            if hasattr(module, name):
                return getattr(module, name)
        raise AttributeError(name)


@cache
def _part(paradigm: str, part: str) -> _Part | None:
    homes = [f"vepscope.paradigms.{paradigm}"] * bool(paradigm) + ["vepscope.paradigms.defaults"]
    found = [f"{home}.{part}" for home in homes if find_spec(f"{home}.{part}")]
    return _Part(found) if found else None
