"""Single sweeps from the engine's filter and cutter, sorted by eye and condition."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.settings import Group
from realtime.sweeps import Sweep
from vepscope.analysis.sweeps import cut_all
from vepscope.paradigms.interface.job import Job

# A helping channel is left out if it would cost more than this share of the sweeps.
_MAX_COST = 0.25


@dataclass(frozen=True)
class SweepSet:
    """`uv` is the kept sweeps, as (n_sweeps, n_channels, n_times)."""

    uv: Floats
    rejected: Counter[str]
    n_shown: int


@dataclass(frozen=True)
class Sweeps:
    """The reported channel is `channel` of the settings, and `row` of each set."""

    sets: dict[Group, SweepSet]
    channel: int
    row: int
    mains_hz: tuple[int, ...]
    warnings: tuple[str, ...]


def collect_sweeps(job: Job, span_ms: tuple[float, float], *, all_channels: bool) -> Sweeps:
    """With `all_channels`, a sweep must be good in each. Channels are ranked in `span_ms`."""
    settings = replace(job.settings, stop_rule=None)
    cut: dict[Group, list[Sweep]] = {group: [] for group in settings.groups.values()}
    cuts, engine = cut_all(job, settings)
    for _, group, sweep in cuts:
        cut[group].append(sweep)
    cut = {group: sweeps for group, sweeps in cut.items() if sweeps}

    channel = settings.reported_channel
    if settings.best_channel:
        span = (settings.times_ms >= span_ms[0]) & (settings.times_ms <= span_ms[1])
        channel = max(
            range(len(settings.channels)),
            key=lambda c: sum(_power_ratio(sweeps, c, span) for sweeps in cut.values()),
        )
    rows, warnings = [channel], []
    if all_channels and cut:
        good = np.array([[not c for c in sweep.causes] for each in cut.values() for sweep in each])
        costs = np.sum(good[:, [channel]] & ~good, axis=0) / max(1, good[:, channel].sum())
        rows = np.flatnonzero(costs <= _MAX_COST).tolist()
        if left_out := [name for c, name in enumerate(settings.channels) if c not in rows]:
            warnings.append(
                Message(
                    "Left out, as too many sweeps are bad there: {names}.",
                    names=", ".join(left_out),
                )
            )
    shape = (-1, len(rows), len(settings.offsets))
    sets = {group: _kept(each, rows, settings.max_sweeps, shape) for group, each in cut.items()}
    return Sweeps(sets, channel, rows.index(channel), engine.mains_hz, tuple(warnings))


def _kept(
    sweeps: list[Sweep], rows: list[int], most: int | None, shape: tuple[int, ...]
) -> SweepSet:
    kept: list[Floats] = []
    rejected: Counter[str] = Counter()
    for sweep in sweeps:
        if len(kept) == most:
            break
        if cause := next(filter(None, (sweep.causes[row] for row in rows)), None):
            rejected[cause] += 1
        else:
            kept.append(sweep.uv[rows])
    return SweepSet(np.reshape(kept, shape), rejected, len(sweeps))


def _power_ratio(sweeps: list[Sweep], channel: int, span: np.ndarray) -> float:
    uv = np.array([sweep.uv[channel, span] for sweep in sweeps if not sweep.causes[channel]])
    if len(uv) < 2:
        return 0.0
    return float(np.mean(uv.mean(axis=0) ** 2) * len(uv) / (np.mean(uv.var(axis=0)) + 1e-18))
