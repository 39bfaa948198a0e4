import sys

import pytest

from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope.cli.main import main
from vepscope.recording.simulate import simulate


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A finished session of 30 s per eye, with a few late frames. Do not change it."""
    folder = tmp_path_factory.mktemp("simulated") / "session"
    simulate(folder, rig(), protocol(seconds=30), CLEAR_PATIENT, 1, late_frame_share=0.002)
    return folder


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command in this process, check its exit status, and return (stdout, stderr)."""

    def run(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["vepscope", *map(str, words)])
        with pytest.raises(SystemExit) as end:
            main()
        out, err = capsys.readouterr()
        assert (end.value.code or 0) == status, err
        return out, err

    return run
