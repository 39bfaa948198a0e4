"""Judge each electrode from a few seconds of its raw samples, before a test begins."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.parameters.signal import Electrode, Filter

Fault = Literal["flat", "clipping", "off", "large", "small", "bridged", "mains", "noise"]
WINDOW_S = Electrode.window_s


@dataclass(frozen=True)
class ElectrodeQuality:
    """`noise_uv` is the RMS over 1–40 Hz, and `mains_uv` that of the stronger of 50 and 60 Hz."""

    noise_uv: float
    mains_uv: float
    flat: bool = False
    clipping: bool = False
    bridged_to: str | None = None

    @property
    def fault(self) -> Fault | None:
        """The most urgent fault, if any."""
        faults: dict[Fault, bool] = {
            "flat": self.flat,
            "clipping": self.clipping,
            "off": self.mains_uv > max(Electrode.open_mains_uv, self.noise_uv),
            "large": self.noise_uv > Electrode.eeg_range_uv[1],
            "small": self.noise_uv < Electrode.eeg_range_uv[0],
            "bridged": self.bridged_to is not None,
            "mains": self.mains_uv > Electrode.max_mains_uv,
            "noise": self.noise_uv > Electrode.max_noise_uv,
        }
        return next((fault for fault, holds in faults.items() if holds), None)

    @property
    def verdict(self) -> str:
        """The fault and its remedy, for the operator."""
        return {
            None: Message("Good"),
            "flat": Message("Flat: check the lead"),
            "clipping": Message("Clipping: press it on, or lower the gain"),
            "off": Message("Off: fix it, the reference and the ground"),
            "large": Message("Too large: press it on, and check the unit"),
            "small": Message("Too small: check the gain and the unit"),
            "bridged": Message("Bridged to {name}: wipe the paste between", name=self.bridged_to),
            "mains": Message("Mains hum: add paste, move cables"),
            "noise": Message("Noisy: relax the jaw and neck"),
        }[self.fault]


def measure_electrodes(
    raw_uv: Mapping[str, Floats], sfreq_hz: float
) -> dict[str, ElectrodeQuality]:
    """Check each (n_samples,) channel, and test it for a bridge to its most correlated one."""
    found = {name: measure_electrode(uv, sfreq_hz) for name, uv in raw_uv.items()}
    live = [name for name, quality in found.items() if not quality.flat]
    if len(live) < 2:
        return found
    correlations = np.corrcoef([np.nan_to_num(np.diff(raw_uv[name])) for name in live])
    np.fill_diagonal(correlations, -np.inf)
    for name, row in zip(live, correlations, strict=True):
        other = live[int(np.argmax(row))]
        apart = measure_electrode(raw_uv[name] - raw_uv[other], sfreq_hz)
        if apart.noise_uv < Electrode.bridged_share * found[name].noise_uv:
            found[name] = replace(found[name], bridged_to=other)
    return found


def measure_electrode(raw_uv: Floats, sfreq_hz: float) -> ElectrodeQuality:
    """From one channel's newest samples, unfiltered. Missing ones are NaN, and count as flat."""
    newest_uv = raw_uv[-round(Electrode.flat_s * sfreq_hz) :]
    newest_uv = newest_uv[np.isfinite(newest_uv)]
    if len(newest_uv) < 2 or newest_uv.std() < Electrode.flat_uv:
        return ElectrodeQuality(0.0, 0.0, flat=True)
    steps = np.arange(len(raw_uv))
    known = np.isfinite(raw_uv)
    filled_uv = np.interp(steps, steps[known], raw_uv[known])
    length = min(len(steps), round(Electrode.segment_s * sfreq_hz))
    stretches_uv = sliding_window_view(filled_uv, length)[:: -max(1, length // 2)]
    line = np.vander(steps[:length], 2)
    level_uv = stretches_uv - (line @ np.linalg.lstsq(line, stretches_uv.T)[0]).T
    taper = np.hanning(length + 2)[1:-1]
    power = 2 * np.abs(np.fft.rfft(level_uv * taper)) ** 2 / (length * (taper**2).sum())
    frequencies_hz = np.fft.rfftfreq(length, 1 / sfreq_hz)

    def rms_uv(low_hz: float, high_hz: float) -> float:
        inside = (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
        return float(np.sqrt(np.median(power[:, inside].sum(axis=1))))

    half_hz = Electrode.mains_half_width_hz
    mains_uv = max(rms_uv(hz - half_hz, hz + half_hz) for hz in Filter.mains_hz)
    clipping = _clips(raw_uv[known], sfreq_hz)
    return ElectrodeQuality(rms_uv(*Electrode.band_hz), mains_uv, clipping=clipping)


def _clips(raw_uv: Floats, sfreq_hz: float) -> bool:
    """Whether the signal ever rests at its highest or lowest value."""
    if np.ptp(raw_uv) < Electrode.min_clipped_range_uv:
        return False
    n_samples = max(4, round(Electrode.clipped_s * sfreq_hz))
    return any(
        np.convolve(raw_uv == rail_uv, np.ones(n_samples), "valid").max() >= n_samples
        for rail_uv in (raw_uv.min(), raw_uv.max())
    )
