"""What the counting amplifiers send. The count starts from 0 at each `open`."""

import time

import numpy as np
import pytest

from acquisition.errors import AcquisitionError

PATIENCE_S = 20


def trigger_word(count):
    """The digital inputs at a sample: steady for five samples, and in time every word."""
    return np.asarray(count).astype(int) // 5 * 37 % 256


def analog_value(number, count):
    """Analog input 1 is the count, input 2 the count plus 0.01, and so on."""
    return count + (number - 1) / 100


def expected_rows(n_samples, analog_inputs=(1, 2)):
    count = np.arange(n_samples)
    return np.column_stack([*(analog_value(n, count) for n in analog_inputs), trigger_word(count)])


def read_rows(source, n_samples):
    """Read until there are at least `n_samples` rows."""
    blocks = []
    deadline_s = time.perf_counter() + PATIENCE_S
    while sum(map(len, blocks)) < n_samples:
        assert time.perf_counter() < deadline_s, "the source fell silent"
        blocks.append(source.read(1.0).samples)
    return np.concatenate(blocks)


def read_until_error(source, match):
    """Return the rows that come before the expected error."""
    blocks = []
    deadline_s = time.perf_counter() + PATIENCE_S
    with pytest.raises(AcquisitionError, match=match):
        while time.perf_counter() < deadline_s:
            blocks.extend(source.read(1.0).samples)
    return np.array(blocks)
