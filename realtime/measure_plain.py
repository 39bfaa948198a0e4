"""Measure a response that is no cortical VEP, by its specification alone."""

from dataclasses import replace

from acquisition.types import Floats
from realtime.detection import MIN_SWEEPS, SIGNIFICANCE, bumps_p_value, transient_p_value
from realtime.filters import low_passed
from realtime.measuring import from_baseline, waveforms_of, with_p_value
from realtime.partial_sums import Parts
from realtime.peaks import read_peaks
from realtime.reading import sentences
from realtime.reading.flags import with_flags
from realtime.reading.reader import Reading, Sums
from realtime.response import Response
from realtime.results import Result
from realtime.settings import Settings


def measure_plain(
    result: Result, sums: Sums, plain: Parts, estimated: Parts, channel: int, settings: Settings
) -> Result:
    """Complete a `result` that has its counts and times.

    `plain` and `estimated` are the reported channel's sweeps, unweighted and by the estimator.
    """
    response, times_ms, is_mean = settings.response, result.times_ms, estimated is plain
    plain, estimated = from_baseline(plain, times_ms), from_baseline(estimated, times_ms)
    parts = sums.channels.row(channel) if response.width_ms else plain
    result = with_p_value(result, _p_value(response, times_ms, parts), settings)
    peaks = mean_peaks = {}
    if result.response_present:
        peaks = mean_peaks = read_peaks(response, times_ms, waveforms_of(plain, plain))
        if not is_mean:
            peaks = read_peaks(response, times_ms, waveforms_of(estimated, plain))
    if result.response_present and not peaks:
        unclear = sentences.no_peak(response.main, *response.range_ms)
        result = with_flags(result, [("poorly-defined", unclear)])
    elif peaks and peaks[response.main].interval_ms > response.wide_interval_ms:
        result = with_flags(result, [("poorly-defined", sentences.wide_interval(response.main))])

    def read(parts: Parts) -> Reading:
        if _p_value(response, times_ms, parts) > SIGNIFICANCE:
            return False, {}
        parts = from_baseline(parts, times_ms)
        return True, read_peaks(response, times_ms, waveforms_of(parts, parts))

    found = {channel: (result.response_present, peaks)}
    if not settings.eye_channels:  # Or each eye has a result of its own.
        others = set(range(len(settings.channels))) - {channel}
        found |= {row: read(sums.channels.row(row)) for row in others}
    mean_uv, smooth_hz = plain.mean(), response.smooth_hz
    return replace(
        result,
        waveform_uv=estimated.mean(),
        noise_uv=estimated.standard_error(),
        mean_uv=mean_uv,
        unshrunk_uv=low_passed(times_ms, mean_uv[None], smooth_hz)[0] if smooth_hz else mean_uv,
        peaks=peaks,
        mean_peaks=mean_peaks,
        by_channel=sums.channel_results(settings.channels, found),
        by_run=sums.run_results(map(read, sums.runs)),
    )


def _p_value(response: Response, times_ms: Floats, parts: Parts) -> float:
    if len(parts.weights) < MIN_SWEEPS:
        return 1.0
    if response.width_ms:
        return bumps_p_value(parts, times_ms, response.tested_ms, response.width_ms)
    return transient_p_value(parts, times_ms + response.lead_ms)
