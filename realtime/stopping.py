"""Has a run given its answer, and if not, how long will that take?"""

import math

import numpy as np

from acquisition.types import Floats
from realtime.results import Result, Stopping
from realtime.settings import StopRule

# A size is ruled out when it lies this many standard errors above the largest that was seen.
_RULED_OUT_Z = 2.5
# In standard errors: the largest size that noise usually shows, and one that is usually detected.
_NOISE_Z = 1.8
_DETECTED_Z = 5.5


def decide(result: Result, rule: StopRule, sizes_uv: tuple[Floats, Floats] | None) -> Stopping:
    """`sizes_uv` is each template's largest size and its standard error, where they are known."""
    width_ms = result.main.interval_ms if result.main else None
    enough = result.n_sweeps >= rule.min_sweeps
    growth = None  # By how much the sweeps must multiply. Noise falls with their square root.
    if width_ms is not None:
        if enough and width_ms <= rule.interval_ms:
            return Stopping("present", width_ms, rule.interval_ms, 0)
        growth = (width_ms / rule.interval_ms) ** 2
    if sizes_uv is not None:
        seen_uv, error_uv = sizes_uv
        small = np.all(seen_uv + _RULED_OUT_Z * error_uv < rule.absent_uv)
        if enough and small and result.p_value == 1:  # Not even a hint, given all the looks.
            return Stopping("absent", None, rule.interval_ms, 0)
        seen_z = float(np.max(seen_uv / error_uv))
        to_detect = (_DETECTED_Z / max(seen_z, 1.0)) ** 2
        if growth is not None:
            # An interval that spans two humps says nothing of how soon one of them will win.
            growth = min(growth, max(2.0, 4 * to_detect))
        elif not result.response_present:
            growth = float(error_uv.max() * (_NOISE_Z + _RULED_OUT_Z) / rule.absent_uv) ** 2
            growth = min(growth, to_detect) if seen_z > 3 else growth
    left = None
    if growth is not None:
        left = max(1, max(rule.min_sweeps, math.ceil(result.n_sweeps * growth)) - result.n_sweeps)
    return Stopping("continue", width_ms, rule.interval_ms, left)
