"""From a group's running sums to its result."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from acquisition.messages import Message, joined
from acquisition.types import Floats
from realtime.auto.fit import Fit, fit
from realtime.auto.prior import prior_of
from realtime.auto.search import Evidence
from realtime.auto.spectra import axis_of
from realtime.average import Average
from realtime.detection import MIN_SWEEPS, p_from_bayes_factor, transient_p_value
from realtime.difference import contrast_channels
from realtime.estimators import is_estimator, method_named
from realtime.estimators.applied import estimate_channel, parts_of, used_together, with_notes
from realtime.estimators.base import Estimate
from realtime.measure_periodic import measure_periodic, with_rows
from realtime.measure_plain import measure_plain
from realtime.measuring import (
    baseline_corrected,
    from_baseline,
    sums_of,
    waveforms_of,
    with_p_value,
    without_crosstalk,
)
from realtime.parameters.detection import Presence
from realtime.partial_sums import Parts
from realtime.peaks import Waveforms
from realtime.quality import measure_quality, power_ratio
from realtime.reading.artefacts import Crosstalk, find_crosstalk
from realtime.reading.hum import with_hum
from realtime.reading.reader import Reader
from realtime.reading.survey import Survey
from realtime.results import ChannelResult, Result
from realtime.settings import Group, Settings
from realtime.steady_state import Harmonics, measure_fundamental, measure_steady_state
from realtime.stopping import decide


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
    estimate_uv : (n_times,), a waveform, whose intervals then come from the plain mean's noise;
        or (n_sweeps, n_times), cleaned sweeps, whose scatter gives the intervals.
    """
    alone = replace(
        settings,
        method="mean",
        channels=(settings.channels[channel],),
        reported_channel=0,
        lateral_channels=None,
        cortical_channel=None,
    )
    average = Average.of(alone, sweeps_uv[:, None], np.ones((len(sweeps_uv), 1)))
    average.rejected[0].update(rejected or {})
    given = Estimate(waveform_uv=estimate_uv)
    if estimate_uv.ndim > 1 and len(estimate_uv):
        given = Estimate(waveform_uv=estimate_uv.mean(axis=0), sweeps_uv=estimate_uv)
    parts = parts_of(given, average.plain.parts(0)) if len(sweeps_uv) else None
    return replace(measure(average, group, 0, alone, parts), method=method)


def measure(
    average: Average, group: Group, channel: int, settings: Settings, estimate: Parts | None = None
) -> Result:
    """The result at `channel`. An `estimate` takes the place of the settings' estimator."""
    response, times_ms, name = settings.response, settings.times_ms, settings.channels[channel]
    n_sweeps = int(average.n_kept[channel])
    result = Result.empty(group, name, settings.method, n_sweeps, average.rejected[channel])
    found, evidence = None, None
    if n_sweeps > 1 and is_estimator(settings.method):
        average, found = _batch_estimate(average, channel, settings)
    if n_sweeps:
        halves = average.halves[:, channel]
        quality = measure_quality(halves, n_sweeps, times_ms, response.tested_ms)
        result = replace(result, times_ms=times_ms, quality=quality)
    result = replace(result, main_peak=response.main, warnings=warnings_for(result))
    plain = average.plain.parts(channel)
    if found and not found.moves_peaks:
        estimate = parts_of(found, plain)
    if n_sweeps and settings.period_ms:
        sums = sums_of(
            average, channel, times_ms, _crosstalk(average, settings), response.tested_ms
        )
        estimate = estimate or _estimated(average, channel, settings)
        result = measure_periodic(result, sums, plain, estimate, channel, settings)
    elif n_sweeps and response.cortical:
        result, evidence = _transient(result, average, channel, settings, estimate)
    elif n_sweeps:
        sums = sums_of(average, channel, times_ms, None, response.tested_ms)
        estimate = estimate or average.estimator.parts(channel, plain, sums.channels.row(channel))
        result = measure_plain(result, sums, plain, estimate, channel, settings)
        result = _with_cortex(result, average, settings)
    if n_sweeps and (rate_hz := settings.steady_rate_hz):
        steady = measure_steady_state(plain, times_ms, rate_hz) if result.response_present else None
        fundamental = measure_fundamental(plain, times_ms, rate_hz)
        result = replace(result, steady_state=steady, fundamental=fundamental)
    if found:
        result = with_notes(result, found, plain)
    if settings.mains == "off" and n_sweeps >= MIN_SWEEPS and not settings.period_ms:
        result = with_hum(result)
    if settings.stop_rule and not settings.steady_rate_hz:
        sizes = evidence.largest_uv() if evidence else None
        result = replace(result, stopping=decide(result, settings.stop_rule, sizes))
    return result


