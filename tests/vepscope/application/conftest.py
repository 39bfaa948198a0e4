import subprocess
from types import SimpleNamespace

import pytest

from tests.doubles.operator import Operator, StandInStation
from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope.language import set_language
from vepscope.recording.detached import spool
from vepscope.recording.simulate import simulate


@pytest.fixture
def open_window(qtbot, monkeypatch, tmp_path):
    """Each call opens the application on the same account, and returns its operator."""
    operators = []
    monkeypatch.setenv("VEPSCOPE_ARCHIVE", str(tmp_path / "archive"))

    def open_window(**chosen):
        operators.append(Operator(qtbot, monkeypatch, tmp_path / "home", **chosen))
        return operators[-1]

    yield open_window
    for operator in operators:
        operator.course.send("stop")
        operator.leave()
    set_language("en")


@pytest.fixture
def operator(open_window):
    return open_window(rig="virtual")


@pytest.fixture
def stations(monkeypatch):
    """Every station that was started. None is a process."""
    started = []

    def start(command, **options):
        started.append(StandInStation(command, **options))
        return started[-1]

    monkeypatch.setattr(spool, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": start}))
    yield started
    for station in started:
        station.end()


@pytest.fixture(scope="session")
def two_runs(tmp_path_factory):
    """A session with two runs for each eye. Do not change it."""
    folder = tmp_path_factory.mktemp("two_runs") / "session"
    simulate(folder, rig(), protocol(seconds=10, runs=2), CLEAR_PATIENT, 1)
    return folder
