import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from acquisition.errors import AcquisitionError
from acquisition.files import open_recording
from acquisition.types import Channel

SAMPLES = np.sin(np.arange(200.0)).reshape(100, 2)


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            is_text = isinstance(value, str | list)
            if is_text:
                rows = [value] if isinstance(value, str) else value
                value = np.array([[ord(letter) for letter in row] for row in rows], np.uint16)
            file[name] = np.atleast_2d(value).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.fixture(params=[savemat, save_v73])
def opened(request, tmp_path):
    def save_and_open(**variables):
        request.param(tmp_path / "a.mat", variables)
        return open_recording(tmp_path / "a.mat")

    return save_and_open


def test_biopac_export(opened):
    recording = opened(
        data=SAMPLES,
        isi=0.5,
        isi_units="ms",
        labels=["EEG          ", "Digital input"],
        units=["micro V", "Volts  "],
        start_sample=0.0,
    )
    assert recording.channels == (
        Channel("EEG", "uV", "eeg"),
        Channel("Digital input", "V", "trigger"),
    )
    assert (recording.sfreq_hz, recording.warnings) == (2000, ())
    assert_array_equal(recording.read(0, 100), SAMPLES)


@pytest.mark.parametrize("array", [SAMPLES, SAMPLES.T])
def test_a_bare_array_says_nothing(opened, array):
    recording = opened(x=array)
    assert (recording.channels, recording.sfreq_hz) == ((Channel("1"), Channel("2")), None)
    assert_array_equal(recording.read(0, 100), SAMPLES)


def test_vectors_go_by_their_names(opened):
    recording = opened(Marker=np.zeros(100), oz=SAMPLES[:, 0], t=np.arange(100) / 500, unit="mV")
    assert recording.channels == (
        Channel("oz", "mV"),
        Channel("Marker", None, "trigger"),
        Channel("t", "s", "other"),
    )
    assert recording.sfreq_hz == 500


def test_fields_of_a_structure(tmp_path):
    labels = np.array(["O1", "O2"], dtype=object)
    savemat(tmp_path / "a.mat", {"rec": {"data": SAMPLES, "Fs": 256, "labels": labels}})
    recording = open_recording(tmp_path / "a.mat")
    assert (recording.channels, recording.sfreq_hz) == ((Channel("O1"), Channel("O2")), 256)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"fs": 250.0}, "no signal"),
        ({"x": np.ones((4, 5, 6))}, "3 dimensions"),
        ({"x": SAMPLES, "fs": 250.0, "srate": 500.0}, "different rates"),
    ],
)
def test_what_cannot_be_read_is_named(opened, variables, cause):
    with pytest.raises(AcquisitionError, match=cause):
        opened(**variables)
