"""The first day, from an empty account to a signed report, on a real desktop and with no terminal.

`test_first_day.py` runs this in a process of its own, since Qt can have one platform only.
"""

import os
import zipfile
from pathlib import Path

import pytest
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from tests.doubles import desktop
from tests.doubles.arduino_ide import install_arduino_ide
from tests.doubles.wired_rig import wired_rig
from vepscope.drawing.screen.style import darken
from vepscope.language import tr
from vepscope.storage.settings_files import load_rig

LANGUAGE = os.environ.get("FIRST_DAY_LANGUAGE", "en")


def photograph(name):
    if folder := os.environ.get("FIRST_DAY_PICTURES"):
        QTest.qWait(500)  # Nothing tells when the desktop has drawn.
        for screen, whose in zip(QApplication.screens(), ("", "-patient"), strict=True):
            screen.grabWindow(0).save(str(Path(folder, f"{name}{whose}.{LANGUAGE}.png")))


def answer(operator, **texts):
    for name, text in texts.items():
        operator.type(operator.page.step.fields[name], text)


def work(operator, button):
    """Until its job has ended by itself. Returns the findings."""
    operator.click(button)
    operator.wait(lambda: not operator.page.room.busy)
    return {finding.part: finding.state for finding in operator.page.step.findings}


def test_the_first_day(open_window, tmp_path, qapp, monkeypatch):
    calls = install_arduino_ide(monkeypatch, tmp_path)
    darken(qapp)
    with wired_rig(with_light=True) as (room, board):
        operator = open_window(language=LANGUAGE)
        photograph("welcome")
        operator.click(operator.page.set_up_room)
        page = operator.page
        operator.wait(page.go_on.isEnabled)
        set_up_equipment(operator, page, room.amplifier.stream, board.port)
        assert [call[0] for call in calls()] == ["compile", "upload"]
        calibrate(operator, page)
        rig = load_rig(operator.place.preferences.rig)
        assert (rig.screen.index, rig.screen.width_px, rig.triggers.port) == (1, 640, board.port)
        assert [montage.name for montage in rig.montages] == ["oz", "inion", "perg", "perg-oz"]
        assert rig.calibration.display_delay_ms == pytest.approx(21, abs=3)
        assert rig.screen.gamma == pytest.approx(2.2, abs=0.1)
        record(operator)
    operator.open("settings")
    operator.will_choose(tmp_path / "support.zip")
    operator.click(operator.page.support)
    with zipfile.ZipFile(tmp_path / "support.zip") as bundle:
        assert {"versions.txt", "rig.toml", "checks.json"} <= set(bundle.namelist())
        assert not any(b"Q4711" in bundle.read(name) for name in bundle.namelist())


def set_up_equipment(operator, page, stream, port):
    answer(operator, width_cm="40", height_cm="30", distance_cm="100", bar_cm="11")
    operator.click(page.step.unsynced)
    operator.click(page.step.show_card)
    operator.wait(desktop.shows_stimulus)
    assert desktop.focused_window() == "vepscope"
    assert desktop.stimulus_corner() == (1366, 0)
    photograph("room-screen")
    desktop.press_escape()
    operator.wait(lambda: not page.room.busy)
    operator.click(page.go_on)
    assert "+10%" in page.step.verdict.text()
    answer(operator, bar_cm="10,0")
    operator.click(page.go_on)

    assert page.step.text("stream") == stream
    answer(operator, eeg="Oz,O1,O2")
    operator.click(page.step.listen)
    operator.wait(lambda: page.step.eeg.traces and len(page.step.eeg.traces[0].xData) > 600)
    assert "LIGHT" in page.step.verdict.text()
    photograph("room-amplifier")
    operator.click(page.go_on)

    page.step.fill(port=port)  # A simulated board is on no list.
    work(operator, page.step.flash)
    assert page.step.verdict.text() == tr("The sketch is on the board at {port}.", port=port)
    assert work(operator, page.step.prove)["Trigger lines"] == "ok"
    photograph("room-triggers")
    operator.click(page.go_on)
    photograph("room-camera")
    operator.click(page.go_on)


def calibrate(operator, page):
    answer(operator, black="0.5", grey="24.5", white="110")
    photograph("room-light")
    operator.click(page.go_on)
    answer(operator, photodiode="LIGHT", filters="0")
    work(operator, page.step.measure)
    photograph("room-delay")
    operator.click(page.go_on)
    # This double's patient sees through any cover, which is what crosstalk looks like.
    assert work(operator, page.step.record) == {"Crosstalk": "failed"}
    assert "Oz" in page.step.findings[0].text
    photograph("room-crosstalk")
    operator.click(page.go_on)
    assert set(work(operator, page.step.check).values()) == {"ok"}
    photograph("room-check")
    operator.click(page.go_on)


def record(operator):
    operator.admit("Q4711")
    operator.click(operator.page.go_on)
    operator.wait(lambda: operator.course.status and operator.page.qualities)
    assert (desktop.shows_stimulus(), desktop.focused_window()) == (True, "vepscope")
    assert not operator.page.start.isEnabled()
    photograph("first-ready")
    operator.start()
    operator.wait(lambda: (s := operator.course.snapshot) and s.results and s.results[0].peaks)
    photograph("first-record")
    desktop.press_escape()
    operator.wait(lambda: operator.course.ending)
    assert (operator.course.order.folder / "report.pdf").is_file()
