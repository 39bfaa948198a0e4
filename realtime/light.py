"""Find when the light really changed, from a photodiode's signal."""

import numpy as np

from acquisition.types import Floats

_BEFORE_S = 0.05
_AFTER_S = 0.25
# The light may lead a software trigger slightly, so the baseline ends early.
_BASELINE_S = 0.04
# One cycle of mains, of which a photodiode's lead picks up a great deal.
_SMOOTH_S = 0.02
_MIN_STEP_SD = 3.0
# Anything that takes longer from a fifth to four fifths of its height is drift.
_MAX_RISE_S = 0.05


def light_window(sfreq_hz: float) -> tuple[int, int]:
    """How many samples `light_onset` needs before the trigger, and from it on."""
    return round(_BEFORE_S * sfreq_hz), round(_AFTER_S * sfreq_hz)


def light_onset(light: Floats, sfreq_hz: float) -> float | None:
    """Samples from the trigger to the half height of the first step, up or down.

    None if no step stands out. It is found on the smoothed signal, and timed on the raw one.
    """
    n_before, n_after = light_window(sfreq_hz)
    if len(light) != n_before + n_after or not np.isfinite(light).all():
        return None
    n_baseline, n_smooth = round(_BASELINE_S * sfreq_hz), max(1, round(_SMOOTH_S * sfreq_hz))
    light = light - light[:n_baseline].mean()
    smooth = np.convolve(light, np.full(n_smooth, 1 / n_smooth))[: len(light)]
    size = np.abs(smooth[n_baseline:])
    if not size.max() > _MIN_STEP_SD * light[:n_baseline].std():
        return None
    low, middle, high = (
        n_baseline + int(np.argmax(size >= s * size.max())) for s in (0.2, 0.5, 0.8)
    )
    if high - low > _MAX_RISE_S * sfreq_hz:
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
