"""An estimator on each sector's response.

A map is solved from one record, and has no single sweeps. So only the estimators that clean an
average apply, and each is given the sector's response with traces of noise alone as its sweeps.
"""

import numpy as np

from acquisition.types import Floats
from realtime.estimators import find_method
from realtime.estimators.applied import estimate_channel
from realtime.multifocal.estimate import Estimate
from realtime.multifocal.template import TIMES_MS
from realtime.parameters.estimators import Denoising
from realtime.settings import Settings


def is_filter(name: str) -> bool:
    return bool((method := find_method(name)) and method.is_filter)


def filtered_uv(found: Estimate, index: int, channel: int, settings: Settings) -> Floats:
    """(n_times,): one sector's wave in one channel, as the settings' estimator leaves it."""
    waves_uv, noise_uv = found.waves_uv[:, index], found.null_uv
    times_ms = found.times_ms if noise_uv is None else TIMES_MS
    if noise_uv is None:  # In a sequential map, the other sectors' waves stand in for noise.
        noise_uv = found.waves_uv - found.waves_uv.mean(axis=1, keepdims=True)
        size_uv = noise_uv.std(axis=(1, 2), keepdims=True) + 1e-12
        wanted_uv = np.nan_to_num(found.noise_uv[:, index, None, None], posinf=0)
        noise_uv = noise_uv / size_uv * wanted_uv
    # With both signs their mean is the response itself, and their scatter gives its noise.
    noise_uv = noise_uv[:, : Denoising.sector_traces].transpose(1, 0, 2)
    sweeps_uv = waves_uv + np.sqrt(2 * len(noise_uv) - 1) * np.concatenate([noise_uv, -noise_uv])
    kept = np.tile(1.0 * np.isfinite(found.noise_uv[:, index]), (len(sweeps_uv), 1))
    estimate = estimate_channel(settings, times_ms, sweeps_uv, kept, channel)
    return waves_uv[channel] if estimate.moves_peaks else estimate.waveform_uv
