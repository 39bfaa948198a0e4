import numpy as np
import pytest

from acquisition.errors import AcquisitionError
from acquisition.files.events import count_events, find_events, line_channels, read_events
from acquisition.types import Channel, Mark

ONSETS = list(range(500, 7500, 125))
TRIGGER = Channel("Trigger", None, "trigger")


def samples(marks):
    return [mark.sample for mark in marks]


@pytest.fixture
def eeg(rng):
    """Three channels with blinks."""
    blink = 300 * np.hanning(250)
    blinks = np.convolve(np.arange(8000) % 1100 == 400, blink, "same")
    return list(rng.normal(0, 8, (3, 8000)) + blinks)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("contrast", [3, 4])
def test_contrast_and_sector_lines_are_recognised(in_memory, eeg, pulses, rng, noise, contrast):
    lines = [pulses(ONSETS[::2], 125, 5), pulses(ONSETS[::8], 10, 5)]
    lines = [line + rng.normal(0, noise, 8000) for line in lines]
    recording = in_memory(eeg + (lines if contrast == 3 else lines[::-1]))
    marks, warnings = find_events(recording, 1000, None)
    assert line_channels(recording) == [3, 4]
    assert samples(marks) == ONSETS
    assert f"Channel {contrast + 1} is taken as the contrast line" in warnings[-1]


def test_several_candidates_need_a_choice(in_memory, eeg, pulses):
    recording = in_memory([eeg[0], pulses(ONSETS), pulses(ONSETS[::8])])
    with pytest.raises(AcquisitionError, match=r"2, 3.*--trigger"):
        find_events(recording, 1000, None)
    assert count_events(recording) is None
    assert samples(find_events(recording, 1000, "3")[0]) == ONSETS[::8]


@pytest.mark.parametrize("trigger", [None, "1"])
def test_eeg_holds_no_events(in_memory, eeg, trigger):
    with pytest.raises(AcquisitionError, match="--trigger"):
        find_events(in_memory(eeg), 1000, trigger)


def test_a_silent_trigger_channel_counts_zero(in_memory, eeg):
    assert count_events(in_memory(eeg)) is None
    assert count_events(in_memory([np.zeros(100)], [TRIGGER])) == 0


def test_own_marks_come_before_a_channel(in_memory, pulses):
    own = [Mark("stimulus", sample, "a") for sample in range(100, 1000, 100)]
    marks, warnings = find_events(in_memory([pulses(ONSETS)], [TRIGGER], own), 1000, None)
    assert marks == own
    assert "--trigger" in warnings[0]


def test_notes_do_not_come_before_a_channel(in_memory, pulses):
    notes = [Mark("stimulus", 10, "start"), Mark("stimulus", 900, "moved")]
    marks, warnings = find_events(in_memory([pulses(ONSETS)], [TRIGGER], notes), 1000, None)
    assert samples(marks) == ONSETS
    assert "notes" in warnings[0]


@pytest.mark.parametrize(
    ("channel", "level", "label"), [(Channel("Marker"), 5, "5"), (Channel("A", "mV"), 5000, "1")]
)
def test_the_channel_tells_codes_from_voltages(in_memory, pulses, channel, level, label):
    marks, _ = find_events(in_memory([pulses(ONSETS, 3, level)], [channel]), 1000, "1")
    assert {mark.label for mark in marks} == {label}


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\n1.5\tn/a\t1\n2.125\t0\tleft\n",
        "Events by onset\r\n\r\nTrial_Type;ONSET;\r\nleft;2,125;\r\n;;\r\n1,0;1,5;\r\n",
        '"onset","trial_type"\n"1,5",1.0\n"2,125",left\n',
        "onset value\n1.5 1\n2.125 left\n",
    ],
)
def test_event_tables(in_memory, eeg, saved, text):
    marks = read_events(saved(text, ".tsv", "utf-16"), in_memory(eeg), 1000)
    assert marks == [Mark("stimulus", 1500, "1"), Mark("stimulus", 2125, "left")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,type\n1,1\n", "no column named onset"),
        ("onset,trial_type\n", "no events"),
        ("onset,trial_type\n1.5,a\nn/a,a\n", "Line 3"),
        ("onset,trial_type\n1,5,a\n", "decimal comma"),
        ("onset\n1500\n2500\n", "outside the recording"),
    ],
)
def test_bad_event_tables(in_memory, eeg, saved, text, cause):
    with pytest.raises(AcquisitionError, match=cause):
        read_events(saved(text), in_memory(eeg), 1000)
