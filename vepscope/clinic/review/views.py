"""A trace's single sweeps: as runs, as an image and as spectra."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats
from realtime.settings import Group
from vepscope.analysis.runner import Run
from vepscope.analysis.sweeps import cut_all, from_baseline
from vepscope.paradigms.interface.job import Job

# The number of sweeps, the times in ms and the mean in µV.
Curve = tuple[int, Floats, Floats]


@dataclass(frozen=True)
class SweepImage:
    """`uv` is (n_sweeps, n_times), in order. A colour scale of ±`limit_uv` suits it."""

    times_ms: Floats
    uv: Floats
    runs: NDArray[np.int64]
    limit_uv: float


@dataclass(frozen=True)
class Spectrum:
    """Amplitudes of the plain mean, of the noise left in it, and of a typical single sweep."""

    frequencies_hz: Floats
    response_uv: Floats
    noise_uv: Floats
    sweep_uv: Floats


class Sweeps:
    """A job's sweeps and runs by event code, cut once for each channel that is looked at."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.of = cache(partial(cut_sweeps, job))
        self.curves = cache(partial(solve_runs, job) if job.overlap else self._means)

    def _means(self, channel: str) -> dict[str, Curve]:
        return run_means(self.job.settings.times_ms, self.of(channel))


def cut_sweeps(job: Job, channel: str) -> dict[str, Floats]:
    """One channel's kept sweeps, as (n_sweeps, n_times) for each event code."""
    settings = job.settings
    index = settings.channels.index(channel)
    kept: dict[str, list[Floats]] = defaultdict(list)
    for mark, _, sweep in cut_all(job, replace(settings, method="mean"))[0]:
        kept[mark.label] += [] if sweep.causes[index] else [sweep.uv[index]]
    shape = (-1, len(settings.times_ms))
    return {code: from_baseline(np.reshape(rows, shape), settings) for code, rows in kept.items()}


def run_means(times_ms: Floats, sweeps: dict[str, Floats]) -> dict[str, Curve]:
    nothing = (0, np.empty(0), np.empty(0))
    return {
        c: (len(uv), times_ms, uv.mean(axis=0)) if len(uv) else nothing for c, uv in sweeps.items()
    }


def group_means(job: Job, channel: str) -> dict[tuple[str | None, str], Curve]:
    """The plain mean, or the regression, of each eye and condition that has one."""
    groups = job.settings.groups
    if job.overlap:
        results = Run(_alone(job, channel, groups)).finish().results
        return {
            (r.eye, r.condition): (r.n_sweeps, r.times_ms, r.mean_uv)
            for r in results
            if r.mean_uv.size
        }
    kept: dict[Group, list[Floats]] = defaultdict(list)
    for code, uv in cut_sweeps(job, channel).items():
        kept[groups[code]] += list(uv)
    times_ms = job.settings.times_ms
    return {group: (len(uv), times_ms, np.mean(uv, axis=0)) for group, uv in kept.items() if uv}


def _alone(job: Job, channel: str, groups: Mapping[str, Group]) -> Job:
    index = job.settings.channels.index(channel)
    settings = replace(
        job.settings,
        channels=(channel,),
        groups=groups,
        best_channel=False,
        reported_channel=0,
        lateral_channels=None,
    )
    return replace(
        job, settings=settings, columns=(job.columns[index],), scales=(job.scales[index],)
    )


def solve_runs(job: Job, channel: str) -> dict[str, Curve]:
    """`run_means` for responses that overlap, whose plain mean would hold the neighbours' too."""
    curves = {}
    for code, group in job.settings.groups.items():
        for result in Run(_alone(job, channel, {code: group})).finish().results:
            n_sweeps = result.n_sweeps if result.mean_uv.size else 0
            curves[code] = n_sweeps, result.times_ms, result.mean_uv
    return curves


def sweep_image(times_ms: Floats, runs: dict[int, Floats]) -> SweepImage:
    uv = np.vstack([np.empty((0, len(times_ms))), *runs.values()])
    numbers = np.repeat(np.array(list(runs), np.int64), [len(rows) for rows in runs.values()])
    limit_uv = float(np.percentile(np.abs(uv), 98)) if uv.size else 0.0
    return SweepImage(times_ms, uv, numbers, limit_uv or 1.0)


def spectrum(image: SweepImage, highest_hz: float) -> Spectrum:
    """A sinusoid that fills the sweep reads as its own amplitude."""
    n_sweeps, n_times = image.uv.shape
    if n_sweeps < 2:
        return Spectrum(*(np.empty(0) for _ in range(4)))
    window = np.hanning(n_times)
    centred = image.uv - image.uv.mean(axis=1, keepdims=True)
    spectra = np.fft.rfft(centred * window, 4 * n_times) * 2 / window.sum()
    frequencies_hz = np.fft.rfftfreq(4 * n_times, (image.times_ms[1] - image.times_ms[0]) / 1000)
    shown = frequencies_hz <= highest_hz
    spectra = spectra[:, shown]
    return Spectrum(
        frequencies_hz[shown],
        np.abs(spectra.mean(axis=0)),
        spectra.std(axis=0, ddof=1) / np.sqrt(n_sweeps),
        np.sqrt(np.mean(np.abs(spectra) ** 2, axis=0)),
    )
