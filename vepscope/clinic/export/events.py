"""A job's marks as events in seconds, with each stimulus moved to its corrected time zero."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from acquisition.types import Floats, Mark
from realtime import light
from realtime.settings import Group
from vepscope.paradigms.interface.job import Job


class Event(NamedTuple):
    """
    Attributes
    ----------
    name : `EYE/CONDITION` or a plain file's event code, `rest`, or `BAD_` and a cause.
    trigger_sample : where the stimulus's trigger was recorded, from 0.
    step, sectors : of a step in a sequence, its place in the run, from 1, and the sectors that
        it stimulated, with spaces between.
    """

    onset_s: float
    duration_s: float
    name: str
    trigger_sample: int | None = None
    run: str | None = None
    step: str | None = None
    sectors: str | None = None


def name_of(group: Group) -> str:
    return f"{group.eye}/{group.condition}" if group.eye else group.condition


def bad_name(cause: str) -> str:
    return f"BAD_{cause.replace(' ', '_')}"


def events_of(job: Job, marks: Iterable[Mark]) -> list[Event]:
    """In order of time, and only those within the recording."""
    sfreq_hz, groups = job.settings.sfreq_hz, job.settings.groups
    n_samples = job.recording.n_samples
    shown = job.protocol.stimulus.sectors_stimulated(job.protocol) if job.protocol else {}
    if job.sectors_shown:
        steps = ((run, *it) for run, own in job.sectors_shown.items() for it in enumerate(own, 1))
        shown = {f"{run}:{step}": str(sector) for run, step, sector in steps}
    events = []
    for mark in marks:
        if mark.kind != "stimulus":
            start, stop = max(0, mark.sample), min(mark.stop, n_samples)
            name = bad_name(mark.label) if mark.kind == "bad" else mark.kind
            if start < stop:
                events.append(Event(start / sfreq_hz, (stop - start) / sfreq_hz, name))
            continue
        run, _, step = (mark.label, "", "") if mark.label in groups else mark.label.partition(":")
        if run not in groups:
            continue
        lag = _light_lag(job, mark.sample) if job.settings.photodiode else 0
        onset_s = (mark.sample + (lag or 0)) / sfreq_hz + job.settings.delay_ms / 1000
        if 0 <= onset_s <= (n_samples - 1) / sfreq_hz:
            name = bad_name("no light") if lag is None else name_of(groups[run])
            event = Event(onset_s, 0.0, name, trigger_sample=mark.sample, run=run)
            events.append(event._replace(step=step or None, sectors=shown.get(mark.label)))
    return sorted(events, key=lambda event: event.onset_s)


def gaps_in(samples: Floats) -> list[Mark]:
    """Where any column of (n_samples, n_columns) lacks a value."""
    missing = np.concatenate([[False], ~np.isfinite(samples).all(axis=1), [False]])
    edges = np.flatnonzero(np.diff(missing)).reshape(-1, 2).tolist()
    return [Mark("bad", start, "gap", stop - start) for start, stop in edges]


def _light_lag(job: Job, trigger: int) -> int | None:
    before, after = light.light_window(job.settings.sfreq_hz)
    if trigger < before or trigger + after > job.recording.n_samples:
        return None
    signal = job.recording.read(trigger - before, trigger + after)[:, job.columns[-1]]
    lag = light.light_onset(signal, job.settings.sfreq_hz)
    return None if lag is None else round(lag)
