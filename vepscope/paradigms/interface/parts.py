"""What each module of a paradigm's folder holds."""

from __future__ import annotations

import typing
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from acquisition.types import Floats, Mark
from realtime.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure
    from PyQt6.QtWidgets import QWidget

    from realtime.settings import Settings
    from stimulus.protocol import Protocol
    from vepscope.drawing.charts import Chart
    from vepscope.paradigms.interface.history import Point, Unconfirmed
    from vepscope.paradigms.interface.rows import Row
    from vepscope.storage.folder import AnyInfo
    from vepscope.storage.results import Content
    from vepscope.storage.virtual_patient import Patient

# These are the classes of the same names in this package and in `defaults.virtual_patient`. Their
# modules need a `Paradigm`, which needs this one.
Analysis: TypeAlias = Any
Job: TypeAlias = Any
Sheet: TypeAlias = Any
Body: TypeAlias = Any
Trace: TypeAlias = Any
Pathway: TypeAlias = Any
Cortex: TypeAlias = Any


@dataclass(frozen=True)
class Found:
    """What an engine has found.

    Attributes
    ----------
    findings : the paradigm's own, by their keys in the JSON. Dataclasses, or tuples of them.
    summaries : stand for `results` in the JSON, for programs that read one result per eye.
    is_empty : no stimulus was recorded.
    """

    results: tuple[Result, ...] = ()
    findings: Mapping[str, Any] = field(default_factory=dict)
    summaries: tuple[Result, ...] = ()
    warnings: tuple[str, ...] = ()
    is_empty: bool = False


class Engine(typing.Protocol):
    """Takes marks and samples in any chunks. `realtime.engine.Engine` describes each member."""

    has_late_marks: bool

    @property
    def n_samples(self) -> int: ...
    @property
    def mains_hz(self) -> tuple[int, ...]: ...
    def add_marks(self, marks: Iterable[Mark]) -> None: ...
    def push(self, samples: Floats) -> None: ...
    def finish(self) -> None: ...
    def has_new_sweep(self) -> bool: ...
    def recent_eeg(self) -> Floats: ...


class EnginePart(typing.Protocol):
    # Makes a plain file's stimuli the steps of a map, by a list of sectors. None if it has none.
    as_steps: Callable[..., tuple] | None

    def settle(self, settings: Settings, apart_ms: float | None) -> Settings:
        """With this kind's own changes. `apart_ms` is from one stimulus to the next, if regular."""

    def make_engine(self, job: Job, warnings: list[str]) -> Engine: ...

    def read(self, engine: Any, job: Job) -> Found:
        """What the engine from `make_engine` has found so far."""

    def unused(self, method: str | None, max_sweeps: int | None, n_channels: int) -> list[str]:
        """Warnings of what was asked for and, without an average, has no effect."""

    def fingerprint(self, analysis: Analysis) -> Floats | None:
        """Numbers that tie findings to their recording. None where the plain averages do."""


class TextPart(typing.Protocol):
    def describe(self, analysis: Analysis) -> list[str]:
        """The lines for a terminal."""

    def summary(self, analysis: Analysis) -> list[tuple[str, str, str, str, str]]:
        """A cohort's eye, condition, channel, sweeps and finding."""

    def describe_stimulus(self, protocol: Protocol) -> list[str]:
        """The settings that only this kind has."""

    def describe_outlook(self, protocol: Protocol) -> list[str]:
        """Before the test, what its length can resolve."""


class TablesPart(typing.Protocol):
    """`TABLES` make rows of an analysis's JSON, by name. A cohort's table takes the first."""

    TABLES: Mapping[str, Callable[[Content], list[Row]]]


class HistoryPart(typing.Protocol):
    def readings(
        self, session: Path, info: AnyInfo, content: Content
    ) -> Iterator[tuple[dict[str, Any], str, Point] | Unconfirmed]:
        """Each point of stored results, with what it may be compared under, and its eye."""


class NormsPart(typing.Protocol):
    def misfits(
        self, analyses: Sequence[Analysis], people: Sequence[Sequence[Trace]]
    ) -> dict[int, str]:
        """By index, the people who are outliers among them, and in what."""

    def build(
        self,
        name: str,
        protocol: Protocol,
        analyses: Sequence[Analysis],
        people: Sequence[Sequence[Trace]],
    ) -> dict[str, Any]:
        """Its fields of `Norms`, from each person's analysis and unflagged or confirmed traces."""


class ReportPart(typing.Protocol):
    def body(self, sheet: Sheet, stretch: float) -> Body:
        """`stretch` is how far its pictures are to be stretched, so that they fill the pages."""


class ExtrasPart(typing.Protocol):
    """What averages add up to, shown with them on the terminal, the screen and the report.

    In a review, `results` have the reviewer's marks. Without `SHOWS_TRACES` the report has no more.
    """

    SHOWS_TRACES: bool

    def lines(self, results: Sequence[Result], findings: Mapping[str, Any]) -> list[str]: ...

    def charts(self, results: Sequence[Result], findings: Mapping[str, Any]) -> list[Chart]: ...


class FigurePart(typing.Protocol):
    def draw(self, figure: SubFigure, analysis: Analysis) -> list[str]:
        """Returns the first lines of the caption."""


class LibraryPart(typing.Protocol):
    """What the methods of an `Analysis` do."""

    def plot(self, analysis: Analysis) -> Figure: ...
    def to_data_frame(self, analysis: Analysis, table: str | None) -> Any: ...
    def to_evoked(self, analysis: Analysis, trace: str, montage: Any) -> list[Any]: ...
    def to_text(self, analysis: Analysis) -> str: ...
    def to_html(self, analysis: Analysis) -> str: ...


class ViewPart(typing.Protocol):
    def make_view(self) -> QWidget: ...

    def show(self, view: Any, source: Any) -> None:
        """In the view from `make_view`: a snapshot while recording, an analysis in the review."""


class PatientPart(typing.Protocol):
    """`OWN_DEFECTS` are those that it simulates itself, whatever the protocol."""

    CHANNELS: tuple[str, ...]
    OWN_DEFECTS: tuple[str, ...]

    def wired(self, patient: Patient) -> Patient:
        """The patient with the noise that this test's electrodes record."""

    def make_pathway(self, patient: Patient, protocol: Protocol) -> Pathway:
        """What responds to a stimulus that comes all at once."""

    def make_cortex(self, patient: Patient, protocol: Protocol, sfreq_hz: float) -> Cortex | None:
        """What responds to a board. None where the whole field responds as one."""
