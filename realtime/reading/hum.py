"""Mains hum that is left in an average."""

from dataclasses import replace

import numpy as np

from acquisition.messages import Message
from realtime.filters import MAINS_HZ
from realtime.reading.flags import FLAGS
from realtime.results import Result

_HUM_UV, _HUM_SHARE = 0.7, 0.06
_LEAST_SWEEP_MS = 100.0  # Five cycles. A shorter sweep cannot tell hum from a response.


def with_hum(result: Result) -> Result:
    """With no notch, hum that keeps step with the stimulus survives the average."""
    if np.ptp(result.times_ms) < _LEAST_SWEEP_MS:
        return result
    for mains_hz in MAINS_HZ:
        wave = np.exp(-2j * np.pi * mains_hz / 1000 * result.times_ms)
        window = np.hanning(len(wave))
        hum_uv = 2 * abs(np.sum(window * wave * result.mean_uv)) / window.sum()
        if hum_uv > max(_HUM_UV, _HUM_SHARE * np.ptp(result.mean_uv)):
            text = Message(
                "{uv:.1f} µV of {hz} Hz hum is left in the average, and can move its peaks. Check "
                "the electrodes, or analyse with --mains {hz}.",
                uv=hum_uv,
                hz=mains_hz,
            )
            flags = tuple(flag for flag in FLAGS if flag in (*result.flags, "artefact"))
            return replace(result, flags=flags, warnings=(*result.warnings, text))
    return result
