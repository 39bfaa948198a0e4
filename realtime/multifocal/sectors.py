"""Choose each sector's channel, measure it, and set the eyes side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from realtime.multifocal.estimate import Estimate
from realtime.multifocal.results import SECTOR_SIGNIFICANCE, SectorPair, SectorResult
from realtime.multifocal.transient import measure_delay, measure_wave


def measure_sectors(
    estimates: Mapping[str, Estimate], numbers: Sequence[int], channels: Sequence[str]
) -> tuple[dict[str, tuple[SectorResult, ...]], tuple[SectorPair, ...]]:
    """A sector has one channel for both eyes, so that they differ in nothing but the eye."""
    if not estimates:
        return {}, ()
    powers = sum((found.rms_uv / found.noise_uv) ** 2 for found in estimates.values())
    # A channel that failed for one eye must not hide what that eye gave in another.
    n_eyes = sum(np.isfinite(found.noise_uv) for found in estimates.values())
    best = np.argmax(np.where(n_eyes == np.max(n_eyes, axis=0), powers, -1), axis=0)
    by_eye = {
        eye: {
            index: _measure(found, index, channel, numbers[index], channels[channel])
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
            nulls = [estimates[eye].null_uv for eye in ("right", "left")]
            delay = measure_delay(
                [right.waveform_uv, left.waveform_uv],
                [null_uv[best[index]] for null_uv in nulls if null_uv is not None],
            )
        pairs.append(SectorPair(numbers[index], log_ratio, *(delay or ())))
    return {eye: tuple(found.values()) for eye, found in by_eye.items()}, tuple(pairs)


def _measure(found: Estimate, index: int, channel: int, number: int, name: str) -> SectorResult:
    rms_uv, noise_uv = float(found.rms_uv[channel, index]), float(found.noise_uv[channel, index])
    p_value = float(found.p_values[index])
    result = SectorResult(
        number,
        name,
        p_value <= SECTOR_SIGNIFICANCE,
        p_value,
        rms_uv / noise_uv,
        rms_uv,
        noise_uv,
        float(found.noise_freedom[channel]),
        found.waves_uv[channel, index],
    )
    if not result.response_present:
        return result
    if found.phases_deg is not None:
        phase_deg = float(found.phases_deg[channel, index])
        return replace(result, amplitude_uv=rms_uv * 2**0.5, phase_deg=phase_deg)
    assert found.null_uv is not None
    amplitude_uv, latency_ms, interval_ms = measure_wave(result.waveform_uv, found.null_uv[channel])
    return replace(
        result, amplitude_uv=amplitude_uv, latency_ms=latency_ms, latency_ci_ms=interval_ms
    )
