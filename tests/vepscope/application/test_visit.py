"""The application with its real station, on the virtual rig and in real time."""

import json
import subprocess
import sys

import numpy as np
import pytest
from pypdf import PdfReader
from PyQt6.QtCore import Qt

from tests.doubles.desktop import kill_family
from tests.doubles.operator import AWKWARD
from tests.doubles.rigs import protocol, rig, save, wait_until
from vepscope.recording.detached import spool
from vepscope.storage import flips, folder
from vepscope.storage.visit import read_visit

pytestmark = pytest.mark.usefixtures("x_screen")


@pytest.fixture(autouse=True)
def few_redraws(monkeypatch):
    monkeypatch.setattr("vepscope.gui.course._POLL_MS", 400)


FIRST_WINDOW = """
import sys
from pathlib import Path
from PyQt6.QtCore import QCoreApplication
from tests.doubles.rigs import protocol
from vepscope.storage.patient import make_patient
from vepscope.storage.visit import Visit
from vepscope.gui.workplace import Workplace

application = QCoreApplication([])
place = Workplace(Path(sys.argv[1]), rig=sys.argv[2])
place.course.admit(Visit(patient=make_patient("P2"), consent=True, photosensitive_epilepsy="no"))
place.course.start(place.archive, [protocol(seconds=300)], save_video=False)
place.course.send("start")
application.exec()
"""


def test_a_whole_visit_from_a_first_run_to_the_signed_report(open_window, tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_PROGRAM", "tests.doubles.clear_station")
    operator = open_window()
    course = operator.course
    assert operator.shell.current == "settings"
    operator.type(operator.page.laboratory, AWKWARD)
    operator.click(operator.page.save)
    assert operator.shell.badge.isVisible()

    page = operator.page
    for field, text in ((page.code, "P017"), (page.age, "54"), (page.operator, AWKWARD)):
        operator.type(field, text)
    for widget in (page.consent, page.answers["no"], page.go_on):
        operator.click(widget)

    page = operator.page
    page.set_ticked(0, False)
    operator.will_choose(save(protocol(seconds=60), tmp_path / "short.toml"))
    operator.click(page.open_file)
    page.length.setValue(11)
    operator.click(page.go_on)

    page = operator.page
    operator.wait(lambda: page.qualities or not course.live)
    assert course.live, course.ending
    assert page.table.cells["Oz"][2].text() == "Good"
    assert page.rig_lines[0].text() == "Delay calibrated: 8.0 ms"
    operator.type(page.table.impedances["Oz"], "2,5")
    operator.start()
    operator.wait(lambda: operator.shell.current == "record")

    page = operator.page
    operator.wait(lambda: "Cover the right eye" in page.panel.state.text())
    operator.press(Qt.Key.Key_Space)
    operator.wait(lambda: course.ending)
    assert page.outcome.text() == "The test is complete, and saved."
    (session,) = course.sessions
    live_findings = [page.panel.views[eye].finding.text() for eye in ("right", "left")]
    assert (session / "report.pdf").is_file()
    operator.click(page.review)

    page = operator.page
    assert [card.finding.text() for card in page.cards.values()] == live_findings
    operator.click(page.go_on)

    page = operator.page
    operator.type(page.comment, AWKWARD)
    operator.type(page.name, "Dra. Núñez <i>")
    operator.click(page.sign)
    assert page.signature.text().startswith("Signed by Dra. Núñez <i>")
    assert not page.pages[0].pixmap().isNull()
    operator.will_choose(tmp_path / "copy.pdf")
    operator.click(page.copy)
    operator.click(page.finish)
    assert (operator.shell.current, operator.page.code.text()) == ("patient", "")
    assert not operator.page.consent.isChecked()

    stored = json.loads((session / "results.json").read_bytes())
    assert stored["review"]["signature"]["valid"]
    printed = " ".join(page.extract_text() for page in PdfReader(tmp_path / "copy.pdf").pages)
    for result, finding in zip(stored["results"], live_findings, strict=True):
        assert result["peaks"]["P100"]["latency_ms"] == pytest.approx(118, abs=5)
        assert finding in printed
        for name, peak in result["peaks"].items():
            low_ms, high_ms = peak["latency_ci_ms"]
            cells = (
                f"{peak['latency_ms']:.1f} {low_ms:.1f}–{high_ms:.1f} {peak['amplitude_uv']:.1f}"
            )
            assert f"{name} {cells}" in " ".join(printed.split())
    assert AWKWARD in printed
    visit = read_visit(session)
    assert (visit.consent, visit.photosensitive_epilepsy) == (True, "no")
    assert (visit.patient.age_years, visit.impedances_kohm) == (54, {"Oz": 2.5})
    assert visit.operator == visit.laboratory == AWKWARD
    assert folder.read_info(session).protocol.run_s == 11


def test_the_recording_outlives_its_window_and_a_new_one_takes_over(open_window, tmp_path):
    def n_stimuli():
        logs = (tmp_path / "archive" / "sessions").glob(f"P2*/{folder.FRAMES}")
        return sum(flip.event == "stimulus" for log in logs for flip in flips.read_log(log))

    command = [
        sys.executable,
        "-c",
        FIRST_WINDOW,
        tmp_path / "home",
        save(rig(), tmp_path / "rig.toml"),
    ]
    with subprocess.Popen(command, start_new_session=True) as first:
        try:
            wait_until(n_stimuli)
        finally:
            first.kill() if sys.platform == "win32" else kill_family(first.pid)  # Not the station.
    at_death = n_stimuli()
    wait_until(lambda: n_stimuli() > at_death + 2)

    operator = open_window()
    course, panel = operator.course, operator.page.panel
    assert operator.shell.current == "record"
    assert "P2" in panel.title.text()
    assert not operator.shell.tabs["patient"].isEnabled()
    operator.wait(lambda: "sweeps kept" in panel.views["right"].sweeps.text())
    operator.press(Qt.Key.Key_R, Qt.KeyboardModifier.ControlModifier)
    operator.wait(lambda: "repeated" in panel.views["right"].sweeps.text())
    operator.press(Qt.Key.Key_Space)
    operator.wait(lambda: panel.state.text().startswith("Paused"))
    operator.press(Qt.Key.Key_Escape)
    operator.wait(lambda: course.ending)

    assert course.ending.failure is None
    assert operator.page.resume.isVisible()
    recording = folder.open_session(*course.sessions)
    counter = [channel.name for channel in recording.channels].index("COUNTER")
    assert set(np.diff(recording.read(0, recording.n_samples)[:, counter])) == {1}
