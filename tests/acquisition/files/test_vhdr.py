import numpy as np
import pytest
from numpy.testing import assert_allclose

from acquisition import brainvision
from acquisition.errors import AcquisitionError
from acquisition.files import open_recording
from acquisition.types import Channel, Mark
from tests.acquisition.files.test_mne_formats import EEG_UV, STIMULI, microvolts, write_brainvision


def rewrite(path, old="", new="", encoding="utf-8"):
    path.write_text(path.read_text("utf-8").replace(old, new), encoding)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_again_by_an_editor(tmp_path, encoding):
    path = write_brainvision(tmp_path)
    rewrite(path, "Ch1=Oz", "Ch1=Señal", encoding)
    rewrite(path.with_suffix(".vmrk"), "Comment,BAD_blink", r"Comment,Ábrete\1 ojo", encoding)
    recording = open_recording(path)
    assert recording.channels == (Channel("Señal", "uV"),)
    assert recording.marks == (*STIMULI, Mark("stimulus", 2000, "Ábrete, ojo"))


def test_renamed_files_are_found_and_named(tmp_path):
    write_brainvision(tmp_path)
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("visita 1, José"))
    recording = open_recording(tmp_path / "visita 1, José.vhdr")
    assert_allclose(microvolts(recording), EEG_UV, atol=0.01)
    assert recording.marks[:6] == STIMULI
    assert "visita 1, José.eeg is read" in recording.warnings[0]
    with pytest.raises(AcquisitionError, match=r"Open visita 1, José\.vhdr"):
        open_recording(tmp_path / "visita 1, José.eeg")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("BinaryFormat", "UseBigEndianOrder=YES\nBinaryFormat", "UseBigEndianOrder=YES"),
        ("DataFormat", "DataType=FREQUENCYDOMAIN\nDataFormat", "FREQUENCYDOMAIN"),
        ("=MULTIPLEXED", "=VECTORIZED\nDataPoints=3000", "cannot be told apart"),
    ],
)
def test_what_mne_would_misread_is_refused(tmp_path, old, new, cause):
    path = write_brainvision(tmp_path)
    rewrite(path, old, new)
    with pytest.raises(AcquisitionError, match=cause):
        open_recording(path)


def test_a_cut_marker_file_keeps_its_whole_lines(tmp_path):
    markers = write_brainvision(tmp_path).with_suffix(".vmrk")
    markers.write_bytes(markers.read_bytes().partition(b"1607")[0] + b"16")
    recording = open_recording(tmp_path / "a.vhdr")
    assert recording.marks == STIMULI[:5]
    assert "1 line(s) of a.vmrk are damaged" in recording.warnings[0]


def test_a_sessions_rest_is_no_event(tmp_path):
    marks = (Mark("rest", 5, length=20), Mark("stimulus", 40, "3"))
    brainvision.create(tmp_path, [Channel("Oz", "uV")], 250.0, np.zeros((100, 1)))
    writer = brainvision.Writer(tmp_path, 1)
    writer.add_marks(marks)
    for file in writer.files:
        file.flush()
        file.close()
    assert open_recording(tmp_path / "eeg.vhdr").marks == marks
