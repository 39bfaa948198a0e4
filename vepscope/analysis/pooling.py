"""Make one job of several inputs, and one channel of the mean of several."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.clock import DRIFT_TOLERANCE
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Channel, Floats, Mark
from realtime.settings import Group
from vepscope.analysis.sweeps import read_job
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.job import Job

# Between inputs lie this many cycles of the band's lower edge, so that none rings into the next.
_GAP_CYCLES = 2.0
_LEVEL_S = 0.5


def with_means(job: Job, members: Sequence[Sequence[int]]) -> Job:
    """Each channel becomes the mean of its `members`, which count the job's channels from 0."""
    names = job.settings.channels
    places = [*members, *([index] for index in range(len(names), len(job.columns)))]  # The light.

    def read(start: int, stop: int) -> Floats:
        samples = read_job(job, start, stop)
        return np.column_stack([samples[:, list(each)].mean(axis=1) for each in places])

    means = tuple("+".join(names[index] for index in each) for each in members)
    settings = replace(job.settings, channels=means, lateral_channels=None)
    return _reading(replace(job, settings=settings), replace(job.recording, read=read))


def pool(jobs: Sequence[Job]) -> Job:
    """The inputs end to end, with a gap between them, so that any estimator sees one recording."""
    first, settings = jobs[0], jobs[0].settings
    if len(jobs) == 1:
        return first
    _check_alike(jobs)
    gap = settings.samples(max(1.0, _GAP_CYCLES / (settings.band_hz[0] or np.inf)))
    starts = np.cumsum([0, *(job.recording.n_samples + gap for job in jobs)]).tolist()
    # Each input is moved to the level at which the last one ended: electrodes have large offsets.
    offsets, end = [], _level(first, 0)
    for job in jobs:
        offsets.append(end - _level(job, 0))
        end = _level(job, job.recording.n_samples - settings.samples(_LEVEL_S)) + offsets[-1]

    def read(start: int, stop: int) -> Floats:
        samples = np.full((stop - start, len(first.columns)), np.nan)
        for job, origin, offset in zip(jobs, starts, offsets, strict=False):
            low, high = max(start, origin), min(stop, origin + job.recording.n_samples)
            if low < high:
                samples[low - start : high - start] = (
                    read_job(job, low - origin, high - origin) + offset
                )
        return samples

    marks: list[Mark] = []
    groups: dict[str, Group] = {}
    for number, (job, origin) in enumerate(zip(jobs, starts, strict=False)):
        groups |= {f"{number}:{code}": group for code, group in job.settings.groups.items()}
        if number:
            marks.append(Mark("bad", origin - gap, "gap", gap))
        late = settings.samples((job.timing.delay_ms - first.timing.delay_ms) / 1000)
        for mark in job.marks:
            if mark.kind == "stimulus":
                mark = replace(mark, sample=mark.sample + late, label=f"{number}:{mark.label}")
            if mark.sample < job.recording.n_samples:
                marks.append(replace(mark, sample=mark.sample + origin))
    timing = replace(first.timing, calibrated=all(job.timing.calibrated for job in jobs))
    pooled = replace(
        first,
        settings=replace(settings, groups=groups),
        marks=tuple(marks),
        timing=timing,
        warnings=_merged_warnings(jobs),
        simulated=any(job.simulated for job in jobs),
        reported=first.reported and frozenset(g for job in jobs for g in job.reported or ()),
    )
    return _reading(pooled, replace(first.recording, n_samples=starts[-1] - gap, read=read))


def _reading(job: Job, recording: Recording) -> Job:
    """The job on a recording whose columns are already the engine's input."""
    names = (*job.settings.channels, *["light"] * job.settings.photodiode)
    recording = replace(recording, channels=tuple(Channel(name, "uV") for name in names))
    return replace(
        job, recording=recording, columns=tuple(range(len(names))), scales=(1.0,) * len(names)
    )


def _level(job: Job, start: int) -> Floats:
    stop = min(job.recording.n_samples, max(0, start) + job.settings.samples(_LEVEL_S))
    return np.ma.masked_invalid(read_job(job, max(0, start), stop)).mean(axis=0).filled(0)


def _merged_warnings(jobs: Sequence[Job]) -> tuple[str, ...]:
    """What holds for all the inputs is said once."""
    warnings = (
        text
        if all(text in other.warnings for other in jobs)
        else Message("{path}: {text}", path=job.recording.path, text=text)
        for job in jobs
        for text in job.warnings
    )
    return tuple(dict.fromkeys(warnings))


def _check_alike(jobs: Sequence[Job]) -> None:
    first, ours = jobs[0], jobs[0].settings
    seen: dict[bytes, Path] = {}
    for job in jobs:
        theirs, path, n_samples = job.settings, job.recording.path, job.recording.n_samples
        if job.recording.is_averaged or not job.paradigm.has_sweeps:
            raise VepscopeError("{path} has no sweeps for --pool. Analyse it alone.", path=path)
        middle = read_job(job, n_samples // 2, min(n_samples, n_samples // 2 + 1000))
        if np.ptp(middle, axis=0).any() and middle.tobytes() in seen:
            raise VepscopeError(
                "{path} holds the same samples as {seen}, and sweeps counted twice would look "
                "like a response. Give each recording to --pool once.",
                path=path,
                seen=seen[middle.tobytes()],
            )
        seen[middle.tobytes()] = path
        other_delay = job.timing.delay_ms != first.timing.delay_ms
        differences = {
            Message("sampling rate"): abs(theirs.sfreq_hz / ours.sfreq_hz - 1) > DRIFT_TOLERANCE,
            Message("channels (name the same ones with --channels)"): theirs.channels
            != ours.channels,
            Message("band (give one with --band)"): theirs.band_hz != ours.band_hz,
            Message("kind of stimulus"): (theirs.kind, job.overlap) != (ours.kind, first.overlap),
            Message("stimulus rate"): not np.isclose(
                theirs.steady_rate_hz or 0, ours.steady_rate_hz or 0, rtol=DRIFT_TOLERANCE
            ),
            Message("timing by photodiode"): theirs.photodiode != ours.photodiode
            or (ours.photodiode and other_delay),
        }
        for what, differs in differences.items():
            if differs:
                raise VepscopeError(
                    "{path} differs from {path2} in its {what}, so --pool cannot join them. "
                    "Analyse them one by one.",
                    path=path,
                    path2=first.recording.path,
                    what=what,
                )
