"""Find when the light really changed, from a photodiode's signal."""

import numpy as np

from acquisition.types import Floats

# The stretch around a trigger that `light_onset` needs.
BEFORE_S = 0.05
AFTER_S = 0.25
_MIN_STEP_SD = 8.0


def light_onset(light: Floats, n_before: int) -> float | None:
    """Samples from the trigger to the half height of the first step, up or down.

    `light` starts `n_before` samples before the trigger. None if no step stands out.
    """
    if not np.isfinite(light).all():
        return None
    # The light may lead a software trigger slightly, so the baseline ends early.
    baseline = light[: max(2, n_before * 4 // 5)]
    distance = np.abs(light - baseline.mean())
    half = distance.max() / 2
    if not 2 * half > _MIN_STEP_SD * baseline.std():
        return None
    after = int(np.argmax(distance >= half))
    if after < len(baseline):
        return None
    share = (distance[after] - half) / (distance[after] - distance[after - 1])
    return after - float(share) - n_before
