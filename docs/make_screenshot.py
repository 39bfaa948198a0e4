"""Photograph the demos for the manual: `python docs/make_screenshot.py`. Needs Xvfb."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import ImageGrab

from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.multifocal.patient import against_inion
from vepscope.recording.display import hidden_screen
from vepscope.recording.live import Request, record
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.settings_files import load_protocol

FOLDER = Path(__file__).with_name("images")


def photograph(name: str, protocol_name: str, run_s: float, patient: Patient) -> None:
    pictures = []

    def watch(status, snapshot):
        if not pictures and status.phase == "stimulus" and status.time_left_s < 4:
            pictures.append(ImageGrab.grab())

    protocol = load_protocol(protocol_name).short_visit(run_s)
    rig = virtual_rig(protocol=protocol, camera=True)
    with TemporaryDirectory() as scratch, hidden_screen(1920, 720):
        request = Request(Path(scratch, "session"), rig, protocol, "demo", seed=4, auto_start=True)
        record(replace(request, virtual_patient=patient), watch)
    pictures[0].quantize(128).save(FOLDER / f"{name}.png", optimize=True)


def main() -> None:
    photograph("demo", "reversal", 30, Patient())
    photograph("multifocal", "multifocal", 60, against_inion(Patient(defect="arcuate")))


if __name__ == "__main__":
    main()
