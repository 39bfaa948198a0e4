"""A session or recording as MNE objects, filtered, timed and cleaned as by `analyze`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from acquisition.types import Floats
from realtime.buffer import SampleBuffer
from realtime.estimators import is_estimator
from realtime.filters import ZeroPhaseFilter
from realtime.settings import Group
from vepscope.analysis.library import opened, with_keywords
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.sweeps import cut_all, from_baseline, read_job
from vepscope.clinic.export.events import Event, bad_name, events_of, gaps_in, name_of
from vepscope.errors import VepscopeError, naming_arguments
from vepscope.paradigms.interface.job import Job

_VOLTS_PER_UV = 1e-6


@dataclass(frozen=True)
class _Sweep:
    """`causes` holds, for each channel, why the sweep is not used there, or None."""

    trigger: int
    group: Group
    uv: Floats
    causes: tuple[str | None, ...]


@naming_arguments
def to_raw(
    path: str | Path, options: Options | None = None, *, filtered: bool = True, **keywords: Any
) -> mne.io.RawArray:
    """The EEG channels, annotated with each stimulus at its corrected time zero.

    A sweep that `analyze` rejects has a `BAD_` annotation at that time, so `mne.Epochs` drops it.
    """
    job = _job(path, options, keywords)
    settings = job.settings
    if not job.recording.n_samples:
        raise VepscopeError("{path} holds no samples.", path=path)
    eeg_uv = read_job(job, 0, job.recording.n_samples)[:, : len(settings.channels)]
    events = events_of(job, [*job.marks, *gaps_in(eeg_uv)])
    channel = None
    if _has_sweeps(job):
        sweeps, channel = _sweeps(job)
        causes = {sweep.trigger: sweep.causes[channel] for sweep in sweeps}
        events += [
            Event(event.onset_s, 1 / settings.sfreq_hz, bad_name(cause))
            for event in events
            if event.trigger_sample is not None and (cause := causes.get(event.trigger_sample))
        ]
    info = _info(job, settings.sfreq_hz, channel, filtered)
    signals_uv = _filter(job, eeg_uv) if filtered else eeg_uv.T
    raw = mne.io.RawArray(signals_uv * _VOLTS_PER_UV, info, verbose="error")
    return raw.set_annotations(_annotations(events), verbose="error")


@naming_arguments
def to_epochs(path: str | Path, options: Options | None = None, **keywords: Any) -> mne.EpochsArray:
    """The sweeps that `analyze` keeps on its reported channel. `drop_log` tells of the rest."""
    job, sweeps, channel = _cut(path, options, keywords)
    settings = job.settings
    kept = [index for index, sweep in enumerate(sweeps) if sweep.causes[channel] is None]
    chosen = [sweeps[index] for index in kept]
    names = dict.fromkeys(name_of(sweep.group) for sweep in chosen)
    codes = {name: code for code, name in enumerate(names, start=1)}
    if len({sweep.trigger for sweep in chosen}) < len(chosen):
        raise VepscopeError(
            "{path} has two events at one sample, which MNE's epochs cannot hold. Choose one with "
            "--event.",
            path=path,
        )
    epochs = mne.EpochsArray(
        _volts(job, np.array([sweep.uv for sweep in chosen])),
        _info(job, settings.sfreq_hz / settings.step, channel),
        np.array([(sweep.trigger, 0, codes[name_of(sweep.group)]) for sweep in chosen]),
        event_id=codes,
        selection=np.array(kept),
        drop_log=tuple(tuple(filter(None, [sweep.causes[channel]])) for sweep in sweeps),
        raw_sfreq=settings.sfreq_hz,
        verbose="error",
    )
    # MNE would round `tmin` to a sample, and so move every latency.
    return epochs.shift_time(settings.times_ms[0] / 1000, relative=False)


@naming_arguments
def to_evoked(
    path: str | Path, options: Options | None = None, **keywords: Any
) -> list[mne.EvokedArray]:
    """The plain mean of each eye and condition, with each channel's own rejections."""
    job, sweeps, channel = _cut(path, options, keywords)
    settings = job.settings
    evokeds = []
    for group in dict.fromkeys(settings.groups.values()):
        own = [sweep for sweep in sweeps if sweep.group == group]
        kept = np.array([[cause is None for cause in sweep.causes] for sweep in own])
        if not own or not kept[:, channel].any():
            continue
        counts = kept.sum(axis=0)
        sums_uv = np.einsum("sct,sc->ct", np.array([sweep.uv for sweep in own]), kept)
        info = _info(job, settings.sfreq_hz / settings.step, channel)
        info["bads"] = [name for name, n in zip(settings.channels, counts, strict=True) if not n]
        evoked = mne.EvokedArray(
            _volts(job, sums_uv / np.maximum(counts, 1)[:, None]),
            info,
            comment=name_of(group),
            nave=int(counts[channel]),
            verbose="error",
        )
        evokeds.append(evoked.shift_time(settings.times_ms[0] / 1000, relative=False))
    return evokeds


