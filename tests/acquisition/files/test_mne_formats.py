import edfio
import mne
import numpy as np
import pybv
import pytest
from eeglabio.raw import export_set
from numpy.testing import assert_allclose

from acquisition.errors import AcquisitionError
from acquisition.files import open_recording
from acquisition.files.events import find_events, read_events
from acquisition.types import MICROVOLTS_PER_UNIT, Mark

SFREQ_HZ = 250
EEG_UV = 20 * np.sin(np.arange(2500) / 9)
EVENTS = [101, 402, 703, 1004, 1305, 1606]
STIMULI = tuple(Mark("stimulus", sample, "2") for sample in EVENTS)
NOTES = [(sample / SFREQ_HZ, 0, "2") for sample in EVENTS] + [(8, 0.4, "BAD_blink")]


def write_edf(folder, *others, unit="uV", notes=NOTES):
    signal = edfio.EdfSignal(EEG_UV, SFREQ_HZ, label="Oz", physical_dimension=unit)
    annotations = [edfio.EdfAnnotation(*note) for note in notes]
    edfio.Edf([signal, *others], annotations=annotations).write(folder / "a.edf")
    return folder / "a.edf"


def write_brainvision(folder):
    events = [{"onset": sample, "description": 2} for sample in EVENTS]
    events.append({"onset": 2000, "duration": 100, "description": "BAD_blink", "type": "Comment"})
    pybv.write_brainvision(
        data=EEG_UV[None] / 1e6,
        sfreq=SFREQ_HZ,
        ch_names=["Oz"],
        fname_base="a",
        folder_out=folder,
        events=events,
    )
    return folder / "a.vhdr"


def write_fif(folder, notes=NOTES):
    info = mne.create_info(["Oz"], SFREQ_HZ, "eeg")
    raw = mne.io.RawArray(EEG_UV[None] / 1e6, info, first_samp=777, verbose="error")
    if notes:
        raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))
    raw.save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif"


def write_eeglab(folder, notes=NOTES):
    onsets_s, durations_s, texts = map(np.array, zip(*notes, strict=True))
    path = folder / "a.set"
    annotations = [texts.tolist(), onsets_s, durations_s]
    export_set(str(path), np.tile(EEG_UV, (2, 1)) / 1e6, SFREQ_HZ, ["Oz", "O1"], None, annotations)
    return path


def microvolts(recording):
    scale = MICROVOLTS_PER_UNIT[recording.channels[0].unit]
    return recording.read(0, recording.n_samples)[:, 0] * scale


@pytest.mark.parametrize("write", [write_edf, write_brainvision, write_fif, write_eeglab])
def test_signal_events_and_bad_stretches(tmp_path, capfd, write):
    recording = open_recording(write(tmp_path))
    assert (recording.sfreq_hz, recording.channels[0].name) == (SFREQ_HZ, "Oz")
    assert_allclose(microvolts(recording), EEG_UV, atol=0.01)
    assert recording.marks == (*STIMULI, Mark("bad", 2000, "BAD_blink", 100))
    assert recording.warnings == ()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("write", "suffix"), [(write_edf, ".edf"), (write_brainvision, ".eeg"), (write_fif, ".fif")]
)
def test_a_cut_file_keeps_its_first_samples(tmp_path, write, suffix):
    path = write(tmp_path)
    content = path.with_suffix(suffix).read_bytes()
    path.with_suffix(suffix).write_bytes(content[: len(content) * 2 // 3])
    recording = open_recording(path)
    assert 1000 < recording.n_samples < 2000
    assert_allclose(microvolts(recording), EEG_UV[: recording.n_samples], atol=0.01)
    assert recording.warnings


@pytest.mark.parametrize(
    "suffix", [".edf", ".bdf", ".vhdr", ".fif", ".set", ".mat", ".xdf", ".acq"]
)
def test_another_format_under_the_name_is_refused(saved, rng, suffix):
    with pytest.raises(AcquisitionError, match="cannot be read as"):
        open_recording(saved(rng.bytes(5000), suffix))


@pytest.mark.parametrize(
    ("written", "unit"), [("", None), ("UV", "uV"), ("mV", "mV"), ("nV", "nV")]
)
def test_edf_values_are_in_the_unit_of_the_header(tmp_path, written, unit):
    recording = open_recording(write_edf(tmp_path, unit=written))
    assert recording.channels[0].unit == unit
    assert_allclose(recording.read(0, 2500)[:, 0], EEG_UV, atol=0.01)


def test_edf_with_mixed_rates(tmp_path, pulses):
    codes = pulses([100, 300], 5, 1, 1250) + pulses([200], 5, 7, 1250)
    slow = edfio.EdfSignal(np.arange(1000.0), 100, label="Oz")
    path = write_edf(tmp_path, edfio.EdfSignal(codes, 125, label="Trigger"), slow, notes=[])
    recording = open_recording(path)
    marks, _ = find_events(recording, SFREQ_HZ, None)
    assert [(mark.sample, mark.label) for mark in marks] == [(200, "1"), (400, "7"), (600, "1")]
    assert_allclose(recording.read(0, 2400)[:, 2], np.arange(2400) / 2.5, atol=0.02)
    assert_allclose(microvolts(recording), EEG_UV, atol=0.01)


def test_discontinuous_edf(tmp_path):
    path = write_edf(tmp_path, notes=[(1.5, None, "a"), (9.5, None, "b")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(content.replace(b"+9\x14\x14\x00+9.5", b"+21\x14\x14\x00+21"))
    assert open_recording(path).marks == (
        Mark("stimulus", 375, "a"),
        Mark("bad", 2249, "gap", 2),
        Mark("stimulus", 2250, "b"),
    )


def test_biosemi_status(tmp_path, pulses):
    status = pulses(EVENTS, 3, 2, 2500) + 0x10FF00 + 0x10000 * (np.arange(2500) < 250)
    signals = [
        edfio.BdfSignal(EEG_UV, SFREQ_HZ, label="Oz", physical_dimension="uV"),
        edfio.BdfSignal(status, SFREQ_HZ, label="Status", physical_range=(-(2**23), 2**23 - 1)),
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    recording = open_recording(tmp_path / "a.bdf")
    assert_allclose(microvolts(recording), EEG_UV, atol=0.01)
    assert tuple(find_events(recording, SFREQ_HZ, None)[0]) == STIMULI


def test_a_new_brainvision_segment_is_a_gap(tmp_path):
    path = write_brainvision(tmp_path)
    with path.with_suffix(".vmrk").open("a") as markers:
        markers.write("Mk20=New Segment,,901,1,0\n")
    assert Mark("bad", 899, "gap", 2) in open_recording(path).marks


def test_an_eeglab_boundary_is_a_gap_whatever_was_cut_out(tmp_path):
    path = write_eeglab(tmp_path, [(0.4, 0, "1"), (900.5 / SFREQ_HZ, 3, "boundary")])
    assert open_recording(path).marks[1:] == (Mark("bad", 900, "gap", 2),)


def test_fif_events_count_from_the_first_sample(tmp_path):
    path = write_fif(tmp_path, notes=[])
    mne.write_events(tmp_path / "a-eve.fif", np.array([[777 + s, 0, 2] for s in EVENTS]))
    recording = open_recording(path)
    assert recording.marks == STIMULI
    assert tuple(read_events(tmp_path / "a-eve.fif", recording, SFREQ_HZ)) == STIMULI
    with pytest.raises(AcquisitionError, match="--events"):
        open_recording(tmp_path / "a-eve.fif")
