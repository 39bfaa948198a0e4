"""`test_drivers.py` runs this where the manual's drivers are installed, on a rig file to change."""

import sys
import time
from pathlib import Path

from PyQt6.QtWidgets import QApplication

from vepscope.gui.room.equipment import AmplifierStep, TriggerStep
from vepscope.gui.room.step import Room


def set_up(path, port, box_port):
    room = Room(path, path.parent, path.parent / "sessions")
    amplifier, triggers = AmplifierStep(room), TriggerStep(room)
    amplifier.enter()
    kinds = amplifier.fields["amplifier"]
    kinds.setCurrentIndex(kinds.findText("Acme EEG-3, through its server"))
    assert list(amplifier.fields) == ["amplifier", "port", "eeg"]
    assert amplifier.text("port") == "4000"
    amplifier.fields["port"].setText(port)
    amplifier.fields["eeg"].setText("E2, E1")
    amplifier.listen.click()
    deadline_s = time.monotonic() + 90
    while not amplifier.eeg.traces:
        assert room.busy and time.monotonic() < deadline_s, amplifier.verdict.text()
        QApplication.processEvents()
        time.sleep(0.02)
    assert "E1, E2, E3, TRIG" in amplifier.verdict.text()
    room.stop()

    triggers.enter()
    triggers.fields["acme_box.port"].setText(box_port)
    triggers.apply()
    for step in (amplifier, triggers):
        step.enter()
    assert (amplifier.text("port"), triggers.text("acme_box.port")) == (port, box_port)


if __name__ == "__main__":
    application = QApplication([])
    set_up(Path(sys.argv[1]), *sys.argv[2:])
