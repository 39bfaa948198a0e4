"""Mains hum that is left in an average."""

import numpy as np

from acquisition.messages import Message
from realtime.filters import MAINS_HZ
from realtime.parameters.reading import Artefact
from realtime.reading.flags import with_flags
from realtime.results import Result


def with_hum(result: Result) -> Result:
    """Flag hum in `mean_uv`. With no notch, hum that is phase-locked survives averaging."""
    if np.ptp(result.times_ms) < Artefact.hum_min_ms:
        return result
    for mains_hz in MAINS_HZ:
        wave = np.exp(-2j * np.pi * mains_hz / 1000 * result.times_ms)
        window = np.hanning(len(wave))
        hum_uv = 2 * abs(np.sum(window * wave * result.mean_uv)) / window.sum()
        if hum_uv > max(Artefact.hum_uv, Artefact.hum_share * np.ptp(result.mean_uv)):
            text = Message(
                "{uv:.1f} µV of {hz} Hz hum is left in the average, and can move its peaks. Check "
                "the electrodes, or analyse with --mains {hz}.",
                uv=hum_uv,
                hz=mains_hz,
            )
            return with_flags(result, [("artefact", text)])
    return result
