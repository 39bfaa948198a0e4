"""What goes on a report."""

import typing
from dataclasses import dataclass, field

from reportlab.platypus import Flowable

from stimulus.protocol import Protocol
from stimulus.schedule import Block
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.marks import RunTrace, Trace
from vepscope.storage.folder import AnyInfo
from vepscope.storage.review import Reference, ReviewRecord
from vepscope.storage.visit import Visit


class Reviewed(typing.Protocol):
    """What a report reads of a session's review."""

    @property
    def record(self) -> ReviewRecord: ...
    @property
    def signed(self) -> bool: ...
    @property
    def info(self) -> AnyInfo: ...
    @property
    def automatic(self) -> Analysis: ...
    def blocks_of(self, trace: Trace) -> list[Block]: ...
    def runs(self, trace: Trace) -> list[RunTrace]: ...


@dataclass(frozen=True)
class Sheet:
    """What goes on a report. A plain recording has no `info`, `visit` or `review`."""

    analysis: Analysis
    traces: tuple[Trace, ...]
    reference: Reference
    protocol: Protocol | None
    reject_uv: float | None
    info: AnyInfo | None = None
    visit: Visit = field(default_factory=Visit)
    review: Reviewed | None = None
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Body:
    """What a kind of test puts on a report.

    Attributes
    ----------
    sections : its results, between the patient's details and the warnings.
    reference, analysis : its lines among the settings, if it has any.
    warnings : those of the analysis that `sections` show, and that need not be listed again.
    """

    sections: list[Flowable]
    reference: str = ""
    analysis: str = ""
    warnings: frozenset[str] = frozenset()
