"""What one session gives to a patient's history."""

from dataclasses import dataclass
from datetime import datetime

EYES = {"right": "right", "left": "left"}  # Any other value is a damaged file's.


@dataclass(frozen=True)
class Point:
    """None is what was not found.

    Attributes
    ----------
    manual : a clinician placed one of the trace's marks.
    sectors : of a map, how many sectors had a response, and how many were shown.
    flags : the result's. A peak that has any is in a series only once it has been confirmed.
    changed : of a map, the sectors that are `smaller`, `larger`, `later` or `earlier` by now.
    """

    session: str
    started: datetime
    channel: str
    response_present: bool
    latency_ms: float | None
    latency_ci_ms: tuple[float, float] | None
    amplitude_uv: float | None
    manual: bool
    sectors: tuple[int, int] | None = None
    flags: tuple[str, ...] = ()
    changed: dict[str, tuple[int, ...]] | None = None
    logmar: float | None = None
    is_bound: bool = False  # The eye is at least as good as `logmar`.


@dataclass(frozen=True)
class Unconfirmed:
    """A flagged peak, which is kept out of the series."""

    session: str
    started: datetime
    eye: str
    condition: str
    flags: tuple[str, ...]
