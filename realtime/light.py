"""Find when the light really changed, from a photodiode's signal."""

import numpy as np

from acquisition.types import Floats
from realtime.parameters.signal import Photodiode


def light_window(sfreq_hz: float) -> tuple[int, int]:
    """How many samples `light_onset` needs before the trigger, and from it on."""
    return round(Photodiode.window_s[0] * sfreq_hz), round(Photodiode.window_s[1] * sfreq_hz)


def light_onset(light: Floats, sfreq_hz: float) -> float | None:
    """Samples from the trigger to the half height of the first step, up or down.

    `light` spans `light_window`, in any unit. The step is found on the smoothed signal and timed on
    the raw one. None if no step stands out.
    """
    n_before, n_after = light_window(sfreq_hz)
    if len(light) != n_before + n_after or not np.isfinite(light).all():
        return None
    n_baseline = round(Photodiode.baseline_s * sfreq_hz)
    n_smooth = max(1, round(Photodiode.smoothing_s * sfreq_hz))
    light = light - light[:n_baseline].mean()
    smooth = np.convolve(light, np.full(n_smooth, 1 / n_smooth))[: len(light)]
    size = np.abs(smooth[n_baseline:])
    if not size.max() > Photodiode.min_step_sd * light[:n_baseline].std():
        return None
    levels = size.max() * np.array([[0.2], [0.5], [0.8]])
    low, middle, high = (n_baseline + np.argmax(size >= levels, axis=1)).tolist()
    if high - low > Photodiode.max_rise_s * sfreq_hz:
        return None

    light = light * np.sign(smooth[middle])
    start = max(n_baseline, middle - n_smooth)
    # The top of a short flash, or the level that a lasting step settles at.
    half = light[start : high + 2 * n_smooth].max() / 2
    crossing = start + int(np.argmax(light[start:] >= half))
    if light[:n_baseline].max() >= half or not light[crossing - 1] < half <= light[crossing]:
        return None
    share = (light[crossing] - half) / (light[crossing] - light[crossing - 1])
    return crossing - float(share) - n_before
