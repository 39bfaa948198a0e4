"""Weights for each sample, from the noise around it."""

import numpy as np

from acquisition.types import Floats
from realtime.overlap.record import Flags
from realtime.parameters.overlap import Solver


def noise_weights(noise_uv: Floats, usable: Flags, sfreq_hz: float) -> Floats:
    """About 1 / local variance, for (n_channels, n_samples), scaled to a mean of 1 where usable."""
    width = 2 * round(Solver.local_noise_s * sfreq_hz / 2) + 1

    def smooth(values: Floats) -> Floats:
        for _ in range(2):
            sums = np.cumsum(np.pad(values, ((0, 0), (width // 2 + 1, width // 2))), axis=1)
            values = sums[:, width:] - sums[:, :-width]
        return values

    power = smooth(np.where(usable, noise_uv, 0.0).astype(np.float64) ** 2)
    power /= np.maximum(smooth(1.0 * usable), 1)
    weights = np.zeros(power.shape)
    for row, local, good in zip(weights, power, usable, strict=True):
        if good.any():
            typical = np.median(local[good][:: width // 4]) + 1e-18
            row[good] = 1 / (np.abs(local[good]) / typical + 1 / Solver.max_weight)
            row /= row[good].mean()
    return weights


def feedback(noise_uv: Floats, usable: Flags, weights: Floats, sfreq_hz: float) -> Floats:
    """(n_channels,): the share of a fit's error that reweighting by its residuals feeds back.

    Samples that happen to agree with the fit get more weight, so its error is 1 / (1 - feedback)
    times what the residuals show. Found by a finite difference. Arrays are (n_channels, n_samples).
    """
    level = noise_uv * np.sqrt(weights)
    nudge = Solver.feedback_step * np.roll(level, level.shape[1] // 3, axis=1)
    change = noise_weights(noise_uv + nudge, usable, sfreq_hz) - weights
    nudge_power = np.sum(weights * nudge**2, axis=1) + 1e-30
    return np.clip(-np.sum(nudge * noise_uv * change, axis=1) / nudge_power, 0, Solver.max_feedback)
