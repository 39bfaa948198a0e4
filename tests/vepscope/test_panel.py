from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from PyQt6.QtCore import Qt

from realtime.results import Stopping
from tests.doubles.readings import is_drawn
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.runner import Run
from vepscope.gui.panel.alarm_bar import AlarmBar
from vepscope.gui.panel.window import Panel
from vepscope.recording.messages import EyeView, Status


@pytest.fixture
def panel(qtbot):
    panel = Panel()
    qtbot.addWidget(panel)
    panel.show()
    return panel


def test_the_vep_builds_up_per_eye(panel, simulated, qtbot):
    run = Run(prepare(simulated, Options()))
    right, left = panel.views["right"], panel.views["left"]
    widths_uv = []
    for stop in (10_000, 30_000):
        run.advance(stop)
        panel.show_snapshot(snapshot := run.snapshot())
        edges_uv = np.array([point.y() for point in right.band.polygon()])
        upper_uv, lower_uv = edges_uv.reshape(2, -1)
        widths_uv.append(np.mean(upper_uv - lower_uv[::-1]))
    (result,) = snapshot.results
    assert widths_uv[1] < 0.7 * widths_uv[0]
    assert is_drawn(right.trace, result, result.waveform_uv)
    assert right.finding.text().startswith(f"P100 {result.peaks['P100'].latency_ms:.1f} ms")
    assert [label.toPlainText() for label in right.peak_labels] == ["N75", "P100", "N135"]
    assert right.sweeps.text().startswith(f"{result.n_sweeps} sweeps kept, {result.n_rejected} rej")
    assert left.finding.text() == "No sweeps yet"
    assert len(panel.eeg.traces) == 4
    qtbot.waitUntil(lambda: np.array_equal(panel.eeg.traces[0].getData()[1], snapshot.eeg_uv[0]))
    assert len(panel.eeg.triggers.getData()[0]) == 2 * 10
    assert not panel.grab().isNull()


def test_a_file_with_no_eyes_has_one_plot_and_a_choice_of_events(panel, simulated):
    run = Run(prepare(Path(simulated, "eeg.vhdr"), Options()))
    run.advance(60_000)
    panel.show_snapshot(run.snapshot())
    assert [eye for eye, view in panel.views.items() if view.isVisible()] == [None]
    panel.conditions.setCurrentText("2")
    assert "  2  " in panel.views[None].heading.text()


@pytest.mark.parametrize(
    ("phase", "working"),
    [
        ("waiting", ["start", "stop"]),
        ("stimulus", ["pause", "stop"]),
        ("paused", ["start", "stop"]),
        ("finished", []),
    ],
)
def test_only_the_buttons_that_make_sense_work(panel, qtbot, phase, working):
    panel.show_status(Status("P1", phase, time_left_s=125))
    pressed = []
    panel.command.connect(pressed.append)
    for button in panel.buttons.values():
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
    assert pressed == working
    assert panel.time_left.text() == ("2:05 left" if working else "")


def test_closing_the_window_stops_the_stimulus(panel, qtbot):
    with qtbot.waitSignal(panel.command, check_params_cb=lambda command: command == "stop"):
        panel.close()


def test_alarms_and_trigger_counts_are_visible(panel):
    assert not panel.alarm.isVisible()
    panel.show_status(Status("P1", "stimulus", triggers=(7, 9), alarms=("<b>Disk</b> full",)))
    assert panel.alarm.isVisible()
    assert panel.alarm.textFormat() == Qt.TextFormat.PlainText
    assert "7 received of 9 sent" in panel.footer.text()
    panel.findChild(AlarmBar).seen.click()
    assert not panel.alarm.isVisible()
    panel.show_status(Status("P1", "stimulus", alarms=("<b>Disk</b> full", "Another")))
    assert panel.alarm.isVisible()
    assert panel.alarm.text() == "Another"


@pytest.fixture(scope="module")
def snapshot(simulated):
    run = Run(prepare(simulated, Options()))
    run.advance(20_000)
    return run.snapshot()


def test_the_plain_mean_is_one_click_away(panel, snapshot):
    panel.show_snapshot(snapshot)
    panel.plain_mean.click()
    (result,), view = snapshot.results, panel.views["right"]
    assert is_drawn(view.trace, result, result.mean_uv)
    assert view.finding.text().startswith(f"P100 {result.mean_peaks['P100'].latency_ms:.1f} ms")
    assert view.heading.text().endswith("plain mean")
    panel.plain_mean.click()
    assert is_drawn(view.trace, result, result.waveform_uv)


def test_the_stop_rule_shows_its_progress_and_can_be_overruled(panel, snapshot, qtbot):
    result = replace(snapshot.results[0], stopping=Stopping("continue", 16.0, 8.0, 50))
    panel.show_status(Status("P1", "stimulus", stop_rule=True))
    panel.show_snapshot(replace(snapshot, results=(result,)))
    view = panel.views["right"]
    assert view.stopping.text() == "Interval 16.0 ms wide, target 8 ms  ·  about 0:25 to go"
    assert view.closing.value() == 50
    with qtbot.waitSignal(panel.command, check_params_cb=lambda command: command == "rule-off"):
        panel.stop_rule.click()
    panel.show_status(Status("P1", "stimulus", stop_rule=False))
    assert not view.closing.isVisible()


def test_the_eye_is_shown_only_with_a_camera(panel):
    jpeg = cv2.imencode(".jpg", np.zeros((48, 64), np.uint8))[1].tobytes()
    assert not panel.camera.isVisible()
    panel.show_status(Status("P1", "stimulus", eye=EyeView("open", fixating=False, jpeg=jpeg)))
    assert (panel.camera.state.text(), panel.camera.picture.image.width()) == ("Looking away", 64)
    assert not panel.grab().isNull()


@pytest.mark.parametrize(("condition", "run_commands"), [("1deg", ["repeat", "next"]), (None, [])])
def test_the_keys_work_and_a_replay_has_no_runs(panel, qtbot, condition, run_commands):
    qtbot.waitUntil(panel.isActiveWindow)
    panel.show_status(Status("P1", "stimulus", condition=condition))
    pressed = []
    panel.command.connect(pressed.append)
    for key in (Qt.Key.Key_R, Qt.Key.Key_N):
        qtbot.keyClick(panel, key, Qt.KeyboardModifier.ControlModifier)
    for key in (Qt.Key.Key_Space, Qt.Key.Key_Escape):
        qtbot.keyClick(panel, key)
    assert pressed == [*run_commands, "pause", "stop"]
