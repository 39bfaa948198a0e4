"""Choose each sector's channel, measure it, and set the eyes side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from realtime.multifocal.estimate import Estimate
from realtime.multifocal.filtering import filtered_uv, is_filter
from realtime.multifocal.results import SECTOR_SIGNIFICANCE, SectorPair, SectorResult
from realtime.multifocal.template import TIMES_MS, cross_correlations, peak_positions, shifts_ms
from realtime.parameters.multifocal import Waves
from realtime.settings import Settings

_SHIFTS_MS = np.arange(-Waves.max_delay_ms, Waves.max_delay_ms + 1, Waves.step_ms)


def measure_sectors(
    estimates: Mapping[str, Estimate],
    numbers: Sequence[int],
    channels: Sequence[str],
    settings: Settings | None = None,
) -> tuple[dict[str, tuple[SectorResult, ...]], tuple[SectorPair, ...]]:
    """Each eye's sectors, and their pairs. A sector uses the same channel for both eyes.

    The estimator of `settings`, if it is a filter, gives each one's trace and latency.
    """
    if not estimates:
        return {}, ()
    powers = sum((found.rms_uv / found.noise_uv) ** 2 for found in estimates.values())
    # A channel that failed for one eye must not hide what that eye gave in another.
    n_eyes = sum(np.isfinite(found.noise_uv) for found in estimates.values())
    best = np.argmax(np.where(n_eyes == np.max(n_eyes, axis=0), powers, -1), axis=0)
    by_eye = {
        eye: {
            index: _measure(found, index, channel, numbers[index], channels[channel], settings)
            for index, channel in enumerate(best)
            if np.isfinite(found.noise_uv[channel, index])
        }
        for eye, found in estimates.items()
    }
    pairs = []
    for index in sorted(by_eye.get("right", {}).keys() & by_eye.get("left", {}).keys()):
        right, left = by_eye["right"][index], by_eye["left"][index]
        log_ratio = delay = None
        if right.response_present or left.response_present:
            log_ratio = float(np.log10((right.rms_uv + 1e-12) / (left.rms_uv + 1e-12)))
        if right.latency_ms is not None and left.latency_ms is not None:
            delay = _delay(estimates["right"], estimates["left"], best[index], index)
        pairs.append(SectorPair(numbers[index], log_ratio, *(delay or ())))
    return {eye: tuple(found.values()) for eye, found in by_eye.items()}, tuple(pairs)


def _measure(
    found: Estimate, index: int, channel: int, number: int, name: str, settings: Settings | None
) -> SectorResult:
    shown_uv = found.waves_uv[channel, index]
    if settings and is_filter(settings.method):
        shown_uv = filtered_uv(found, index, channel, settings)
    rms_uv, noise_uv = float(found.rms_uv[channel, index]), float(found.noise_uv[channel, index])
    p_value = float(found.p_values[index])
    result = SectorResult(
        number=number,
        channel=name,
        response_present=p_value <= SECTOR_SIGNIFICANCE,
        p_value=p_value,
        snr=rms_uv / noise_uv,
        rms_uv=rms_uv,
        noise_uv=noise_uv,
        noise_freedom=float(found.noise_freedom[channel]),
        waveform_uv=shown_uv[: len(found.times_ms)],
    )
    if fit := found.fit:
        result = replace(result, fit_uv=fit.uv[index], power_uv2=float(fit.powers_uv2[index]))
    if not result.response_present:
        return result
    if found.phases_deg is not None:
        phase_deg = float(found.phases_deg[channel, index])
        return replace(result, amplitude_uv=rms_uv * 2**0.5, phase_deg=phase_deg)
    waves_uv = _resampled(found, channel, index)
    inside = np.flatnonzero(waves_uv[0])
    change_uv = (shown_uv - waves_uv[0]) * (waves_uv[0] != 0)
    latency_ms, *others_ms = Waves.step_ms * peak_positions(np.abs(waves_uv + change_uv))
    latency_ms = np.clip(latency_ms, *TIMES_MS[inside[[0, -1]]])
    low_ms, high_ms = np.percentile(others_ms, [2.5, 97.5])
    result = replace(
        result,
        amplitude_uv=float(np.ptp(waves_uv[0, inside])),
        latency_ms=float(latency_ms),
        latency_ci_ms=(float(min(low_ms, latency_ms)), float(max(high_ms, latency_ms))),
    )
    if (template := found.template) and template.latency_ms is not None:
        matches = cross_correlations(waves_uv[: Waves.n_shift_draws + 1], template.wave[None])
        if shift := _best_shift(np.abs(matches), 0.0):
            at_ms = template.latency_ms + shift[0]
            result = replace(result, template_ms=at_ms, template_se_ms=shift[1])
    return result


def _resampled(found: Estimate, channel: int, index: int) -> Floats:
    """A sector's wave, and then the same with each trace of noise. Zero outside its window."""
    assert found.null_uv is not None
    wave_uv = found.waves_uv[channel, index]
    start_ms, stop_ms = Waves.peak_window_ms
    inside = (TIMES_MS - found.late_ms / 2 >= start_ms) & (TIMES_MS - found.late_ms <= stop_ms)
    return np.vstack([wave_uv, wave_uv + found.null_uv[channel]]) * inside


def _delay(right: Estimate, left: Estimate, channel: int, index: int) -> tuple[float, float] | None:
    times_ms = [each.template.latency_ms if each.template else None for each in (right, left)]
    expected_ms = times_ms[0] - times_ms[1] if times_ms[0] and times_ms[1] else 0.0
    first, second = (_resampled(each, channel, index) for each in (right, left))
    rows = np.arange(Waves.n_shift_draws + 1)  # Each eye takes other traces of noise.
    return _best_shift(cross_correlations(first[rows], second[-rows]), expected_ms)


def _best_shift(matches: Floats, expected_ms: float) -> tuple[float, float] | None:
    """The shift in ms at which row 0 peaks, with its standard error from the other rows."""
    likely = np.interp(np.abs(_SHIFTS_MS - expected_ms), Waves.far_shift_ms, [1, Waves.far_weight])
    chosen = _SHIFTS_MS[np.argmax(matches * likely, axis=1)]
    # The weights only choose among the peaks. The unweighted curve then places the peak.
    near = np.abs(_SHIFTS_MS - chosen[:, None]) <= Waves.refine_ms
    shift_ms, *others_ms = shifts_ms(np.where(near, matches, matches.min()))
    if abs(shift_ms) >= Waves.max_delay_ms:
        return None
    return float(shift_ms), float(np.sqrt(np.mean((others_ms - shift_ms) ** 2)))
