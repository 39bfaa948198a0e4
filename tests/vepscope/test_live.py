"""Real sessions on the virtual rig, and everything that can end one."""

import json
import multiprocessing
import os
import signal
import subprocess
import time
from dataclasses import replace

import mne
import numpy as np
import pytest

from acquisition.types import Mark
from tests.doubles.desktop import kill_family, press_escape
from tests.doubles.rigs import (
    CLEAR_PATIENT,
    command,
    protocol,
    rig,
    save,
    vepscope,
    vepscope_json,
    wait_until,
    without_screen,
)
from vepscope import Options, analyze
from vepscope.errors import VepscopeError
from vepscope.recording.engine_process import Follower
from vepscope.recording.live import Request, record
from vepscope.recording.virtual.amplifier import VirtualAmplifier
from vepscope.recording.workers import Worker
from vepscope.recording.writer import SessionWriter
from vepscope.storage import flips, folder

# Run by every Python process of the demo. The window's link to X11 is not Python's.
TELL_OF_SOCKETS = """
import sys
sys.addaudithook(lambda event, _: event == "socket.__new__" and print("SOCKET", file=sys.stderr))
print("WATCHING", file=sys.stderr)
"""


@pytest.mark.screen
def test_the_demo_finds_its_latency_with_no_socket_and_analyze_agrees(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(TELL_OF_SOCKETS)
    options = ("--seconds", 15, "--p100-ms", 141, "--seed", 3, "--out", tmp_path / "s", "--json")
    done = vepscope("demo", *options, env=without_screen() | {"PYTHONPATH": str(tmp_path)})
    assert done.stderr.count("WATCHING") >= 3
    assert "SOCKET" not in done.stderr
    live = json.loads(done.stdout)
    assert "Stimulating" in done.stderr
    assert [result["eye"] for result in live["results"]] == ["right", "left"]
    for result in live["results"]:
        assert result["peaks"]["P100"]["latency_ms"] == pytest.approx(141, abs=5)
    assert live == vepscope_json("analyze", tmp_path / "s")
    assert live == json.loads((tmp_path / "s" / "results.json").read_text())


def log_of(session):
    path = session / folder.FRAMES
    return flips.read_log(path) if path.exists() else []


def has_shown(session, block, changes):
    return any((flip.block, flip.changes) == (block, changes) for flip in log_of(session))


@pytest.fixture
def start_demo(tmp_path):
    """The demo in a process group of its own."""
    started = []

    def start(*options):
        words = command("demo", "--no-camera", "--out", tmp_path / "s", *options)
        started.append(subprocess.Popen(words, stdin=subprocess.DEVNULL, start_new_session=True))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            kill_family(process.pid)
        process.wait()


def test_after_every_process_is_killed_the_folder_opens_and_resumes(x_screen, start_demo, tmp_path):
    session = tmp_path / "s"
    demo = start_demo("--seconds", 3)
    wait_until(lambda: has_shown(session, 2, 2))
    with pytest.raises(VepscopeError, match="another vepscope"), folder.locked(session):
        pass
    killed_s = time.perf_counter()
    kill_family(demo.pid)
    demo.wait()

    before = (session / "eeg.eeg").read_bytes()
    raw = mne.io.read_raw(session / "eeg.vhdr", verbose="error")
    assert np.array_equal(raw.get_data("COUNTER")[0], np.arange(raw.n_times))
    assert np.fromfile(session / folder.STAMPS)[-1] > killed_s - 1
    assert "incomplete: 1 of 2" in " ".join(analyze(session).warnings)

    resumed = vepscope_json("record", "--resume", session, "--headless", "--auto-start")
    assert {flip.block for flip in log_of(session) if flip.take == 2} == {2}
    right, left = (result["n_sweeps"] + result["n_rejected"] for result in resumed["results"])
    assert right == 6
    assert 6 < left <= 12
    assert "incomplete" not in " ".join(resumed["warnings"])
    assert (session / "eeg.eeg").read_bytes().startswith(before)
    recording = folder.open_session(session)
    assert Mark("bad", raw.n_times, "gap") in recording.marks
    assert len(np.fromfile(session / folder.STAMPS)) == recording.n_samples
    assert "is complete" in vepscope("record", "--resume", session, status=2).stderr


@pytest.mark.parametrize(
    "how", ["escape", pytest.param("ctrl+c", marks=pytest.mark.linux("process groups"))]
)
def test_stopping_blanks_the_screen_and_keeps_the_data(x_screen, start_demo, tmp_path, how):
    session = tmp_path / "s"
    demo = start_demo("--seconds", 60)
    wait_until(lambda: has_shown(session, 1, 3))
    if how == "escape":
        press_escape()
    else:
        os.killpg(demo.pid, signal.SIGINT)
    assert demo.wait() == 0
    *_, last_shown, last = log_of(session)
    assert (last_shown.phase, last.phase, last.word) == ("stimulus", "stopped", 0)
    (result,) = json.loads((session / "results.json").read_text())["results"]
    assert 3 <= result["n_sweeps"] + result["n_rejected"] < 60


def kill(name):
    (child,) = (child for child in multiprocessing.active_children() if child.name == name)
    child.kill()


def test_a_dead_engine_or_panel_is_an_alarm_and_costs_no_sample(x_screen, tmp_path):
    victims, statuses = ["analysis", "panel"], []

    def sabotage(status, snapshot):
        statuses.append(status)
        if victims and status.triggers and status.triggers[0] >= 2:
            kill(victims.pop())

    chosen = protocol(seconds=4, eyes=["right"])
    outcome = record(Request(tmp_path / "s", rig(), chosen, "P1", auto_start=True), sabotage)
    assert outcome.failure is None
    assert sorted(alarm.split(".")[0] for alarm in statuses[-1].alarms) == [
        "The analysis process died",
        "The panel process died",
    ]
    assert statuses[-1].triggers == (8, 8)
    assert outcome.analysis.to_json() == analyze(tmp_path / "s").to_json()
    recording = folder.open_session(tmp_path / "s")
    assert set(np.diff(recording.read(0, recording.n_samples)[:, -2])) == {1}


def test_a_dead_stimulus_ends_the_session_with_its_reason(x_screen, tmp_path):
    victims = ["stimulus"]

    def sabotage(status, snapshot):
        if victims and status.triggers and status.triggers[0] >= 2:
            kill(victims.pop())

    request = Request(tmp_path / "s", rig(), protocol(), "P1", panel=False, auto_start=True)
    outcome = record(request, sabotage)
    assert outcome.failure == "The stimulus process died."
    assert outcome.failure in outcome.analysis.warnings


def test_an_amplifier_that_starts_on_its_rail_is_given_time(x_screen, tmp_path, monkeypatch):
    settled, n_given = VirtualAmplifier.samples_until, [0]

    def settling(amplifier, time_s):
        chunk = settled(amplifier, time_s)
        age_s = (n_given[0] + np.arange(len(chunk.samples)))[:, None] / amplifier.info.sfreq_hz
        n_given[0] += len(chunk.samples)
        eeg = chunk.samples[:, :4]
        eeg[:] = np.minimum(eeg + 5000 * np.exp((2 - age_s) / 0.15), 5000)
        return chunk

    monkeypatch.setattr(VirtualAmplifier, "samples_until", settling)
    request = Request(tmp_path / "s", rig(), protocol(seconds=10, eyes=["right"]), "P1", 1)
    request = replace(request, panel=False, auto_start=True, virtual_patient=CLEAR_PATIENT)
    analysis = record(request).analysis
    assert np.ptp(folder.open_session(tmp_path / "s").read(0, 1900)[:, 0]) == 0
    assert "Clipping" not in " ".join(analysis.warnings)
    (result,) = analysis.results
    assert result.peaks["P100"].latency_ms == pytest.approx(118, abs=3)


@pytest.mark.parametrize("orders", [[], ["stop"]], ids=["finished", "stopped"])
def test_a_window_that_hangs_as_it_closes_spoils_nothing(x_screen, tmp_path, monkeypatch, orders):
    def start(name, module, *args):
        return Worker(name, "tests.doubles.hanging_window", *args)

    monkeypatch.setattr("vepscope.recording.bench.Worker", start)
    session = tmp_path / "s"
    request = Request(session, rig(), protocol(seconds=2, eyes=["right"]), "P1")
    outcome = record(
        replace(request, panel=False, auto_start=True),
        commands=lambda: orders * has_shown(session, 1, 1),
    )
    assert outcome.failure is None
    assert log_of(session)[-1].phase == ("stopped" if orders else "finished")


def test_news_that_comes_very_late_still_reaches_the_live_result(simulated, tmp_path):
    info, source = folder.read_info(simulated), folder.open_session(simulated)
    folder.create(tmp_path / "s", info, source.read(0, source.n_samples))
    writer = SessionWriter(tmp_path / "s", info.layout)
    follower = Follower(tmp_path / "s", Options())
    for kind in ("stimulus", "bad"):
        writer.add_marks(mark for mark in source.marks if mark.kind == kind)
        writer.flush()
        follower.poll()
    writer.close()
    assert follower.finish().to_json()["results"] == analyze(simulated).to_json()["results"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--out", "taken"), "never overwritten"),
        pytest.param(("--out", "taken/file/s"), "Nothing can be written", id="unwritable"),
        (("--patient", "Ana Pérez"), "not a patient code"),
        (("--protocol", "nope"), "reversal-8hz"),
        (("--rig", "absent.toml"), "vepscope setup"),
    ],
)
def test_record_refuses_before_it_opens_anything(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "file").write_text("precious")
    basics = ("--rig", save(rig(), tmp_path / "rig.toml"), "--patient", "P1")
    assert message in cli("record", *basics, *options, status=2)[1]
    assert (tmp_path / "taken" / "file").read_text() == "precious"
