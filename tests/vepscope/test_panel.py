from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtCore import Qt

from vepscope.analysis.job import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.run import Run
from vepscope.panel.window import Panel
from vepscope.session.messages import Status


@pytest.fixture
def panel(qtbot):
    panel = Panel()
    qtbot.addWidget(panel)
    panel.show()
    return panel


def test_the_vep_builds_up_per_eye(panel, simulated):
    run = Run(prepare(simulated, Options()))
    right, left = panel.views["right"], panel.views["left"]
    widths_uv = []
    for stop in (10_000, 30_000):
        run.advance(stop)
        panel.show_snapshot(snapshot := run.snapshot())
        widths_uv.append(np.mean(right.band[1].getData()[1] - right.band[0].getData()[1]))
    (result,) = snapshot.results
    assert widths_uv[1] < 0.7 * widths_uv[0]
    assert np.array_equal(right.trace.getData()[1], result.waveform_uv)
    assert right.finding.text().startswith(f"P100 {result.peaks['P100'].latency_ms:.1f} ms")
    assert [label.toPlainText() for label in right.peak_labels] == ["N75", "P100", "N135"]
    assert right.sweeps.text().startswith(f"{result.n_sweeps} sweeps kept, {result.n_rejected} rej")
    assert left.finding.text() == "No sweeps yet"
    assert len(panel.eeg.traces) == 4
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
