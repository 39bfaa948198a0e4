"""`review.json`: what a person chose, wrote and signed."""

from operator import not_
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from acquisition.messages import Message
from vepscope.storage import records
from vepscope.storage.messages import Sentence

REVIEW = "review.json"
_DAMAGED = Message(
    "{path} is damaged ({cause}). Restore it from a copy, or move it away and review the session "
    "again."
)


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class ManualMark(_Stored):
    """A peak placed by hand. The last four fields identify the trace that it was placed on."""

    eye: str | None
    condition: str
    peak: str
    latency_ms: float
    method: str
    channel: str
    n_sweeps: int
    outline_uv: tuple[float, ...]


class Limits(_Stored):
    """For one condition's main peak. None where there is no limit."""

    latency_ms: tuple[float, float] | None = None
    amplitude_uv: tuple[float, float] | None = None
    eye_difference_ms: float | None = None
    latency_doubt_ms: float | None = Field(None, exclude_if=not_)
    is_adjusted: bool = Field(False, exclude_if=not_)  # For the patient's age and sex.


class Reference(_Stored):
    """What values are set against, by condition. Without a `source`, `reason` says why not."""

    source: Literal["laboratory", "published"] | None = None
    name: str = ""
    n_people: int | None = None
    limits: dict[str, Limits] = {}
    reason: Sentence = ""


class Signature(_Stored):
    """`digest` covers the choices, comment, figures and `reference` as they stood at `time`.

    `seal` covers the stored results whole, and the recording. Early signatures have none.
    """

    name: str
    time: str
    reference: Reference
    digest: str
    seal: str | None = None


class ReviewRecord(_Stored):
    """None leaves the choice to the analysis. Runs are numbered through the session, from 1.

    `confirmed` holds the automatic main peaks that a clinician has accepted as they stand.
    `reanalysed` is set once a clinician has given up the signed figures for a new analysis.
    """

    format_version: Literal[1] = 1
    method: str | None = None
    channel: str | None = None
    leave_out_runs: tuple[int, ...] = ()
    marks: tuple[ManualMark, ...] = ()
    comment: str = ""
    signature: Signature | None = None
    confirmed: tuple[ManualMark, ...] = ()
    reanalysed: bool = False

    @property
    def choices(self) -> tuple[str | None, str | None, tuple[int, ...]]:
        """What needs an analysis of its own."""
        return self.method, self.channel, self.leave_out_runs


def read_record(session: Path) -> ReviewRecord:
    path = session / REVIEW
    return records.read_record(ReviewRecord, path, _DAMAGED) if path.is_file() else ReviewRecord()


def write_record(session: Path, record: ReviewRecord) -> None:
    records.write_record(session / REVIEW, record)


Record = ReviewRecord  # Its released name.
