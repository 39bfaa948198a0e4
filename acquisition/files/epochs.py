"""Epochs and averages as a recording, and a form of it that can be filtered."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import assemble, rows_of
from acquisition.recording import Epochs, Recording
from acquisition.types import Channel, Floats, Mark

# A recording this short, with no events, can only be an average.
LONGEST_AVERAGE_S = 2.1
_FADE_S, _APART_S = 0.25, 0.75


def from_epochs(
    path: Path,
    channels: Sequence[Channel],
    sfreq_hz: float,
    values: Floats,
    epochs: Epochs,
    warnings: Iterable[str] = (),
) -> Recording:
    """`values` are (n_epochs, n_channels, n_times)."""
    samples = values.transpose(0, 2, 1).reshape(-1, values.shape[1])
    zero = round(-epochs.start_s * sfreq_hz)
    marks = (
        Mark("stimulus", i * epochs.n_times + zero, name) for i, name in enumerate(epochs.labels)
    )
    recording = assemble(path, channels, sfreq_hz, len(samples), rows_of(samples), marks, warnings)
    return replace(recording, epochs=epochs)


def spaced_out(recording: Recording, sfreq_hz: float, speed: float = 1.0) -> Recording:
    """Each epoch by itself, fading out as its mirror image, so that no filter rings across a join.

    What lies between the epochs is made up, so no sweep may reach into it. A response that is
    `speed` times quicker than a VEP needs that much less room.
    """
    epochs = recording.epochs
    assert epochs
    n_times, apart = epochs.n_times, round(_APART_S / speed * sfreq_hz)
    fade = min(round(_FADE_S / speed * sfreq_hz), n_times - 1)
    stride, zero = n_times + 2 * apart, round(-epochs.start_s * sfreq_hz)
    if stride * len(epochs.labels) > 100 * recording.n_samples or fade < 2:
        raise AcquisitionError(
            "The epochs of {path} are too short to hold a response. Cut them from -100 to 400 ms "
            "or more.",
            path=recording.path,
        )
    taper = np.hanning(2 * fade + 2)[1:-1, None]

    def spaced(index: int) -> Floats:
        samples = recording.read(index * n_times, (index + 1) * n_times)
        samples = np.pad(samples - samples.mean(axis=0), ((fade, fade), (0, 0)), "reflect")
        samples[:fade] *= taper[:fade]
        samples[-fade:] *= taper[fade:]
        return np.pad(samples, ((apart - fade,) * 2, (0, 0)))

    def read(start: int, stop: int) -> Floats:
        start, stop = max(0, start), min(stop, stride * len(epochs.labels))
        pieces = [spaced(index) for index in range(start // stride, -(-stop // stride))]
        joined = np.vstack([np.empty((0, len(recording.channels))), *pieces])
        return joined[start % stride :][: max(0, stop - start)]

    marks = (
        Mark("stimulus", i * stride + apart + zero, name) for i, name in enumerate(epochs.labels)
    )
    return replace(recording, n_samples=stride * len(epochs.labels), read=read, marks=tuple(marks))
