import numpy as np
import pytest
from numpy.testing import assert_array_equal

from acquisition.errors import AcquisitionError
from acquisition.files.triggers import find_triggers, trigger_words
from acquisition.types import Channel

ONSETS = list(range(300, 7800, 250))


def found(signal, edges="auto", sfreq_hz=1000):
    return [mark.sample for mark in find_triggers(signal, sfreq_hz, edges)[0]]


def labels(signal):
    return [mark.label for mark in find_triggers(signal, 1000)[0]]


@pytest.mark.parametrize("noise", [0, 0.002, 0.2])
@pytest.mark.parametrize("width", [1, 10, 80])
@pytest.mark.parametrize("active_low", [False, True])
def test_pulses(pulses, rng, width, noise, active_low):
    signal = pulses(ONSETS, width, 5) + rng.normal(0, noise, 8000)
    signal = 5 - signal if active_low else signal
    assert found(signal) == ONSETS
    assert set(labels(signal)) == {"1"}


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_toggling_line_gives_both_edges_and_says_so(pulses, rng, noise):
    signal = pulses(ONSETS[::2], 250, 5, 30_000) + rng.normal(0, noise, 30_000)
    marks, warnings = find_triggers(signal, 1000)
    assert [mark.sample for mark in marks] == ONSETS
    assert "toggle" in warnings[0]
    assert found(signal, "rising") == ONSETS[::2]
    assert found(signal, "falling") == ONSETS[1::2]


def test_slow_noisy_edges_count_once_at_half_height(pulses, rng):
    signal = np.convolve(pulses(ONSETS, 70), np.ones(21) / 21, "same") + rng.normal(0, 0.05, 8000)
    misses = np.array(found(signal)) - ONSETS
    assert np.abs(misses).max() <= 3
    assert abs(misses.mean()) < 0.6


def test_a_bouncing_edge_counts_once(pulses):
    signal = pulses(ONSETS, 40, 5)
    signal[np.add(ONSETS, 1)] = 0
    assert found(signal, sfreq_hz=2000) == ONSETS


def test_a_spike_does_not_hide_the_pulses(pulses, rng):
    signal = pulses(ONSETS, 10) + rng.normal(0, 0.01, 8000)
    signal[ONSETS[3] + 4] = 40
    assert found(signal) == ONSETS


def test_a_flickering_last_digit_makes_no_codes(pulses, rng):
    assert found(pulses(ONSETS, 10, 1020) + (rng.random(8000) < 0.05)) == ONSETS


def test_a_pulse_under_way_at_the_start_is_no_event(pulses):
    assert found(pulses([0, *ONSETS], 10)) == ONSETS


@pytest.mark.parametrize("offset", [0, 0xFF00, 0x10FF00, -0x700000])
def test_codes_under_status_bits(pulses, offset):
    signal = pulses(ONSETS[::2], 4, 1) + pulses(ONSETS[1::2], 4, 12) + offset
    if offset:
        signal[:1000] += 0x10000
    assert found(signal) == ONSETS
    assert labels(signal) == ["1", "12"] * 15


def test_a_single_code_keeps_its_number(pulses):
    assert set(labels(pulses(ONSETS, 1, 2))) == {"2"}


def test_lines_that_switch_a_sample_apart_give_one_code(pulses):
    signal = pulses(ONSETS, 8, 1) + pulses(np.add(ONSETS, 1), 8, 2)
    assert found(signal) == ONSETS
    assert set(labels(signal)) == {"3"}


def test_held_codes():
    signal = np.repeat([0, 1, 2, 1, 3, 1, 3, 2, 1, 2, 3, 1], 100)
    assert found(signal) == list(range(100, 1200, 100))


def test_an_edge_in_a_gap_is_left_out(pulses):
    signal = pulses(ONSETS, 20)
    signal[ONSETS[0] - 5 : ONSETS[0] + 5] = signal[ONSETS[1] + 5] = np.nan
    marks, warnings = find_triggers(signal, 1000)
    assert [mark.sample for mark in marks] == ONSETS[1:]
    assert "missing" in warnings[0]


NOISES = {
    "flat": lambda rng, n: np.full(n, 5.0),
    "missing": lambda rng, n: np.full(n, np.nan),
    "white": lambda rng, n: rng.normal(size=n),
    "uniform": lambda rng, n: rng.random(n),
    "spiky": lambda rng, n: rng.standard_t(3, n),
    "drift": lambda rng, n: rng.normal(size=n).cumsum(),
    "rounded": lambda rng, n: rng.normal(size=n).round(),
    "last digit": lambda rng, n: rng.normal(0, 0.25, n).round() * 0.000305,
    "last digit, one way": lambda rng, n: (rng.random(n) < 0.05) * 0.000305,
    "mains": lambda rng, n: np.sin(np.arange(n) * 2 * np.pi / 5 + 1) + rng.normal(0, 0.01, n),
    "slow wave": lambda rng, n: np.sin(np.arange(n) / 30) + rng.normal(0, 0.01, n),
}


@pytest.mark.parametrize("name", NOISES)
def test_noise_gives_no_events(rng, name):
    assert [found(NOISES[name](rng, 20_000)) for _ in range(10)] == [[]] * 10


@pytest.fixture
def words(rng):
    return np.repeat(rng.integers(0, 256, 100), 20).astype(np.uint8)


def test_words_from_one_channel(in_memory, words, rng):
    recording = in_memory(
        [rng.normal(size=2000), words], [Channel("Oz"), Channel("T", None, "trigger")]
    )
    assert_array_equal(trigger_words(recording, None), words)
    assert_array_equal(trigger_words(recording, ["2"]), words)
    with pytest.raises(AcquisitionError, match="--trigger"):
        trigger_words(recording, ["Oz"])


@pytest.mark.parametrize("label", ["Digital (STP Input {})", "Digital input (CH3{})", "D{}"])
def test_digital_inputs_go_by_number(in_memory, words, label):
    bits = [3, 0, 7, 1, 6, 5, 4]
    channels = [Channel(label.format(bit), "V") for bit in bits]
    recording = in_memory([5.0 * (words >> bit & 1) for bit in bits], channels)
    assert_array_equal(trigger_words(recording, None), words & 0b11111011)


def test_named_lines_may_be_noisy_or_never_move(in_memory, words, rng):
    lines = [5.0 * (words & 1), np.zeros(2000), np.full(2000, 5.0)]
    recording = in_memory([line + rng.normal(0, 0.02, 2000) for line in lines])
    assert_array_equal(trigger_words(recording, ["1", "2", "3"]), words & 1 | 4)


def test_unnumbered_lines_must_be_named(in_memory, words):
    recording = in_memory([words & 1, words >> 7], [Channel("Digital input")] * 2)
    with pytest.raises(AcquisitionError, match="--trigger"):
        trigger_words(recording, None)
