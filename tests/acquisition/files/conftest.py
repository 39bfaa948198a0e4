from pathlib import Path

import numpy as np
import pytest

from acquisition.files.assembly import assemble, rows_of
from acquisition.types import Channel


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name with a space and an accent."""

    def save(content, suffix=".csv", encoding="utf-8"):
        path = tmp_path / f"sesión uno{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def in_memory():
    """A recording at 1000 Hz of these signals, unnamed unless channels are given."""

    def make(signals, channels=None, marks=()):
        samples = np.column_stack(signals)
        channels = channels or [Channel("")] * len(signals)
        return assemble(Path("memory"), channels, 1000.0, len(samples), rows_of(samples), marks)

    return make


@pytest.fixture
def pulses():
    def make(onsets, width=1, level=1.0, n_samples=8000):
        signal = np.zeros(n_samples)
        for onset in onsets:
            signal[onset : onset + width] = level
        return signal

    return make
