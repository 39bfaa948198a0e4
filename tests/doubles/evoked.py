"""Recordings with a known response, for the research methods."""

import numpy as np
from scipy import signal

FILE_FLAGS = ("--trigger", "trigger", "--json")


def bump(times_ms, centre_ms, width_ms):
    return np.exp(-0.5 * ((times_ms - centre_ms) / width_ms) ** 2)


def vep(times_ms, p100_ms=100):
    since_ms = times_ms - p100_ms
    return 6 * bump(since_ms, 0, 12) - 3 * bump(since_ms, -30, 10) - 3 * bump(since_ms, 40, 15)


def eeg(rng, shape, size_uv):
    """Noise that falls with frequency along the last axis."""
    noise = signal.lfilter([1], [1, -0.8], rng.standard_normal(shape))
    return size_uv * noise / noise.std()


def write_recording(path, uv, sfreq_hz, onsets, codes):
    """`uv` is (n_channels, n_samples), and its channels are named A, B and so on."""
    trigger = np.zeros(uv.shape[1])
    trigger[onsets] = codes
    labels = [*"ABCDEFGH"[: len(uv)], "trigger"]
    np.savez(path, data=np.vstack([uv, trigger]).T, fs=sfreq_hz, labels=labels, unit="uV")
    return path


def write_evoked(path, responses, codes, *, gains=(1,), noise_uv=5, sfreq_hz=250, gap_s=1, seed=0):
    """`responses` maps each code to a function of the time in ms. Channels have large offsets."""
    rng, step = np.random.default_rng(seed), round(gap_s * sfreq_hz)
    onsets = sfreq_hz + step * np.arange(len(codes))
    uv = eeg(rng, (len(gains), onsets[-1] + 2 * sfreq_hz), noise_uv)
    times_ms = np.arange(step) * 1000 / sfreq_hz
    for onset, code in zip(onsets, codes, strict=True):
        uv[:, onset : onset + step] += np.outer(gains, responses[code](times_ms))
    return write_recording(path, uv + rng.normal(0, 5e4, (len(uv), 1)), sfreq_hz, onsets, codes)
