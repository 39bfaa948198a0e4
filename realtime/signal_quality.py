"""Judge each electrode from a few seconds of its raw samples, before a test begins."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from acquisition.types import Floats

Fault = Literal["flat", "clipping", "mains", "noise"]

WINDOW_S = 4.0
# RMS. Past this much, sweeps often cross the ±100 µV at which they are rejected.
MAX_NOISE_UV = 30.0
# RMS. The engine removes hum, but this much of it tells of a poor contact.
MAX_MAINS_UV = 20.0
# The median over stretches this long is taken, so that a blink condemns no electrode.
_STRETCH_S = 1.0
_BAND_HZ = (1.0, 40.0)
_MAINS_HZ = (50, 60)
_MAINS_HALF_WIDTH_HZ = 2.0
_FLAT_UV = 0.2
_FLAT_S = 0.5
_CLIPPED_S = 0.004
# A coarse converter repeats its extreme values too, but a rail is far from the signal's middle.
_MIN_CLIPPED_RANGE_UV = 100.0


@dataclass(frozen=True)
class ElectrodeQuality:
    """`noise_uv` is the RMS over 1–40 Hz, and `mains_uv` that of the stronger of 50 and 60 Hz."""

    noise_uv: float
    mains_uv: float
    flat: bool = False
    clipping: bool = False

    @property
    def fault(self) -> Fault | None:
        """The one to mend first."""
        if self.flat:
            return "flat"
        if self.clipping:
            return "clipping"
        if self.mains_uv > MAX_MAINS_UV:
            return "mains"
        return "noise" if self.noise_uv > MAX_NOISE_UV else None


def measure_electrode(raw_uv: Floats, sfreq_hz: float) -> ElectrodeQuality:
    """From one channel's newest samples, unfiltered. Missing ones are NaN, and count as flat."""
    newest_uv = raw_uv[-round(_FLAT_S * sfreq_hz) :]
    newest_uv = newest_uv[np.isfinite(newest_uv)]
    if len(newest_uv) < 2 or newest_uv.std() < _FLAT_UV:
        return ElectrodeQuality(0.0, 0.0, flat=True)
    steps = np.arange(len(raw_uv))
    known = np.isfinite(raw_uv)
    filled_uv = np.interp(steps, steps[known], raw_uv[known])
    length = min(len(steps), round(_STRETCH_S * sfreq_hz))
    stretches_uv = sliding_window_view(filled_uv, length)[:: -max(1, length // 2)]
    line = np.vander(steps[:length], 2)
    level_uv = stretches_uv - (line @ np.linalg.lstsq(line, stretches_uv.T)[0]).T
    taper = np.hanning(length + 2)[1:-1]
    power = 2 * np.abs(np.fft.rfft(level_uv * taper)) ** 2 / (length * (taper**2).sum())
    frequencies_hz = np.fft.rfftfreq(length, 1 / sfreq_hz)

    def rms_uv(low_hz: float, high_hz: float) -> float:
        inside = (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
        return float(np.sqrt(np.median(power[:, inside].sum(axis=1))))

    mains_uv = max(rms_uv(hz - _MAINS_HALF_WIDTH_HZ, hz + _MAINS_HALF_WIDTH_HZ) for hz in _MAINS_HZ)
    return ElectrodeQuality(rms_uv(*_BAND_HZ), mains_uv, clipping=_clips(raw_uv[known], sfreq_hz))


def _clips(raw_uv: Floats, sfreq_hz: float) -> bool:
    """Whether the signal ever rests at its highest or lowest value."""
    if np.ptp(raw_uv) < _MIN_CLIPPED_RANGE_UV:
        return False
    n_samples = max(4, round(_CLIPPED_S * sfreq_hz))
    return any(
        np.convolve(raw_uv == rail_uv, np.ones(n_samples), "valid").max() >= n_samples
        for rail_uv in (raw_uv.min(), raw_uv.max())
    )