def measure_difference(
    rare: Average, frequent: Average, group: Group, channel: int, settings: Settings
) -> Result:
    """The difference wave of two averages with `held` sweeps. `settings.response` is its own."""
    sides = [each.sweeps() for each in (rare, frequent)]
    if method_named(settings.method).mixes_channels:
        sides = [(uv, 1.0 * used_together(kept, channel)) for uv, kept in sides]
    average = Average.of(settings, *contrast_channels(*sides))
    average.rejected = rare.rejected
    return measure(average, group, channel, settings)


def _batch_estimate(average: Average, channel: int, settings: Settings) -> tuple[Average, Estimate]:
    """Run a batch estimator. If it subtracts an artefact, the average is rebuilt without it."""
    sweeps_uv, kept = average.sweeps()
    found = estimate_channel(settings, settings.times_ms, sweeps_uv, kept, channel)
    if found.artefact_free_uv is not None:
        sweeps_uv[kept[:, channel] > 0, channel] = found.artefact_free_uv
        average = Average.of(settings, sweeps_uv, kept, (mark for _, _, mark in average.held))
    return average, found


def _with_cortex(result: Result, average: Average, settings: Settings) -> Result:
    """Add the cortex's response to the same stimuli, where it was recorded beside an eye's."""
    row, response = settings.cortical_channel, settings.cortical_response
    if row is None or not (response and result.eye and average.n_kept[row]):
        return result
    vep = measure(average, Group(None, ""), row, settings.expecting(response))
    trusted = {} if vep.flags else vep.peaks
    own = ChannelResult(
        vep.channel, vep.n_sweeps, vep.response_present, trusted, vep.mean_uv, vep.quality.snr_db
    )
    warnings = (*result.warnings, *(joined(": ", [vep.channel, text]) for text in vep.warnings))
    return replace(result, by_channel=(*result.by_channel, own), warnings=warnings)


def channel_scores(average: Average, settings: Settings) -> list[float]:
    """Each channel's signal-to-noise ratio, in power."""
    response = settings.response
    stack = without_crosstalk(average.weighted.stack(), _crosstalk(average, settings))
    if not average.spectral or average.has_overlap or settings.method != "auto":
        rows = map(stack.row, range(len(stack.sums)))
        return [power_ratio(parts, settings.times_ms, response.tested_ms) for parts in rows]
    least = max(Presence.min_ranked_sweeps, min(MIN_SWEEPS, average.n_kept.max()))
    enough = average.n_kept >= least
    return (Survey(stack, axis_of(settings), response, smooth=False).z ** 2 * enough).tolist()


def _crosstalk(average: Average, settings: Settings) -> Crosstalk | None:
    applies = settings.response.cortical and settings.has_peaks
    has_enough = average.n_kept.max() >= MIN_SWEEPS
    return find_crosstalk(average, settings) if applies and has_enough else None


def _evidence(
    average: Average, channel: int, settings: Settings, crosstalk: Crosstalk | None
) -> Evidence | None:
    if not average.spectral or average.has_overlap or average.n_kept[channel] < MIN_SWEEPS:
        return None
    spectra = average.spectral.spectra(channel, crosstalk.filtered_uv if crosstalk else None)
    if spectra.sums.shape[2] < Presence.min_parts:
        return None
    return Evidence(spectra, prior_of(spectra.axis, settings.response))


