"""Where a video's blinks show in the EEG, by which the lead of its LED is checked."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from acquisition.types import Floats

_STEP_S = 0.02
_REACH_S = 2.0  # To either side of each blink.
_BLINK_S, _SLOW_S = 0.15, 1.0  # A blink's wave is a mean over the first, less one over the second.
_LEAST_BLINKS = 6
_CHANCE = 2e-5  # That noise passes at one lag of one channel.


def blink_lag_s(eeg: Floats, sfreq_hz: float, blinks_s: Sequence[float]) -> float | None:
    """How long after these times (n_channels, n_samples) `eeg` has a slow wave in common.

    None if it has none, as electrodes far from the eyes often do not.
    """
    step = max(1, round(_STEP_S * sfreq_hz))
    step_s, n_steps = step / sfreq_hz, eeg.shape[1] // step
    lags = np.arange(-round(_REACH_S / step_s), round(_REACH_S / step_s) + 1)
    at = np.round(np.array(blinks_s) / step_s).astype(int)
    at = at[(at + lags[0] >= 0) & (at + lags[-1] < n_steps)]
    if len(at) < _LEAST_BLINKS:
        return None
    coarse = eeg[:, : n_steps * step].reshape(len(eeg), n_steps, step).mean(axis=2)
    coarse = np.nan_to_num(coarse - np.nanmedian(coarse, axis=1, keepdims=True))
    brief, slow = (uniform_filter1d(coarse, round(s / step_s) | 1) for s in (_BLINK_S, _SLOW_S))
    waves = (brief - slow)[:, at[:, None] + lags]
    mean = np.abs(waves.mean(axis=1))
    t = mean * np.sqrt(len(at)) / (waves.std(axis=1, ddof=1) + 1e-300)
    largest = np.argmax(mean, axis=1)
    t = t[np.arange(len(eeg)), largest]
    is_clear = t.max() > stdtrit(len(at) - 1, 1 - _CHANCE)
    return float(lags[largest[np.argmax(t)]] * step_s) if is_clear else None
