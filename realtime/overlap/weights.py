"""Weights for each sample, from the noise around it."""

import numpy as np

from acquisition.types import Floats
from realtime.overlap.record import Flags

_LOCAL_S = 0.25
# No moment weighs more than this many typical ones, however quiet it seems.
_MAX_WEIGHT = 4.0


def noise_weights(noise_uv: Floats, usable: Flags, sfreq_hz: float) -> Floats:
    """About 1 / local variance, for (n_channels, n_samples), scaled to a mean of 1 where usable."""
    width = 2 * round(_LOCAL_S * sfreq_hz / 2) + 1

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
            row[good] = 1 / (np.abs(local[good]) / typical + 1 / _MAX_WEIGHT)
            row /= row[good].mean()
    return weights


def feedback(noise_uv: Floats, usable: Flags, weights: Floats, sfreq_hz: float) -> Floats:
    """For each channel, the share of a fit's error that weights from its residuals give back.

    Moments that happen to agree with a fit look quiet, and so confirm it. Its error is
    1 / (1 - feedback) times what the residuals show. This measures it by a small nudge.
    """
    level = noise_uv * np.sqrt(weights)
    nudge = 0.01 * np.roll(level, level.shape[1] // 3, axis=1)
    change = noise_weights(noise_uv + nudge, usable, sfreq_hz) - weights
    share = -np.sum(nudge * noise_uv * change, axis=1) / (
        np.sum(weights * nudge**2, axis=1) + 1e-30
    )
    return np.clip(share, 0, 0.5)
