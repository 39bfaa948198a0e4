"""Average the sweeps, or solve for responses that overlap."""

from typing import TYPE_CHECKING

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.engine import Engine
from realtime.settings import Settings
from vepscope.paradigms.defaults.stored import StoredAverages
from vepscope.paradigms.interface.findings import Analysis, Found
from vepscope.paradigms.interface.job import Job

if TYPE_CHECKING:
    from realtime.overlap.engine import OverlapEngine


def settle(settings: Settings, apart_ms: float | None) -> Settings:
    return settings


def make_engine(job: Job, warnings: list[str]) -> "Engine | OverlapEngine | StoredAverages":
    if job.recording.is_averaged:
        return StoredAverages(job)
    if job.overlap:
        from realtime.overlap.engine import OverlapEngine  # It needs SciPy, which is slow to load.

        return OverlapEngine(job.settings)
    return Engine(job.settings)


def read(engine: "Engine | OverlapEngine | StoredAverages", job: Job) -> Found:
    wanted = job.reported
    results = tuple(r for r in engine.results() if not wanted or (r.eye, r.condition) in wanted)
    return Found(results, is_empty=not results)


def unused(method: str | None, max_sweeps: int | None, n_channels: int) -> list[str]:
    return (
        [Message("These responses overlap, so {method} is not used on them.", method=method)]
        if method
        else []
    )


def fingerprint(analysis: Analysis) -> Floats | None:
    return None
