"""The settings' estimator on one channel's sweeps, and what a result must then say of it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.estimators import estimate, method_named
from realtime.estimators.base import Estimate
from realtime.measuring import baseline_corrected
from realtime.parameters.estimators import Decomposition, Denoising
from realtime.partial_sums import PartialSums, Parts
from realtime.results import Peak, Result
from realtime.settings import Settings


def used_together(kept: Floats, channel: int) -> NDArray[np.bool_]:
    """(n_sweeps, n_channels): the channels with few rejections, in sweeps that they all keep."""
    own = kept[:, channel] > 0
    helps = np.sum(own[:, None] & (kept == 0), axis=0) <= Decomposition.max_lost_share * own.sum()
    return np.outer(kept[:, helps].all(axis=1), helps)


def estimate_channel(
    settings: Settings, times_ms: Floats, sweeps_uv: Floats, kept: Floats, channel: int
) -> Estimate:
    """From (n_sweeps, n_channels, n_times), of which `kept` (n_sweeps, n_channels) count."""
    used, notes = (kept > 0) & (np.arange(kept.shape[1]) == channel), []
    if method_named(settings.method).mixes_channels:
        used = used_together(kept, channel)
        pairs = zip(settings.channels, used.sum(axis=0), strict=False)
        if names := ", ".join(name for name, helps in pairs if not helps):
            notes.append(
                Message("Left out, as too many sweeps are bad there: {names}.", names=names)
            )
    rows = used.any(axis=0)
    found = estimate(
        settings.method,
        sweeps_uv[used[:, channel]][:, rows],
        times_ms,
        channel=int(rows[:channel].sum()),
        components=settings.components,
        seed=settings.seed,
        band_hz=settings.band_hz,
        speed=settings.response.speed,
        progress=settings.progress,
    )
    return replace(found, notes=(*notes, *found.notes))


def parts_of(found: Estimate, plain: Parts) -> Parts:
    """A method that cleans only the average keeps the plain sweeps' scatter for its intervals."""
    if found.sweeps_uv is None:
        return plain.minus(plain.mean() - found.waveform_uv)
    sums = PartialSums(1, len(found.waveform_uv))
    for sweep_uv in found.sweeps_uv:
        sums.add(sweep_uv[None], np.ones(1))
    return sums.parts(0)


def as_sweeps(parts: Parts) -> Floats:
    """Jackknife pseudo-values, (n_parts, n_times), with the mean and the error of `parts`."""
    n_parts = len(parts.weights)
    return parts.mean() + parts.deviations() * np.sqrt(n_parts * (n_parts - 1))


def with_notes(result: Result, found: Estimate, plain: Parts) -> Result:
    """`result` was measured on `found`, which came from the sweeps behind `plain`."""
    notes = list(found.notes)
    removed_uv = np.std(result.mean_uv - result.waveform_uv)
    noise_uv = np.sqrt(np.mean(plain.standard_error() ** 2))
    if found.moves_peaks:
        notes.append(
            Message("A window moves peaks to its centre, so these are the plain average's.")
        )
        wave_uv = baseline_corrected(found.waveform_uv, result.times_ms)
        result = replace(result, waveform_uv=wave_uv)
    elif result.peaks and removed_uv > Denoising.max_removed_sd * noise_uv:
        notes.append(
            Message(
                "{method} removed a wave that repeats in the sweeps. If that is response, the "
                "latencies may have moved. If it is artefact, the test for a response and the "
                "amplitudes still include it, as they come from the plain average.",
                method=result.method,
            )
        )
    if span_ms := found.artefact_ms:

        def trusted(peaks: dict[str, Peak]) -> dict[str, Peak]:
            return {name: peak for name, peak in peaks.items() if peak.latency_ms > span_ms[1]}

        result = replace(
            result,
            peaks=trusted(result.peaks),
            mean_peaks=trusted(result.mean_peaks),
            by_channel=tuple(replace(c, peaks=trusted(c.peaks)) for c in result.by_channel),
            by_run=tuple(replace(run, peaks=trusted(run.peaks)) for run in result.by_run),
        )
    return replace(result, warnings=(*result.warnings, *notes), components=found.components)
