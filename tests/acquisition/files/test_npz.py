import numpy as np
import pytest
from numpy.testing import assert_array_equal

from acquisition.errors import AcquisitionError
from acquisition.files import open_recording
from acquisition.types import Channel, Mark

TRIALS = np.sin(np.arange(120.0)).reshape(3, 2, 20)


@pytest.fixture
def opened(tmp_path):
    def save_and_open(**arrays):
        np.savez_compressed(tmp_path / "a.npz", **arrays)
        return open_recording(tmp_path / "a.npz")

    return save_and_open


def test_a_continuous_array_with_its_rate_names_and_unit(opened):
    recording = opened(eeg=TRIALS[0], fs=240, labels=["O1", "O2"], unit="µV")
    assert recording.channels == (Channel("O1", "uV"), Channel("O2", "uV"))
    assert (recording.sfreq_hz, recording.marks, recording.warnings) == (240, (), ())
    assert_array_equal(recording.read(0, 20), TRIALS[0].T)


def test_trials_are_joined_with_gaps(opened):
    recording = opened(X=TRIALS, y=[4, 5, 6])
    assert_array_equal(recording.read(0, 60), np.hstack(TRIALS).T)
    assert recording.marks == (Mark("bad", 19, "gap", 2), Mark("bad", 39, "gap", 2))
    assert "3 trial(s) of 2 channel(s)" in recording.warnings[0]


def test_trials_in_another_order_are_refused(opened):
    with pytest.raises(AcquisitionError, match="trials × channels × samples"):
        opened(X=TRIALS.transpose(0, 2, 1))


def test_pickles_are_never_loaded(opened, tmp_path):
    class Touch:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    recording = opened(eeg=TRIALS[0], notes=np.array([Touch()]))
    assert "left out: notes" in recording.warnings[0]
    assert not (tmp_path / "ran").exists()
