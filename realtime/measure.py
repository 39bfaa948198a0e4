"""From a group's running sums to its result."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from realtime.auto.fit import fit
from realtime.auto.prior import prior_of
from realtime.auto.search import Evidence, response_p_value, z_alone
from realtime.average import Average
from realtime.detection import MIN_SWEEPS, REPEATED_LOOKS, SIGNIFICANCE, transient_p_value
from realtime.estimators import RestNoise
from realtime.partial_sums import PartialSums, Parts
from realtime.peaks import COMPLEXES, measure_peaks, peaks_among
from realtime.quality import measure_quality, power_ratio
from realtime.results import Result
from realtime.settings import Group, Settings
from realtime.steady_state import measure_steady_state, steady_p_value
from realtime.stopping import decide
from realtime.sweeps import Sweep

_WIDE_INTERVAL_MS = 20.0
_MIN_PLAUSIBLE_UV = 0.2
_MIN_PARTS = 4
# How many standard errors of the response the reported channel must hold itself.
_OWN_Z = 2.6


def measure_sweeps(
    sweeps_uv: Floats,
    estimate_uv: Floats,
    settings: Settings,
    group: Group,
    *,
    method: str,
    channel: int = 0,
    rejected: Mapping[str, int] | None = None,
) -> Result:
    """The result of an estimator from outside the engine.

    Parameters
    ----------
    sweeps_uv : (n_sweeps, n_times), one channel's kept sweeps on `settings.times_ms`. The test
        for a response, the quality and the amplitudes come from these.
    estimate_uv : the estimator's waveform, which gets the plain mean's noise for its intervals;
        or its cleaned sweeps, whose mean is the waveform and whose scatter gives the intervals.
    """
    alone = replace(settings, method="mean", channels=(settings.channels[channel],))
    average, rest = Average(alone), RestNoise(1, len(settings.offsets))
    average.rejected[0].update(rejected or {})
    for sweep_uv in sweeps_uv:
        average.add(Sweep(sweep_uv[None] - sweep_uv.mean(), (None,)), rest)
    estimate = None
    if len(sweeps_uv):
        if estimate_uv.ndim == 1:
            estimate_uv = estimate_uv + sweeps_uv - sweeps_uv.mean(axis=0)
        sums = PartialSums(1, len(settings.offsets))
        for cleaned_uv in estimate_uv:
            sums.add(cleaned_uv[None], np.ones(1))
        estimate = sums.parts(0)
    return replace(measure(average, group, 0, alone, estimate), method=method)


def measure(
    average: Average, group: Group, channel: int, settings: Settings, estimate: Parts | None = None
) -> Result:
    n_sweeps = int(average.n_kept[channel])
    rejected = average.rejected[channel]
    nothing = np.empty(0)
    result = Result(
        *group,
        settings.channels[channel],
        settings.method,
        n_sweeps,
        rejected.total(),
        dict(sorted(rejected.items())),
        nothing,
        nothing,
        nothing,
        nothing,
    )
    evidence = _evidence(average, channel, settings)
    if n_sweeps:
        result = _with_estimate(result, average, channel, settings, estimate, evidence)
    if settings.stop_rule and not settings.steady_rate_hz:
        sizes = evidence.largest_uv() if evidence else None
        result = replace(result, stopping=decide(result, settings.stop_rule, settings.kind, sizes))
    return replace(result, warnings=tuple(warnings_for(result, settings)))


def channel_scores(average: Average, settings: Settings) -> list[float]:
    """How clear the response is in each channel, as a ratio of powers."""
    if not average.spectral or average.crowded or settings.method != "auto":
        return [
            power_ratio(average.weighted.parts(channel), settings.times_ms)
            for channel in range(len(settings.channels))
        ]
    prior = prior_of(average.spectral.axis, settings.kind)
    # Noise that is measured from a few sweeps can come out as next to none.
    enough = max(3, min(MIN_SWEEPS, average.n_kept.max()))
    means, variances = average.spectral.each_channel()
    return [
        float(np.max(z_alone(prior, mean, variance) ** 2)) if n_kept >= enough else 0.0
        for mean, variance, n_kept in zip(means, variances, average.n_kept, strict=True)
    ]


def _evidence(average: Average, channel: int, settings: Settings) -> Evidence | None:
    if not average.spectral or average.crowded or average.n_kept[channel] < MIN_SWEEPS:
        return None
    spectra = average.spectral.spectra(channel)
    if spectra.sums.shape[2] < _MIN_PARTS:
        return None
    return Evidence(spectra, prior_of(spectra.axis, settings.kind))


def _with_estimate(
    result: Result,
    average: Average,
    channel: int,
    settings: Settings,
    estimate: Parts | None,
    evidence: Evidence | None,
) -> Result:
    times_ms, rate_hz, kind = settings.times_ms, settings.steady_rate_hz, settings.kind
    plain, weighted = average.plain.parts(channel), average.weighted.parts(channel)
    levelled = from_baseline(plain, times_ms)
    mean_uv = unshrunk_uv = levelled.mean()
    # Each channel that might have been reported was a chance to find a response in noise.
    chances = len(settings.channels) if settings.best_channel else 1
    draws_uv, least_p = None, 0.0
    if evidence and settings.method == "auto":
        fitted = fit(evidence)
        waves_uv = fitted.waves_uv
        waves_uv -= waves_uv[:, : np.count_nonzero(times_ms <= 0)].mean(axis=1, keepdims=True)
        wave_uv, unshrunk_uv, draws_uv = waves_uv[0].copy(), waves_uv[1].copy(), waves_uv[2:]
        noise_uv = np.sqrt(np.mean((draws_uv[::2] - wave_uv) ** 2, axis=0))
        p_value = response_p_value(evidence.spectra, evidence.prior)
        if evidence.mean.shape[1] == len(settings.channels):
            chances = 1  # One test took them all in.
        if fitted.gain_z < _OWN_Z:  # Whatever the other channels show, this one does not.
            least_p = math.erfc(fitted.gain_z / math.sqrt(2))
    else:
        if settings.method == "auto" and average.crowded and not rate_hz:
            estimate = weighted  # Every prior here expects one response to a sweep.
        estimate = estimate or average.estimator.parts(channel, plain, weighted)
        estimate = from_baseline(estimate, times_ms)
        wave_uv, noise_uv = estimate.mean(), estimate.standard_error()
        if rate_hz:
            p_value = steady_p_value(weighted, times_ms, rate_hz)
        else:
            p_value = transient_p_value(weighted, times_ms)
    if settings.stop_rule and not rate_hz:
        chances *= REPEATED_LOOKS
    p_value = min(1.0, max(p_value * chances, least_p))
    result = replace(
        result,
        times_ms=times_ms,
        waveform_uv=wave_uv,
        noise_uv=noise_uv,
        mean_uv=mean_uv,
        unshrunk_uv=unshrunk_uv,
        response_present=p_value <= SIGNIFICANCE,
        p_value=p_value,
        quality=measure_quality(average.halves[:, channel], result.n_sweeps, times_ms),
    )
    if not result.response_present:
        return result
    if rate_hz:
        return replace(result, steady_state=measure_steady_state(plain, times_ms, rate_hz))
    peaks = mean_peaks = measure_peaks(kind, times_ms, mean_uv, levelled.deviations(), mean_uv)
    if draws_uv is not None:
        peaks = peaks_among(kind, times_ms, wave_uv, draws_uv, unshrunk_uv)
    elif estimate and not np.array_equal(estimate.sums, levelled.sums):
        peaks = measure_peaks(kind, times_ms, wave_uv, estimate.deviations(), mean_uv)
    return replace(result, peaks=peaks, mean_peaks=mean_peaks)


def from_baseline(parts: Parts, times_ms: Floats) -> Parts:
    if times_ms[0] > -50:  # A steady-state sweep has no quiet time, and keeps its zero mean.
        return parts
    baseline = parts.sums[:, times_ms <= 0].mean(axis=1, keepdims=True)
    return Parts(parts.sums - baseline, parts.weights)


def warnings_for(result: Result, settings: Settings) -> list[str]:
    warnings = []
    if result.n_rejected > result.n_sweeps / 2:
        cause = max(result.rejected, key=result.rejected.__getitem__)
        total = result.n_rejected + result.n_sweeps
        warnings.append(f"{result.n_rejected} of {total} sweeps were rejected, most for {cause}.")
    if result.n_sweeps < MIN_SWEEPS:
        warnings.append(
            f"{result.n_sweeps} sweeps are too few to tell whether there is a response."
        )
    elif (result.quality.nrr_uv or 0) * np.sqrt(result.n_sweeps) < _MIN_PLAUSIBLE_UV:
        warnings.append("The signal is far quieter than EEG. Check its unit and the electrodes.")
    if not result.response_present or settings.steady_rate_hz:
        return warnings

    shape = COMPLEXES[settings.kind]
    name = shape.names[1]
    if name not in result.peaks:
        low_ms, high_ms = shape.range_ms
        return [*warnings, f"The response has no {name} between {low_ms} and {high_ms} ms."]
    peak = result.peaks[name]
    if np.ptp(peak.latency_ci_ms) > _WIDE_INTERVAL_MS:
        warnings.append(f"The {name} is poorly defined. Look at the trace, or record more sweeps.")
    wave = shape.sign * result.waveform_uv
    height_uv = np.interp(peak.latency_ms, result.times_ms, wave)
    earlier = (result.times_ms >= shape.range_ms[0]) & (result.times_ms < peak.latency_ms)
    if settings.kind == "reversal" and -wave[earlier].min(initial=0) > 1.2 * height_uv:
        warnings.append(
            "The wave before the P100 is larger than the P100 itself. If the active and reference "
            "leads are swapped, this latency is that of a later wave."
        )
    return warnings