def _annotations(events: Sequence[Event]) -> mne.Annotations:
    extras = [
        {key: value for key in ("run", "step", "sectors") if (value := getattr(event, key))}
        for event in events
    ]
    columns = ([event[field] for event in events] for field in range(3))
    return mne.Annotations(*columns, extras=extras)


def _job(path: str | Path, options: Options | None, keywords: dict[str, Any]) -> Job:
    options = with_keywords(options, keywords)
    job = prepare(opened(path, options), options)
    if job.recording.epochs:
        raise VepscopeError(
            "{path} is already cut into epochs. Give MNE the file itself.", path=job.recording.path
        )
    return job


def _has_sweeps(job: Job) -> bool:
    return job.paradigm.has_sweeps and not job.overlap


def _cut(
    path: str | Path, options: Options | None, keywords: dict[str, Any]
) -> tuple[Job, list[_Sweep], int]:
    job = _job(path, options, keywords)
    if not _has_sweeps(job):
        raise VepscopeError(
            "The responses in {path} are not measured on an average of sweeps. Use to_raw for the "
            "samples, and analyze for the responses.",
            path=path,
        )
    sweeps, channel = _sweeps(job)
    if all(sweep.causes[channel] for sweep in sweeps):
        raise VepscopeError("{path} has no sweep that can be used. `analyze` tells why.", path=path)
    return job, sweeps, channel


def _sweeps(job: Job) -> tuple[list[_Sweep], int]:
    """Every sweep as the engine cut it, and the channel that it reports."""
    settings = job.settings
    sweeps: list[_Sweep] = []
    n_kept = {group: [0] * len(settings.channels) for group in settings.groups.values()}
    cuts, engine = cut_all(
        job, replace(settings, method="mean") if is_estimator(settings.method) else settings
    )
    for mark, group, sweep in cuts:
        causes = list(sweep.causes)
        for channel, cause in enumerate(sweep.causes):
            if n_kept[group][channel] == settings.max_sweeps:
                causes[channel] = "max sweeps"
            elif cause is None:
                n_kept[group][channel] += 1
        sweeps.append(_Sweep(mark.sample, group, sweep.uv, tuple(causes)))
    results = engine.results()
    return sweeps, settings.channels.index(
        results[0].channel
    ) if results else settings.reported_channel


def _filter(job: Job, eeg_uv: Floats) -> Floats:
    settings, n_channels = job.settings, eeg_uv.shape[1]
    band = ZeroPhaseFilter(settings.sfreq_hz, settings.band_hz, settings.mains)
    raw = SampleBuffer(n_channels)
    raw.append(eeg_uv.T)
    starts = range(0, raw.stop, band.hop)
    return np.hstack([band.block(raw, n_channels, start, final=True) for start in starts])


def _volts(job: Job, uv: Floats) -> Floats:
    return from_baseline(uv, job.settings) * _VOLTS_PER_UV


def _info(job: Job, sfreq_hz: float, channel: int | None, filtered: bool = True) -> mne.Info:
    settings = job.settings
    info = mne.create_info(list(settings.channels), sfreq_hz, "eeg", verbose="error")
    words = [] if channel is None else [f"Reported channel: {settings.channels[channel]}."]
    words.append(f"Delay taken off: {job.timing.delay_ms:g} ms.")
    words += ["Uncalibrated."] * (not job.timing.calibrated) + ["Simulated."] * job.simulated
    info["description"] = " ".join(words)
    if filtered:
        with info._unlock():  # MNE has no public way to say that data come filtered.
            info["highpass"], info["lowpass"] = settings.band_hz
    return info
