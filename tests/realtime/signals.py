"""Recordings with a known answer, made without the product's simulator."""

import numpy as np
from scipy.signal import lfilter

from acquisition.types import Mark
from realtime.engine import Engine
from realtime.settings import Group, Settings


def vep(times_ms, p100_ms):
    """Symmetric about `p100_ms`, so that its peak is exactly there."""

    def bump(lag_ms):
        return np.exp(-0.5 * ((times_ms - p100_ms - lag_ms) / 11) ** 2)

    return 9 * bump(0) - 4 * bump(-32) - 4 * bump(32)


def recording(
    seed=0, sfreq_hz=500, n_sweeps=40, p100_ms=100, gains=(1.0,), noise_uv=8.0, period_s=0.5
):
    """(n_samples, n_channels) in µV, and the stimulus marks."""
    rng = np.random.default_rng(seed)
    onsets = [round((2 + index * period_s) * sfreq_hz) for index in range(n_sweeps)]
    pole = np.exp(-2 * np.pi * 8 / sfreq_hz)
    white = rng.standard_normal((onsets[-1] + round(2.5 * sfreq_hz), len(gains)))
    eeg = noise_uv * lfilter([np.sqrt(1 - pole**2)], [1, -pole], white, axis=0)
    wave = np.outer(vep(np.arange(round(0.4 * sfreq_hz)) * 1000 / sfreq_hz, p100_ms), gains)
    for onset in onsets:
        eeg[onset : onset + len(wave)] += wave
    return eeg, [Mark("stimulus", onset, "1") for onset in onsets]


def settings(sfreq_hz=500, n_channels=1, **options):
    channels = tuple("ABCD"[:n_channels])
    return Settings(sfreq_hz, channels, {"1": Group("right", "1")}, **options)


def run(eeg, marks, sfreq_hz=500, **options):
    n_channels = eeg.shape[1] - options.get("photodiode", False)
    engine = Engine(settings(sfreq_hz, n_channels, **options))
    engine.add_marks(marks)
    engine.push(eeg)
    engine.finish()
    (result,) = engine.results()
    return result
