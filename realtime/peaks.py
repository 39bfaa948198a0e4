"""The peak reader: a waveform's peaks between samples, and how far noise could have moved them."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats
from realtime.filters import low_passed
from realtime.parameters.reading import Peaks
from realtime.response import TROUGH, Response, Span, Wave, as_response
from realtime.results import Peak


class Waveforms(NamedTuple):
    """What peaks are read from, all in µV from the baseline.

    Attributes
    ----------
    wave_uv : (n_times,), which gives the latencies.
    draws_uv : (n_draws, n_times), posterior or bootstrap draws. The search is repeated on each, so
        doubt about which wave is the peak widens the intervals. With no rows there are none.
    unshrunk_uv : (n_times,), which gives the amplitudes.
    deviations_uv : (n_parts, n_times), whose squares add up to the variance of `unshrunk_uv`.
        Only a response that has a `least_z` needs them.
    """

    wave_uv: Floats
    draws_uv: Floats
    unshrunk_uv: Floats
    deviations_uv: Floats | None = None


def read_peaks(response: Response, times_ms: Floats, waveforms: Waveforms) -> dict[str, Peak]:
    """The peaks with their 95% intervals, in order of time. Empty without the main one."""
    wave_uv, draws_uv, plain_uv, deviations_uv = waveforms
    waves_uv = np.vstack([wave_uv, draws_uv], dtype=np.float32)
    if response.smooth_hz:
        waves_uv = low_passed(times_ms, waves_uv, response.smooth_hz)
        plain_uv = low_passed(times_ms, plain_uv[None], response.smooth_hz)[0]
    latencies_ms, turns = locate(response, times_ms, waves_uv)
    at_ms = dict(zip(response.names, latencies_ms[:, 0].tolist(), strict=True))
    intervals_ms: dict[str, Span | None] = {}
    for wave, row_ms, is_named in zip(response.peaks, latencies_ms, turns[:, 0], strict=True):
        if is_named and response.least_z and deviations_uv is not None:
            rows_uv = np.vstack([plain_uv, deviations_uv])
            size_uv, *errors_uv = amplitude_uv(wave, times_ms, rows_uv, at_ms)
            is_named = _upright(wave, size_uv) > response.least_z * np.linalg.norm(errors_uv)
        if is_named:
            intervals_ms[wave.name] = _interval_ms(row_ms[0], row_ms[1:], ranked=response.cortical)
    return name_peaks(response, times_ms, plain_uv, at_ms, intervals_ms)


def name_peaks(
    response: Response,
    times_ms: Floats,
    plain_uv: Floats,
    at_ms: Mapping[str, float],
    intervals_ms: Mapping[str, Span | None],
) -> dict[str, Peak]:
    """The peaks that have an entry in `intervals_ms`, measured on (n_times,) `plain_uv`.

    `at_ms` also holds the latencies of those that are not named, but are measured from.
    """
    peaks = {
        wave.name: Peak(
            at_ms[wave.name],
            intervals_ms[wave.name],
            float(amplitude_uv(wave, times_ms, plain_uv[None], at_ms)[0]),
        )
        for wave in response.peaks
        if wave.name in intervals_ms
    }
    main = peaks.get(response.main)
    return peaks if main and _upright(response[response.main], main.amplitude_uv) > 0 else {}


def amplitude_uv(
    wave: Wave, times_ms: Floats, rows_uv: Floats, at_ms: Mapping[str, float]
) -> Floats:
    """(n_rows,) of (n_rows, n_times), at latencies `at_ms`. A trough is located in row 0."""
    height_uv = value_at(times_ms, rows_uv, at_ms[wave.name])
    if wave.amplitude_from is None:
        return height_uv
    if wave.amplitude_from == TROUGH:
        foot_ms = trough_ms(times_ms, wave.sign * rows_uv[0], at_ms[wave.name], wave.troughs_ms[-1])
    else:
        foot_ms = at_ms[wave.amplitude_from]
    return wave.sign * (height_uv - value_at(times_ms, rows_uv, foot_ms))


def trough_ms(times_ms: Floats, wave: Floats, peak_ms: float, span_ms: Span) -> float:
    """The time of the lowest sample of (n_times,) `wave` within `span_ms` of a peak."""
    near = (times_ms >= peak_ms + span_ms[0]) & (times_ms <= peak_ms + span_ms[1])
    return float(times_ms[np.argmin(np.where(near, wave, np.inf))])


def _upright(wave: Wave, size_uv: float) -> float:
    return size_uv if wave.amplitude_from else wave.sign * size_uv


def _interval_ms(own_ms: float, others_ms: Floats, *, ranked: bool) -> Span | None:
    """From the draws' order statistics, or else their interpolated percentiles."""
    if not len(others_ms):
        return None
    if ranked:
        tail = round(0.025 * (len(others_ms) + 1)) - 1
        low_ms, high_ms = np.sort(others_ms)[[tail, -1 - tail]]
    else:
        low_ms, high_ms = np.percentile(others_ms, [2.5, 97.5])
    return float(min(low_ms, own_ms)), float(max(high_ms, own_ms))


