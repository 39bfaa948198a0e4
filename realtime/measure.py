"""From a group's running sums to its result."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.auto.fit import Fit, fit
from realtime.auto.prior import prior_of
from realtime.auto.search import Evidence
from realtime.auto.spectra import axis_of
from realtime.average import Average
from realtime.detection import MIN_SWEEPS, SIGNIFICANCE, p_from_bayes_factor, transient_p_value
from realtime.estimators import RestNoise
from realtime.measure_retina import measure_retina
from realtime.measuring import cleaned, from_baseline, levelled, sums_of, tested
from realtime.partial_sums import PartialSums, Parts
from realtime.peaks import resample
from realtime.quality import measure_quality, power_ratio
from realtime.reading.artefacts import Crosstalk, find_crosstalk
from realtime.reading.hum import with_hum
from realtime.reading.reader import Estimate, Reader
from realtime.reading.survey import Survey
from realtime.results import ChannelResult, Result, RunResult
from realtime.settings import Group, Settings
from realtime.steady_state import measure_fundamental, measure_steady_state, steady_p_value
from realtime.stopping import decide
from realtime.sweeps import Sweep

_MIN_PLAUSIBLE_UV = 0.2
_MIN_PARTS = 4
# The prior odds that the runs each have a latency of their own.
_RUNS_APART = 0.05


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
    alone = replace(
        settings,
        method="mean",
        channels=(settings.channels[channel],),
        reported_channel=0,
        lateral_channels=None,
        cortical_channel=None,
    )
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
    rejected, nothing = average.rejected[channel], np.empty(0)
    result = Result(
        *group,
        settings.channels[channel],
        settings.method,
        int(average.n_kept[channel]),
        rejected.total(),
        dict(sorted(rejected.items())),
        nothing,
        nothing,
        nothing,
        nothing,
    )
    evidence = None
    if result.n_sweeps:
        quality = measure_quality(average.halves[:, channel], result.n_sweeps, settings.times_ms)
        result = replace(result, times_ms=settings.times_ms, quality=quality)
    result = replace(result, warnings=tuple(warnings_for(result, settings)))
    if result.n_sweeps and settings.steady_rate_hz:
        result = _steady(result, average, channel, settings, estimate)
    elif result.n_sweeps and settings.kind == "perg":
        row, vep = settings.cortical_channel, None
        if row is not None and result.eye and average.n_kept[row]:
            vep = measure(average, Group(None, ""), row, replace(settings, kind="reversal"))
        result = measure_retina(result, average, channel, settings, vep)
    elif result.n_sweeps:
        crosstalk = _crosstalk(average, settings)
        evidence = _evidence(average, channel, settings, crosstalk)
        result = _transient(result, average, channel, settings, estimate, evidence, crosstalk)
    if settings.mains == "off" and result.n_sweeps >= MIN_SWEEPS and not settings.steady_rate_hz:
        result = with_hum(result)
    if settings.stop_rule and not settings.steady_rate_hz:
        sizes = evidence.largest_uv() if evidence else None
        result = replace(result, stopping=decide(result, settings.stop_rule, settings.kind, sizes))
    return result


def channel_scores(average: Average, settings: Settings) -> list[float]:
    """How clear the response is in each channel, as a ratio of powers."""
    stack = cleaned(average.weighted.stack(), _crosstalk(average, settings))
    if not average.spectral or average.crowded or settings.method != "auto":
        return [power_ratio(stack.row(row), settings.times_ms) for row in range(len(stack.sums))]
    # Noise that is measured from a few sweeps can come out as next to none.
    enough = average.n_kept >= max(3, min(MIN_SWEEPS, average.n_kept.max()))
    return (Survey(stack, axis_of(settings), settings.kind, smooth=False).z ** 2 * enough).tolist()


def _crosstalk(average: Average, settings: Settings) -> Crosstalk | None:
    if settings.steady_rate_hz or average.n_kept.max() < MIN_SWEEPS:
        return None
    return find_crosstalk(average, settings)


def _evidence(
    average: Average, channel: int, settings: Settings, crosstalk: Crosstalk | None
) -> Evidence | None:
    if not average.spectral or average.crowded or average.n_kept[channel] < MIN_SWEEPS:
        return None
    spectra = average.spectral.spectra(channel, crosstalk.filtered_uv if crosstalk else None)
    if spectra.sums.shape[2] < _MIN_PARTS:
        return None
    return Evidence(spectra, prior_of(spectra.axis, settings.kind))


def _transient(
    result: Result,
    average: Average,
    channel: int,
    settings: Settings,
    given: Parts | None,
    evidence: Evidence | None,
    crosstalk: Crosstalk | None,
) -> Result:
    times_ms, sequential = settings.times_ms, settings.stop_rule is not None
    sums = sums_of(average, channel, times_ms, crosstalk)
    reader = Reader(sums, channel, axis_of(settings), settings)
    artefact_uv: Floats = np.zeros(len(times_ms))
    if crosstalk and crosstalk.filtered_uv is not None:
        artefact_uv = levelled(crosstalk.filtered_uv[channel], times_ms)
    plain = from_baseline(average.plain.parts(channel), times_ms)
    mean_uv = plain.mean()
    clean_uv = mean_uv - artefact_uv

    if evidence and settings.method == "auto":
        fitted = fit(evidence)
        estimate = _estimate_of(fitted, times_ms)
        wave_uv, unshrunk_uv = estimate.wave_uv, estimate.unshrunk_uv
        noise_uv = np.sqrt(np.mean((estimate.draws_uv[::2] - wave_uv) ** 2, axis=0))
        log_factor = np.logaddexp(
            fitted.log_bayes_factor, reader.runs_log_bayes_factor + math.log(_RUNS_APART)
        )
        p_value = p_from_bayes_factor(float(log_factor), sequential=sequential)
    else:
        parts = from_baseline(given or _estimated(average, channel, settings), times_ms)
        wave_uv, unshrunk_uv, noise_uv = parts.mean(), mean_uv, parts.standard_error()
        read_uv = wave_uv - artefact_uv
        estimate = Estimate(read_uv, resample(read_uv, parts.deviations()), clean_uv)
        p_value = transient_p_value(sums.channels.row(channel), times_ms, sequential=sequential)
    result = tested(result, p_value, settings)
    result = replace(
        result, waveform_uv=wave_uv, noise_uv=noise_uv, mean_uv=mean_uv, unshrunk_uv=unshrunk_uv
    )
    result = reader.read(result, estimate)
    if result.peaks and evidence and settings.auto_beside and settings.method != "auto":
        beside = _estimate_of(fit(evidence), times_ms)
        result = replace(result, auto_peaks=reader.measure_again(beside))
    if not result.peaks or (settings.method == "mean" and given is None):
        return replace(result, mean_peaks=result.peaks)
    mean = Estimate(clean_uv, resample(clean_uv, plain.deviations()), clean_uv)
    return replace(result, mean_peaks=reader.measure_again(mean))


def _estimate_of(fitted: Fit, times_ms: Floats) -> Estimate:
    waves = (fitted.wave_uv, fitted.draws_uv, fitted.unshrunk_uv)
    return Estimate(*(levelled(uv, times_ms) for uv in waves))


def _steady(
    result: Result, average: Average, channel: int, settings: Settings, given: Parts | None
) -> Result:
    times_ms, rate_hz = settings.times_ms, settings.steady_rate_hz
    assert rate_hz
    plain, parts = average.plain.parts(channel), given or _estimated(average, channel, settings)
    sums = sums_of(average, channel, times_ms, None)
    result = tested(result, steady_p_value(sums.channels.row(channel), times_ms, rate_hz), settings)

    def responds(parts: Parts) -> bool:
        return len(parts.weights) > 1 and steady_p_value(parts, times_ms, rate_hz) <= SIGNIFICANCE

    present = [
        result.response_present if row == channel else responds(sums.channels.row(row))
        for row in range(len(settings.channels))
    ]
    channels = zip(settings.channels, sums.channel_traces, present, strict=True)
    runs = enumerate(zip(sums.runs, sums.run_traces, strict=True), 1)
    return replace(
        result,
        waveform_uv=parts.mean(),
        noise_uv=parts.standard_error(),
        mean_uv=plain.mean(),
        unshrunk_uv=plain.mean(),
        steady_state=measure_steady_state(plain, times_ms, rate_hz) if present[channel] else None,
        fundamental=measure_fundamental(plain, times_ms, rate_hz),
        by_channel=tuple(ChannelResult(name, n, yes, {}, uv) for name, (n, uv), yes in channels),
        by_run=tuple(
            RunResult(number, n, responds(run), {}, uv, sums.halves)
            for number, (run, (n, uv)) in runs
        ),
    )


def _estimated(average: Average, channel: int, settings: Settings) -> Parts:
    weighted = average.weighted.parts(channel)
    if settings.method == "auto" and average.crowded and not settings.steady_rate_hz:
        return weighted  # Every prior here expects one response to a sweep.
    return average.estimator.parts(channel, average.plain.parts(channel), weighted)


def warnings_for(result: Result, settings: Settings) -> list[str]:
    warnings: list[str] = []
    if result.n_rejected > result.n_sweeps / 2:
        cause = max(result.rejected, key=result.rejected.__getitem__)
        total = result.n_rejected + result.n_sweeps
        warnings.append(
            Message(
                "{n} of {total} sweeps were rejected, most for {cause}.",
                n=result.n_rejected,
                total=total,
                cause=Message(cause),
            )
        )
    if result.n_sweeps < MIN_SWEEPS:
        warnings.append(
            Message(
                "{n} sweeps are too few to tell whether there is a response.", n=result.n_sweeps
            )
        )
    elif (result.quality.nrr_uv or 0) * np.sqrt(result.n_sweeps) < _MIN_PLAUSIBLE_UV:
        warnings.append(
            Message("The signal is far quieter than EEG. Check its unit and the electrodes.")
        )
    return warnings
