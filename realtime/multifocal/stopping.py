"""How much longer each eye of a map must be recorded.

The rule looks at precision alone, never at a difference, so looking often adds no false cluster.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from realtime.multifocal.results import EyeField
from realtime.parameters.multifocal import Recording


def with_time_needed(eyes: Sequence[EyeField], stop_snr: float) -> tuple[EyeField, ...]:
    """An eye is done once its noise is so low that the better eye's sectors would reach `stop_snr`.

    So a damaged second eye takes no longer than a healthy one would.
    """
    mapped = [eye for eye in eyes if eye.sectors]
    bias = Recording.noise_snr2
    eyes_uv2 = [np.median([s.rms_uv**2 - bias * s.noise_uv**2 for s in e.sectors]) for e in mapped]
    best_uv2 = max(eyes_uv2, default=0.0)

    def needed_s(eye: EyeField) -> float | None:
        if not eye.sectors or best_uv2 <= 0 or not any(each.latency_ms for each in mapped):
            return None
        noise_uv2 = np.median([sector.noise_uv**2 for sector in eye.sectors])
        total_s = eye.recorded_s * (stop_snr**2 - bias) * noise_uv2 / best_uv2
        return float(max(0.0, max(total_s, Recording.min_stop_s) - eye.recorded_s))

    return tuple(replace(eye, needed_s=needed_s(eye)) for eye in eyes)
