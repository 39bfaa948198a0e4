"""The peaks of an average that comes with no sweeps.

Its noise cannot be measured, so `p_value` and the intervals of its peaks are None.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from realtime.errors import AnalysisError
from realtime.filters import LOW_PASS_HZ, low_passed, minus_baseline
from realtime.parameters.reading import Peaks
from realtime.parameters.signal import Trains
from realtime.partial_sums import Parts
from realtime.peaks import Waveforms, read_peaks
from realtime.reading import sentences
from realtime.reading.flags import Notes, with_flags
from realtime.reading.humps import LocalMaximum, choose, peaks_at
from realtime.response import Response, as_response
from realtime.results import ChannelResult, Peak, Result
from realtime.settings import Group
from realtime.steady_state import Harmonics, measure_steady_state

METHOD = "stored average"


def read_average(
    times_ms: Floats,
    waves_uv: Floats,
    channels: Sequence[str],
    kind: Response | str,
    group: Group,
    *,
    reported: int = 0,
    n_sweeps: int = 0,
    steady_rate_hz: float | None = None,
    has_peaks: bool = False,
) -> Result:
    """Name the peaks of each channel. `response_present` says only that one could be named.

    Parameters
    ----------
    times_ms : (n_times,), evenly spaced, from the stimulus.
    waves_uv : (n_channels, n_times).
    reported : which of `channels` the result is of.
    n_sweeps : how many went into the average, if its file says.
    steady_rate_hz : the rate of a fast train, which gives an amplitude and a phase.
    has_peaks : it gives the peaks of its periodic wave too.
    """
    response = as_response(kind)
    if response.cortical:
        response = response.sought(response.range_ms, response.before_ms, Peaks.margin_ms)
    (low_ms, high_ms), room_ms = response.searched_ms(times_ms), Peaks.margin_ms / response.speed
    is_short = times_ms[0] > low_ms - room_ms or high_ms < low_ms + room_ms
    if is_short or len(times_ms) < Peaks.min_samples:
        raise AnalysisError(
            "The average runs from {first:g} to {last:g} ms, which leaves no room for a {name}. "
            "Check that its times are in ms from the stimulus, and check --kind.",
            first=times_ms[0],
            last=times_ms[-1],
            name=response.main,
        )
    if not np.isfinite(waves_uv[reported]).all():
        raise AnalysisError(
            "The average of {channel} has missing values. Name another channel with --channels.",
            channel=channels[reported],
        )
    plain_uv = minus_baseline(np.nan_to_num(waves_uv), times_ms)
    smooth_uv = low_passed(times_ms, plain_uv, smoothed_below_hz(response))
    result = replace(
        Result.empty(group, channels[reported], METHOD, n_sweeps),
        times_ms=times_ms,
        waveform_uv=smooth_uv[reported],
        mean_uv=plain_uv[reported],
        unshrunk_uv=smooth_uv[reported],
        p_value=None,
        warnings=(sentences.untested(),),
        main_peak=response.main,
    )
    if steady_rate_hz:
        whole = Parts(plain_uv[[reported]], np.ones(1))
        result = replace(result, steady_state=measure_steady_state(whole, times_ms, steady_rate_hz))
        if not has_peaks or np.ptp(times_ms) < 1000 / steady_rate_hz:
            return result
        harmonics = Harmonics(times_ms, steady_rate_hz, (0, smoothed_below_hz(response)))
        smooth = Parts(smooth_uv[[reported]], np.ones(1))
        peaks = harmonics.peaks(response, smooth, smooth)
        result = replace(result, response_present=bool(peaks), peaks=peaks, mean_peaks=peaks)
        overlap = sentences.overlapping(response.main, 1000 / steady_rate_hz)
        return with_flags(result, [("overlap", overlap)] * (steady_rate_hz > Trains.transient_hz))
    read = [_read(response, times_ms, wave_uv) for wave_uv in smooth_uv]
    peaks, candidates, notes = read[reported]
    return replace(
        with_flags(result, notes),
        response_present=bool(peaks),
        peaks=peaks,
        mean_peaks=peaks,
        candidates=candidates,
        by_channel=tuple(
            ChannelResult(name, n_sweeps, bool(found), found, uv)
            for name, (found, _, _), uv in zip(channels, read, plain_uv, strict=True)
        ),
    )


def smoothed_below_hz(response: Response) -> float:
    return response.smooth_hz or LOW_PASS_HZ * max(1.0, response.speed)


def _read(
    response: Response, times_ms: Floats, wave_uv: Floats
) -> tuple[dict[str, Peak], tuple[Peak, ...], Notes]:
    if not response.cortical:
        waveforms = Waveforms(wave_uv, np.empty((0, len(wave_uv))), wave_uv)
        found = read_peaks(replace(response, smooth_hz=None), times_ms, waveforms)
        unclear = sentences.no_peak(response.main, *response.range_ms)
        return found, (), [] if found else [("poorly-defined", unclear)]
    ripple_uv = Peaks.ripple_share * float(np.ptp(wave_uv[times_ms >= 0]))
    if times_ms[0] <= -Peaks.min_baseline_ms:
        ripple_uv = max(ripple_uv, float(np.std(wave_uv[times_ms <= 0])))
    choice = choose(response, times_ms, wave_uv, lambda one, other: ripple_uv)

    def measure(maximum: LocalMaximum) -> dict[str, Peak]:
        found = peaks_at(response, times_ms, wave_uv, wave_uv, maximum, 0.0)
        return {name: replace(peak, latency_ci_ms=None) for name, peak in found.items()}

    peaks = measure(choice.main) if choice.main else {}
    candidates = tuple(found[response.main] for found in map(measure, choice.candidates) if found)
    candidates = candidates if peaks and len(candidates) > 1 else ()
    notes = sentences.of_choice(response, times_ms, peaks, candidates, choice.inverted)
    return peaks, candidates, notes