def _transient(
    result: Result, average: Average, channel: int, settings: Settings, given: Parts | None
) -> tuple[Result, Evidence | None]:
    times_ms, sequential = settings.times_ms, settings.stop_rule is not None
    if rate_hz := settings.steady_rate_hz:  # The next response must not pass for a late one.
        response, (first_ms, last_ms) = settings.response, settings.response.range_ms
        span_ms = first_ms, min(last_ms, first_ms + 1000 / rate_hz)
        settings = settings.expecting(
            response.sought(span_ms, response.before_ms, response.after_ms)
        )
    crosstalk = _crosstalk(average, settings)
    evidence = _evidence(average, channel, settings, crosstalk)
    sums = sums_of(average, channel, times_ms, crosstalk, settings.response.tested_ms)
    reader = Reader(sums, channel, axis_of(settings), settings)
    artefact_uv: Floats = np.zeros(len(times_ms))
    if crosstalk and crosstalk.filtered_uv is not None:
        artefact_uv = baseline_corrected(crosstalk.filtered_uv[channel], times_ms)
    plain = from_baseline(average.plain.parts(channel), times_ms)
    mean_uv = plain.mean()

    if evidence and settings.method == "auto":
        fitted = fit(evidence)
        estimate = _estimate_of(fitted, times_ms)
        wave_uv, unshrunk_uv = estimate.wave_uv, estimate.unshrunk_uv
        noise_uv = np.sqrt(np.mean((estimate.draws_uv[::2] - wave_uv) ** 2, axis=0))
        runs_apart = reader.runs_log_bayes_factor + math.log(Presence.runs_apart_odds)
        log_factor = np.logaddexp(fitted.log_bayes_factor, runs_apart)
        p_value = p_from_bayes_factor(float(log_factor), sequential=sequential)
    else:
        parts = from_baseline(given or _estimated(average, channel, settings), times_ms)
        wave_uv, unshrunk_uv, noise_uv = parts.mean(), mean_uv, parts.standard_error()
        estimate = waveforms_of(parts, plain, artefact_uv)
        tested = sums.channels.row(channel)
        if rate_hz:
            p_value = Harmonics(times_ms, rate_hz, settings.band_hz).p_value(tested)
        else:
            p_value = transient_p_value(tested, times_ms, sequential=sequential)
    result = with_p_value(result, p_value, settings)
    result = replace(
        result, waveform_uv=wave_uv, noise_uv=noise_uv, mean_uv=mean_uv, unshrunk_uv=unshrunk_uv
    )
    result = reader.read(result, estimate)
    if rate_hz:
        result = with_rows(result, sums, channel, settings)
    if result.peaks and evidence and settings.auto_beside and settings.method != "auto":
        beside = _estimate_of(fit(evidence), times_ms)
        result = replace(result, auto_peaks=reader.measure_again(beside))
    mean_peaks = result.peaks
    if result.peaks and (settings.method != "mean" or given):
        mean_peaks = reader.measure_again(waveforms_of(plain, plain, artefact_uv))
    return replace(result, mean_peaks=mean_peaks), evidence


def _estimate_of(fitted: Fit, times_ms: Floats) -> Waveforms:
    waves = (fitted.wave_uv, fitted.draws_uv, fitted.unshrunk_uv)
    return Waveforms(*(baseline_corrected(uv, times_ms) for uv in waves))


def _estimated(average: Average, channel: int, settings: Settings) -> Parts:
    weighted = average.weighted.parts(channel)
    if settings.method == "auto" and average.has_overlap and not settings.period_ms:
        return weighted  # Every prior here expects one response to a sweep.
    return average.estimator.parts(channel, average.plain.parts(channel), weighted)


def warnings_for(result: Result) -> tuple[str, ...]:
    warnings: list[str] = []
    n_kept, n_rejected = result.n_sweeps, result.n_rejected
    if n_rejected > n_kept / 2:
        warnings.append(
            Message(
                "{n} of {total} sweeps were rejected, most for {cause}.",
                n=n_rejected,
                total=n_rejected + n_kept,
                cause=Message(max(result.rejected, key=result.rejected.__getitem__)),
            )
        )
    if n_kept < MIN_SWEEPS:
        warnings.append(
            Message("{n} sweeps are too few to tell whether there is a response.", n=n_kept)
        )
    elif (result.quality.nrr_uv or 0) * np.sqrt(n_kept) < Presence.min_eeg_uv:
        warnings.append(
            Message("The signal is far quieter than EEG. Check its unit and the electrodes.")
        )
    return tuple(warnings)
