from collections import Counter

import numpy as np
import pytest

from acquisition.files import open_recording
from acquisition.files.events import count_events, find_events, line_channels
from acquisition.files.triggers import find_triggers


def open_all(folder, pattern):
    paths = sorted(folder.glob(pattern))
    assert paths
    return map(open_recording, paths)


@pytest.mark.parametrize(
    ("name", "sfreq_hz", "n_samples", "n_channels", "n_events"),
    [
        ("vep-attys/vep.tsv", None, 20000, 3, 102),
        ("vep-attys/p300raw.tsv", None, 59460, 3, 14),
        ("vep-attys/fake_vep_eeg_with_ldr.tsv", None, 16460, 3, 44),
        ("formats/minimal.xdf", 10, 9, 3, 9),
        ("formats/clock_resets.xdf", pytest.approx(93, abs=0.5), 27815, 8, 175),
        ("formats/empty_streams.xdf", 1, 10, 1, 1),
        ("formats/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", 250, 22490, 25, 0),
        ("muse-ssvep/data_2017-09-14-21.20.04.csv", 256, 30732, 7, 32),
    ],
)
def test_figures(data, name, sfreq_hz, n_samples, n_channels, n_events):
    recording = open_recording(data / name)
    assert recording.sfreq_hz == sfreq_hz
    assert recording.read(0, recording.n_samples).shape == (n_samples, n_channels)
    assert count_events(recording) == n_events


def test_biopac_files_agree_with_bioread(data):
    import bioread

    for recording in open_all(data / "biopac-acq-versions", "*.acq"):
        samples = recording.read(0, recording.n_samples)
        stored = bioread.read_file(str(recording.path))
        assert (recording.sfreq_hz, recording.warnings) == (stored.samples_per_second, ())
        assert len({channel.name for channel in recording.channels}) == len(stored.channels)
        for column, channel in zip(samples.T, stored.channels, strict=True):
            own = column[:: channel.frequency_divider][: channel.point_count]
            np.testing.assert_array_equal(own, channel.data[: len(own)])


def test_biopac_digital_input(data):
    recording = open_recording(data / "biopac-acq-versions/bidsphysio_sample.acq")
    marks, _ = find_events(recording, 500, None)
    assert [mark.sample for mark in marks] == [300, 805, 1310, 1815, 2320]


def test_openbci_has_eight_eeg_channels(data):
    (recording,) = open_all(data / "formats", "OpenBCI*")
    assert [c.unit for c in recording.channels if c.kind == "eeg"] == ["uV"] * 8


def test_muse_jitter_makes_no_gaps(data):
    for recording in open_all(data / "muse-auditory-oddball", "*.csv"):
        assert (recording.sfreq_hz, recording.marks) == (256, ())
        assert {mark.label for mark in find_events(recording, 256, None)[0]} == {"1", "2"}


def test_resting_eeg_has_no_gaps_and_no_lines(data):
    for recording in open_all(data / "rest-unicorn-xdf", "*.xdf"):
        assert (recording.sfreq_hz, recording.warnings) == (250, ())
        assert line_channels(recording) == []
        for signal in recording.read(0, recording.n_samples).T[:8]:
            assert find_triggers(signal, 250) == ([], [])


def test_light_follows_its_marker_by_60_ms(data):
    (recording,) = open_all(data / "lsl-latency-xdf", "*.xdf")
    markers = np.array([mark.sample for mark in find_events(recording, 250, None)[0]])
    lights = np.array([mark.sample for mark in find_events(recording, 250, "1")[0]])
    delays_ms = 4 * (lights[np.searchsorted(lights, markers)] - markers)
    assert len(markers) == 100
    # The first sample past half height is up to a sample late.
    assert 60 <= np.median(delays_ms) <= 64
    assert delays_ms.std() < 3


def test_fif_events_are_picked_up(data):
    for recording in open_all(data / "ssvep-exoskeleton", "*_raw.fif"):
        assert (recording.sfreq_hz, len(recording.channels)) == (256, 8)
        assert Counter(mark.label for mark in recording.marks) == dict.fromkeys("1234", 8)
