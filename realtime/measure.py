"""From a group's running sums to its result."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from realtime.average import Average
from realtime.detection import MIN_SWEEPS, SIGNIFICANCE, transient_p_value
from realtime.estimators import RestNoise
from realtime.partial_sums import PartialSums, Parts
from realtime.peaks import COMPLEXES, measure_peaks
from realtime.quality import measure_quality
from realtime.results import Result
from realtime.settings import Group, Settings
from realtime.steady_state import measure_steady_state, steady_p_value
from realtime.sweeps import Sweep

_WIDE_INTERVAL_MS = 20.0
_MIN_PLAUSIBLE_UV = 0.2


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
    if n_sweeps:
        result = _with_estimate(result, average, channel, settings, estimate)
    return replace(result, warnings=tuple(_warnings(result, settings)))


def _with_estimate(
    result: Result, average: Average, channel: int, settings: Settings, estimate: Parts | None
) -> Result:
    times_ms, rate_hz = settings.times_ms, settings.steady_rate_hz
    plain, weighted = average.plain.parts(channel), average.weighted.parts(channel)
    estimate = _from_baseline(
        estimate or average.estimator.parts(channel, plain, weighted), times_ms
    )
    if rate_hz:
        p_value = steady_p_value(weighted, times_ms, rate_hz)
    else:
        p_value = transient_p_value(weighted, times_ms)
    if settings.best_channel:  # Each channel was a chance to find a response in noise.
        p_value = min(1.0, p_value * len(settings.channels))
    result = replace(
        result,
        times_ms=times_ms,
        waveform_uv=estimate.mean(),
        noise_uv=estimate.standard_error(),
        mean_uv=_from_baseline(plain, times_ms).mean(),
        response_present=p_value <= SIGNIFICANCE,
        p_value=p_value,
        quality=measure_quality(average.halves[:, channel], result.n_sweeps, times_ms),
    )
    if not result.response_present:
        return result
    if rate_hz:
        return replace(result, steady_state=measure_steady_state(plain, times_ms, rate_hz))
    peaks = measure_peaks(
        settings.kind, times_ms, result.waveform_uv, estimate.deviations(), result.mean_uv
    )
    deviations = _from_baseline(plain, times_ms).deviations()
    mean_peaks = measure_peaks(settings.kind, times_ms, result.mean_uv, deviations, result.mean_uv)
    return replace(result, peaks=peaks, mean_peaks=mean_peaks)


def _from_baseline(parts: Parts, times_ms: Floats) -> Parts:
    if times_ms[0] > -50:  # A steady-state sweep has no quiet time, and keeps its zero mean.
        return parts
    baseline = parts.sums[:, times_ms <= 0].mean(axis=1, keepdims=True)
    return Parts(parts.sums - baseline, parts.weights)


def _warnings(result: Result, settings: Settings) -> list[str]:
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