def locate(response: Response, times_ms: Floats, waves: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Seek the main peak in each of (n_waves, n_times), and then the others outward from it.

    Returns
    -------
    latencies_ms, turns : (n_peaks, n_waves). `turns` is False where no turning point was found.
    """
    by_time = np.ascontiguousarray(waves.T)  # So that slices of time are fast.
    main, each = response.names.index(response.main), np.arange(len(waves))
    at = np.zeros((len(response.peaks), len(waves)), np.intp)
    for index in sorted(range(len(at)), key=lambda index: abs(index - main)):
        neighbour = at[index + np.sign(main - index)]
        at[index] = _highest(response.peaks[index], times_ms, by_time, neighbour)
    signs = np.array([[wave.sign] for wave in response.peaks])
    left, centre, right = (signs * by_time[at + shift, each].astype(float) for shift in (-1, 0, 1))
    turns = (centre > left) & (centre >= right)
    curvature = np.where(turns, left - 2 * centre + right, np.inf)
    return times_ms[at] + (times_ms[1] - times_ms[0]) * (left - right) / (2 * curvature), turns


def _highest(
    wave: Wave, times_ms: Floats, by_time: Floats, neighbour: NDArray[np.intp]
) -> NDArray[np.intp]:
    """For each column of (n_times, n_waves), the sample of its best turning point."""
    step_ms = times_ms[1] - times_ms[0]
    troughs = [_steps(span_ms, step_ms) for span_ms in wave.troughs_ms]
    reach = [0, *(step for span in troughs for step in span)]
    first, stop = np.searchsorted(times_ms, np.add(wave.range_ms, (-1e-6, 1e-6)))
    first, stop = max(first, 1 - min(reach)), min(stop, len(times_ms) - 1 - max(reach))
    if wave.offset_ms:
        low, high = neighbour + np.array(_steps(wave.offset_ms, step_ms))[:, None]
        first, stop = max(first, low.min()), min(stop, high.max() + 1)
    if stop <= first:
        return np.full_like(neighbour, min(first, len(times_ms) - 2))
    upright = wave.sign * by_time
    heights = values = upright[first:stop]
    if troughs:
        lowest = (_running_min(upright[first + a : stop + b], b - a + 1) for a, b in troughs)
        heights = values - sum(lowest) / len(troughs)
    if wave.floor_ms:
        floor = (times_ms >= wave.floor_ms[0]) & (times_ms <= wave.floor_ms[1])
        heights = values - upright[floor].min(axis=0)
    if wave.prefers_ms:
        usual_ms, sd_ms = wave.prefers_ms
        heights = heights * np.exp(-0.5 * ((times_ms[first:stop, None] - usual_ms) / sd_ms) ** 2)
    turns = (values > upright[first - 1 : stop - 1]) & (values >= upright[first + 1 : stop + 1])
    scores = heights - ~turns * (3 * np.abs(heights).max())
    if wave.offset_ms:
        samples = np.arange(first, stop)[:, None]
        scores[(samples < low) | (samples > high)] = -np.inf
    return first + np.argmax(scores, axis=0)


def _steps(span_ms: Span, step_ms: float) -> tuple[int, int]:
    """The first and last sample within a span around a peak. The peak's own is never one."""
    first = int(np.ceil((span_ms[0] - 1e-6) / step_ms)) or 1
    last = int(np.floor((span_ms[1] + 1e-6) / step_ms)) or -1
    return first, max(first, last)


def _running_min(values: Floats, length: int) -> Floats:
    covered = 1
    while covered < length:
        shift = min(covered, length - covered)
        values = np.minimum(values[:-shift], values[shift:])
        covered += shift
    return values


def value_at(times_ms: Floats, waves: Floats, time_ms: float) -> Floats:
    """Of (..., n_times), by a parabola through three samples; a straight line would cut peaks."""
    position = (time_ms - times_ms[0]) / (times_ms[1] - times_ms[0])
    index = max(1, min(round(position), len(times_ms) - 2))
    left, centre, right = (waves[..., index + shift] for shift in (-1, 0, 1))
    x = position - index
    return centre + x * (right - left) / 2 + x**2 * (left - 2 * centre + right) / 2


def is_crest(times_ms: Floats, wave: Floats, time_ms: float) -> bool:
    """Whether (n_times,) `wave` stands above its surroundings there."""
    around = np.interp(time_ms * np.array(Peaks.crest_span), times_ms, wave)
    return bool(np.interp(time_ms, times_ms, wave) >= around.mean())


def resample(wave_uv: Floats, deviations: Floats) -> Floats:
    """(n_draws, n_times) averages by a wild bootstrap of the (n_parts, n_times) `deviations`."""
    draws_uv = _resampling(len(deviations)) @ deviations.astype(np.float32)
    draws_uv += wave_uv.astype(np.float32)
    return draws_uv


@lru_cache(maxsize=64)
def _resampling(n_parts: int) -> NDArray[np.float32]:
    """Multipliers of a wild bootstrap, the same at every call.

    They follow Student's t, since the noise is itself measured from these few parts.
    """
    rng = np.random.default_rng(0)
    freedom = max(1, n_parts - 1)
    half = rng.standard_normal((Peaks.n_resamples // 2, n_parts))
    half /= np.sqrt(rng.chisquare(freedom, (len(half), 1)) / freedom)
    return np.vstack([half, -half], dtype=np.float32)


class _ByName(dict[str, Any]):
    __missing__ = staticmethod(as_response)


COMPLEXES = _ByName()  # Released: each kind's response by its name.
