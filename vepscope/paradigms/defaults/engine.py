"""Average the sweeps, or solve for responses that overlap."""

from typing import TYPE_CHECKING

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.difference import oddball_pairs
from realtime.engine import Engine
from realtime.settings import Settings
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.stored import StoredAverages, sweep_counts
from vepscope.paradigms.interface.findings import Analysis, Found
from vepscope.paradigms.interface.job import Job

if TYPE_CHECKING:
    from realtime.overlap.engine import OverlapEngine

NOT_USED = Message("These responses overlap, so {method} is not used on them.")
as_steps = None


def settle(settings: Settings, apart_ms: float | None) -> Settings:
    return settings


def make_engine(job: Job, warnings: list[str]) -> "Engine | OverlapEngine | StoredAverages":
    if job.settings.response.difference:
        _check_oddball(job, warnings)
    if job.recording.is_averaged:
        return StoredAverages(job)
    if job.overlap:
        from realtime.overlap.engine import OverlapEngine  # It needs SciPy, which is slow to load.

        return OverlapEngine(job.settings)
    return Engine(job.settings)


def read(engine: "Engine | OverlapEngine | StoredAverages", job: Job) -> Found:
    wanted = job.reported  # Only these are asked for, though regression needs the others too.
    unwanted = set(job.settings.groups.values()).difference(wanted or ())
    results = tuple(
        r for r in engine.results() if not wanted or (r.eye, r.condition) not in unwanted
    )
    return Found(results, is_empty=not results)


def unused(method: str | None, max_sweeps: int | None, n_channels: int) -> list[str]:
    from realtime.overlap.engine import takes

    return [Message(NOT_USED, method=method)] if method and not takes(method) else []


def _check_oddball(job: Job, warnings: list[str]) -> None:
    """Raise unless the rare event can be told, or the response is worth having without one."""
    response, rare, groups = job.settings.response, job.settings.rare, job.settings.groups
    counts = sweep_counts(job)
    if job.is_growing or {group.eye for group in counts} == {
        group.eye for group in oddball_pairs(counts, rare)
    }:
        return
    assert response.difference
    if len({group.condition for group in groups.values()}) == 1 and not rare:
        if response.difference.main == response.main:
            warnings.append(Message("There is one kind of event, so no difference wave is taken."))
            return
        if job.recording.is_averaged:
            warnings.append(Message("The only average is taken to be the difference wave."))
            return
    raise VepscopeError(
        "--kind {name} needs a frequent and a rare event. Leave out --event, and name the rare one "
        "with --rare. The events and their counts are: {counts}.",
        name=response.name,
        counts=", ".join(f"{group.condition} ({n})" for group, n in counts.most_common(40)),
    )


def fingerprint(analysis: Analysis) -> Floats | None:
    return None
