import shutil

import pytest
from pypdf import PdfReader

from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope.clinic.report.pdf import write_copy
from vepscope.recording.simulate import simulate


@pytest.fixture(scope="session")
def two_runs(tmp_path_factory):
    """Runs 1 and 2 are the right eye's, and 3 and 4 the left's. The P100 is at 118 ms."""
    folder = tmp_path_factory.mktemp("two-runs") / "session"
    slow = rig(amplifier={"kind": "virtual", "sfreq_hz": 250})
    simulate(folder, slow, protocol(seconds=9, runs=2), CLEAR_PATIENT, 1)
    return folder


@pytest.fixture
def session(two_runs, tmp_path):
    return shutil.copytree(two_runs, tmp_path / "session")


@pytest.fixture
def words():
    """A PDF's text, with single spaces for all white space."""
    return lambda path: " ".join(
        word for page in PdfReader(path).pages for word in page.extract_text().split()
    )


@pytest.fixture
def printed(words, tmp_path):
    """The words of a review's report, which is left in `tmp_path` as copy.pdf."""

    def say(review, language=None):
        write_copy(review, tmp_path / "copy.pdf", language)
        return words(tmp_path / "copy.pdf")

    return say
