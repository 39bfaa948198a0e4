"""PsychoPy, pyserial, the sketch in simavr, an amplifier on LSL, recorder, engine and panel."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.doubles import lsl
from tests.doubles.biopac_api import hardware_api_source
from tests.doubles.rigs import protocol, rig
from tests.doubles.wired_rig import wired_rig
from vepscope import USER_ERRORS, analyze
from vepscope.gui.panel.window import Panel
from vepscope.recording.live import Request, record
from vepscope.storage import flips, folder

pytestmark = pytest.mark.usefixtures("x_screen")


def test_the_known_latency_comes_out(tmp_path, qtbot, monkeypatch):
    twin = Panel()  # Says where the real panel's buttons are, and what it shows.
    qtbot.addWidget(twin)
    twin.show()
    start = twin.buttons["start"].geometry().center()
    can_click = sys.platform == "linux"
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb" if can_click else "offscreen")
    click = ["xdotool", "search", "--name", "^vepscope$", "windowraise"]
    click += ["mousemove", "--window", "%1", str(start.x()), str(start.y()), "click", "1"]
    updates = []

    def operate(status, snapshot):
        updates.append((status, snapshot))
        if can_click and status.phase == "waiting" and len(updates) % 5 == 0:
            subprocess.run(click, check=False)

    with wired_rig() as (room, _):
        request = Request(tmp_path / "s", room, protocol(seconds=14, eyes=["left"]), "P1")
        outcome = record(replace(request, auto_start=not can_click), operate)

    assert outcome.failure is None
    (result,) = outcome.analysis.results
    assert result.peaks["P100"].latency_ms == pytest.approx(118, abs=3)
    assert outcome.analysis.to_json() == analyze(tmp_path / "s").to_json()
    status, snapshot = updates[-1]
    assert (status.phase, status.triggers) == ("finished", (28, 28))
    assert not [alarm for alarm in status.alarms if "process" in alarm]
    assert len({s.results[0].n_sweeps for _, s in updates if s and s.results}) > 8
    twin.show_snapshot(snapshot)
    assert f"P100 {result.peaks['P100'].latency_ms:.1f} ms" in twin.views["left"].finding.text()
    recording = folder.open_session(tmp_path / "s")
    assert set(np.diff(recording.read(0, recording.n_samples)[:, -2])) == {1}


def run(tmp_path, room, on_update=lambda status, snapshot: None, seconds=2):
    chosen = protocol(seconds=seconds, eyes=["right"])
    request = Request(tmp_path / "s", room, chosen, "P1", panel=False, auto_start=True)
    return record(request, on_update)


def test_a_pulled_serial_cable_stops_the_run_and_keeps_it(tmp_path):
    statuses = []
    with wired_rig() as (room, board):

        def pull(status, snapshot):
            statuses.append(status)
            if status.triggers and status.triggers[0] >= 4:
                board.unplug()

        outcome = run(tmp_path, room, pull, seconds=60)
    assert "Arduino" in outcome.failure
    assert outcome.failure in statuses[-1].alarms
    assert outcome.failure in analyze(tmp_path / "s").warnings
    (result,) = outcome.analysis.results
    assert result.n_sweeps + result.n_rejected >= 4
    assert "interrupted" in {mark.label for mark in folder.open_session(tmp_path / "s").marks}


def test_a_stalled_amplifier_pauses_the_stimulus_until_it_returns(tmp_path):
    phases = set()

    def stall(samples):
        return samples[:0] if "stimulus" in phases and "paused" not in phases else samples

    with wired_rig(alter=stall) as (room, _):
        outcome = run(tmp_path, room, lambda status, _: phases.add(status.phase), seconds=4)
    assert outcome.failure is None
    assert {"paused", "finished"} <= phases
    assert "stopped sending" in " ".join(outcome.analysis.warnings)
    (result,) = outcome.analysis.results
    assert result.rejected["gap"] >= 1
    assert result.n_sweeps + result.n_rejected == 8
    assert result.n_sweeps >= 2


@pytest.mark.parametrize("mode", ["software", "markers"])
def test_with_no_arduino_the_flips_mark_the_recording(tmp_path, mode):
    with wired_rig() as (room, _):
        name = lsl.unique_name() if mode == "markers" else None
        amplifier = room.amplifier.model_dump() | {"marker_stream": name}
        outcome = run(tmp_path, rig(amplifier=amplifier, triggers={"lsl_outlet": name}))
    assert outcome.analysis.timing.triggers == mode
    stamps_s = np.fromfile(tmp_path / "s" / folder.STAMPS)
    marks = [m.sample for m in folder.open_session(tmp_path / "s").marks if m.kind == "stimulus"]
    shown = [f for f in flips.read_log(tmp_path / "s" / folder.FRAMES) if f.event == "stimulus"]
    assert len(shown) == 4
    for sample, flip in zip(marks, shown, strict=True):
        assert flip.late or stamps_s[sample] == pytest.approx(flip.time_s, abs=0.005)


def test_with_an_external_recorder_the_triggers_go_out_and_the_flips_are_kept(tmp_path):
    sent = []
    with wired_rig(lambda word: sent.append(word) or word, amplifier={"kind": "external"}) as (
        room,
        _,
    ):
        assert run(tmp_path, room).analysis is None
    words = [flip.word for flip in flips.read_log(tmp_path / "s" / folder.FRAMES)]
    assert sent == [
        word for before, word in zip([0, *words], words, strict=False) if word != before
    ]
    assert len(sent) == 6


def test_an_mp36_is_recorded_with_no_sample_lost(tmp_path):
    with hardware_api_source() as source:
        amplifier = source._settings.model_dump()
        request = Request(
            tmp_path / "s",
            rig(amplifier=amplifier),
            protocol(seconds=1, eyes=["right"]),
            "P1",
            panel=False,
            auto_start=True,
            has_patient=False,
        )
        assert record(request).failure is None
    recording = folder.open_session(tmp_path / "s")
    assert recording.n_samples > 3 * 2000
    assert np.array_equal(recording.read(0, recording.n_samples)[:, 0], range(recording.n_samples))


def flat_oz(samples):
    samples[:, 0] = 187_500
    return samples


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"amplifier": {"kind": "lsl", "stream": "absent", "wait_s": 0.1}}, "called 'absent'"),
        ({"triggers": {"port": "/dev/absent"}}, "no serial port /dev/absent"),
        ({"signals": {"eeg": ["Iz"]}}, "no channel 'Iz'"),
        ({"wiring": lambda word: 0, "alter": flat_oz}, "(?s)Oz is flat.*No trigger reaches"),
        ({"screen": {"distance_cm": 200}}, "Seat the patient at 91 cm"),
        ({"signals": {"photodiode": "LIGHT"}}, "does not see the patch"),
    ],
    ids=["stream", "port", "channel", "flat and no trigger", "screen", "photodiode"],
)
def test_a_faulty_rig_is_refused_before_the_patient_starts(tmp_path, fault, message):
    with wired_rig(**fault) as (room, _), pytest.raises(USER_ERRORS, match=message):
        run(tmp_path, room)
    assert not list(tmp_path.iterdir())


def test_a_visible_stream_with_no_samples_is_refused(tmp_path):
    name = lsl.unique_name()
    silent = lsl.outlet(name, [("Oz", "uV", "EEG")])
    with pytest.raises(USER_ERRORS, match="no current samples"):
        run(tmp_path, rig(amplifier={"kind": "lsl", "stream": silent.get_info().name()}))
