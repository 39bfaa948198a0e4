"""The stop rule: whether a run can end, and how many more sweeps it is expected to need."""

import math

import numpy as np

from acquisition.types import Floats
from realtime.parameters.detection import Stop
from realtime.results import Result, Stopping
from realtime.settings import StopRule


def decide(result: Result, rule: StopRule, sizes_uv: tuple[Floats, Floats] | None) -> Stopping:
    """`sizes_uv`, if known, is each template's largest size and its standard error: two arrays."""
    width_ms = result.main.interval_ms if result.main else None
    enough = result.n_sweeps >= rule.min_sweeps
    growth = None  # By how much the sweeps must multiply. Noise falls with their square root.
    if width_ms is not None:
        if enough and width_ms <= rule.interval_ms:
            return Stopping("present", width_ms, rule.interval_ms, 0)
        growth = (width_ms / rule.interval_ms) ** 2
    if sizes_uv is not None:
        seen_uv, error_uv = sizes_uv
        small = np.all(seen_uv + Stop.ruled_out_z * error_uv < rule.absent_uv)
        if enough and small and result.p_value == 1:  # The Bayes factor is 1 or less.
            return Stopping("absent", None, rule.interval_ms, 0)
        seen_z = float(np.max(seen_uv / error_uv))
        to_detect = (Stop.detected_z / max(seen_z, 1.0)) ** 2
        if growth is not None:
            # An interval that spans two maxima collapses at once, not with the square root.
            growth = min(growth, max(Stop.min_growth_cap, Stop.max_growth * to_detect))
        elif not result.response_present:
            growth = float(error_uv.max() * (Stop.noise_z + Stop.ruled_out_z) / rule.absent_uv) ** 2
            growth = min(growth, to_detect) if seen_z > Stop.hint_z else growth
    left = None
    if growth is not None:
        left = max(1, max(rule.min_sweeps, math.ceil(result.n_sweeps * growth)) - result.n_sweeps)
    return Stopping("continue", width_ms, rule.interval_ms, left)
