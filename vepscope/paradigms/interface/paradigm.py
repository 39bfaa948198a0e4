"""One kind of test, as the rest of vepscope sees it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from pkgutil import iter_modules
from typing import Any, Generic, Literal, TypeVar, cast

from realtime.response import Response
from realtime.settings import STEADY_STATE_HZ
from stimulus.kinds import KINDS, stimulus_of
from stimulus.pattern import Stimulus
from stimulus.protocol import Protocol
from vepscope.paradigms.interface import parts
from vepscope.paradigms.interface.parts import Analysis
from vepscope.paradigms.interface.standard import Standard

_HOME = "vepscope.paradigms"
_Kind = TypeVar("_Kind")


class _Loaded(Generic[_Kind]):
    """A part, which is loaded when it is first asked for."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, paradigm: Paradigm | None, owner: type) -> _Kind:
        return cast(_Kind, self if paradigm is None else _part(paradigm.name, self._name))


@dataclass(frozen=True)
class Paradigm:
    """The folder `vepscope/paradigms/NAME` names one of these `PARADIGM`.

    Each part is a module of that folder. What the folder lacks, a whole part or a name in it, is
    taken from `defaults`. `parts` says what each holds.

    Attributes
    ----------
    name : a protocol's `kind`, and the name of its module in `stimulus.kinds`, if it is shown.
    title : in English, as a report is headed.
    keys : those of its own findings, in `Analysis.findings` and in the JSON.
    has_sweeps : it is measured on sweeps, which can be reviewed, exported and averaged otherwise.
    has_band : its findings come from the band that the analysis states.
    has_norms_inside : the engine itself sets its findings against the norms.
    demo_s : the length of a run in the demonstration, if the usual one is too short.
    steady_above_hz : from this rate on its responses run into each other.
    response : what is expected. With None, that of the kind which its stimulus names.
    standard : what ISCEV asks of it, if anything.
    channel_choice : which channel is reported unless one is asked for, if not the midline.
    short_title : for the history, if `title` is too long.
    """

    name: str
    title: str
    keys: tuple[str, ...] = ()
    has_sweeps: bool = True
    has_band: bool = True
    has_norms_inside: bool = False
    demo_s: float | None = None
    steady_above_hz: float = STEADY_STATE_HZ
    _: KW_ONLY
    response: Response | None = None
    standard: Standard | None = None
    channel_choice: Literal["named", "best"] | None = None
    short_title: str = ""

    @property
    def is_shown(self) -> bool:
        """Whether vepscope has its stimulus. Otherwise it is only analysed."""
        return self.name in KINDS

    def finding_types(self) -> Mapping[str, Any]:
        """The type of each of `keys`, by which stored JSON is read back."""
        return {}

    def derive(self, analysis: Analysis, protocol: Protocol | None) -> Analysis:
        """Add what follows from the results alone, be they of a recording, epochs or an average."""
        return analysis

    def as_signed(self, finding: Any) -> Any:
        """A finding's JSON as a signature covers it, the same before and after it is stored."""
        return finding

    def is_spoiled(self, snapshot: Any, protocol: Protocol, block: int) -> bool:
        """Whether the run that is being shown must be shown again."""
        return False

    def has_enough(self, snapshot: Any, eye: str | None) -> bool:
        """Whether this eye needs none of its other runs."""
        return False

    def draw_change(self, figure: Any, session: Path) -> None:
        """Show what has changed by this session, whose point in the history has `changed`."""

    engine = _Loaded[parts.EnginePart]()
    text = _Loaded[parts.TextPart]()
    tables = _Loaded[parts.TablesPart]()
    history = _Loaded[parts.HistoryPart]()
    norms = _Loaded[parts.NormsPart]()
    report = _Loaded[parts.ReportPart]()
    patient = _Loaded[parts.PatientPart]()
    extras = _Loaded[parts.ExtrasPart]()
    library = _Loaded[parts.LibraryPart]()
    # These two are None where `--plot`, the panel and the review show the traces of `results`.
    figure = _Loaded[parts.FigurePart | None]()
    view = _Loaded[parts.ViewPart | None]()


# For sweeps that are of no known kind of test.
AVERAGE = Paradigm("", "")


@cache
def kind_names() -> tuple[str, ...]:
    folders = iter_modules(import_module(_HOME).__path__)
    return tuple(each.name for each in folders if each.name not in ("defaults", "interface"))


def paradigm_of(kind: str) -> Paradigm:
    return import_module(f"{_HOME}.{kind}").PARADIGM if kind in kind_names() else AVERAGE


def response_of(kind: str) -> Response:
    """A kind's own response, or else the one that its stimulus names. For "", the usual one."""
    stimulus = stimulus_of(kind) if kind in KINDS else Stimulus
    response = paradigm_of(kind).response or paradigm_of(stimulus.response_kind).response
    assert response, f"{kind} has no response, and its stimulus names no kind that has one"
    return response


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
    homes = [f"{_HOME}.{name}" for name in (paradigm, "defaults") if name]
    found = [f"{home}.{part}" for home in homes if find_spec(f"{home}.{part}")]
    return _Part(found) if found else None
