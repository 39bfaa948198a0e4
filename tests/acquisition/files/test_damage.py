"""Every binary format, cut and damaged at seeded places."""

import gzip
import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from acquisition.errors import AcquisitionError
from acquisition.files import open_recording
from acquisition.files.events import count_events
from tests.acquisition.files.test_acq import acq
from tests.acquisition.files.test_matlab import SAMPLES, save_v73
from tests.acquisition.files.test_mne_formats import (
    write_brainvision,
    write_edf,
    write_eeglab,
    write_fif,
)
from tests.acquisition.files.test_xdf import TIMES_S, chunk, stream, xdf

VARIABLES = {"data": SAMPLES, "fs": 250.0}
NESTED = {"rec": VARIABLES | {"labels": np.array(["O1", "O2"], dtype=object)}}
XDF = xdf(TIMES_S[:300], TIMES_S[[10, 50]])
SAVERS = {
    "a.acq": lambda path: path.write_bytes(acq()),
    "a.xdf": lambda path: path.write_bytes(XDF),
    "a.xdfz": lambda path: path.write_bytes(gzip.compress(XDF, mtime=0)),
    "a.npz": lambda path: np.savez(path, **VARIABLES),
    "a.mat": lambda path: savemat(path, NESTED),
    "packed.mat": lambda path: savemat(path, NESTED, do_compression=True),
    "v73.mat": lambda path: save_v73(path, VARIABLES),
    "a.edf": lambda path: write_edf(path.parent),
    "a_raw.fif": lambda path: write_fif(path.parent),
    "a.set": lambda path: write_eeglab(path.parent),
    "a.vhdr": lambda path: write_brainvision(path.parent),
}


@pytest.fixture(params=SAVERS)
def path(request, tmp_path):
    SAVERS[request.param](tmp_path / request.param)
    return tmp_path / request.param


def samples_or_none(path):
    try:
        recording = open_recording(path)
        count_events(recording)
        return recording.read(0, recording.n_samples)
    except AcquisitionError as error:
        assert path.name in str(error)
        return None


def test_a_cut_file_gives_its_first_samples_or_a_clear_error(path):
    whole = samples_or_none(path)
    cut = path.with_suffix(".eeg") if path.suffix == ".vhdr" else path
    content = cut.read_bytes()
    for share in np.linspace(0.02, 0.98, 9):
        cut.write_bytes(content[: int(share * len(content))])
        if (samples := samples_or_none(path)) is not None:
            assert_array_equal(samples[:, 0], whole[: len(samples), 0])
            # BrainVision states no length, so only a marker past the end shows a cut.
            n_expected = 2000 if path.suffix == ".vhdr" else len(whole)
            assert len(samples) >= n_expected or open_recording(path).warnings


# MNE leaves a damaged FIF file open.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_damaged_file_gives_samples_or_a_clear_error(path, rng):
    content = path.read_bytes()
    for patch in [b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"9999", bytes(8), rng.bytes(40)] * 4:
        place = rng.integers(min(len(content), rng.choice([400, 4000]))) // 4 * 4
        path.write_bytes(content[:place] + patch + content[place + len(patch) :])
        samples = samples_or_none(path)
        assert samples is None or (samples.size and not np.isinf(samples).any())


def test_a_name_in_capitals_changes_nothing(path):
    whole = samples_or_none(path)
    assert whole is not None
    assert_array_equal(samples_or_none(path.rename(path.with_name(path.name.upper()))), whole)


def test_a_false_type_code_does_not_reach_scipy(tmp_path):
    savemat(tmp_path / "a.mat", {"data": SAMPLES})
    content = (tmp_path / "a.mat").read_bytes()
    values, false = (struct.pack("<II", kind, SAMPLES.nbytes) for kind in (9, 200))
    (tmp_path / "a.mat").write_bytes(content.replace(values, false))
    with pytest.raises(AcquisitionError, match="no known type"):
        open_recording(tmp_path / "a.mat")


def test_a_cut_compressed_xdf_keeps_its_start(saved):
    packed = gzip.compress(xdf())
    recording = open_recording(saved(packed[: len(packed) // 2], ".xdfz"))
    assert 1000 < recording.n_samples < 4000
    assert "cut short" in recording.warnings[0]


def test_an_xdf_chunk_with_a_false_count_is_skipped(saved):
    false = chunk(3, struct.pack("<IBI", 1, 4, 4_000_000_000))
    recording = open_recording(saved(XDF + false, ".xdf"))
    assert (recording.n_samples, len(recording.marks)) == (300, 2)
    assert "damaged" in recording.warnings[0]


def test_an_xdf_stream_left_on_its_own_clock_is_named(saved):
    markers = stream(1, "Markers", 0, TIMES_S[[10, 50]], ["1", "1"])
    markers = markers.replace(chunk(4, struct.pack("<Idd", 1, 100, 0)), b"")
    signal = stream(2, "EEG", 250, TIMES_S[:300], np.arange(300), offset_s=0.2)
    (warning,) = open_recording(saved(b"XDF:" + markers + signal, ".xdf")).warnings
    assert "'s1' has no clock offsets" in warning
