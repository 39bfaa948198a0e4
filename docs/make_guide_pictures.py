"""Photograph a visit on the virtual rig for the operator's guide, in both languages.

`python docs/make_guide_pictures.py [FOLDER]` takes about three minutes, and needs Xvfb.
"""

import json
import os
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageQt
from PyQt6.QtWidgets import QApplication

from vepscope import analyze
from vepscope.clinic.archive import exchange
from vepscope.drawing.screen.style import darken
from vepscope.gui.shell import Shell
from vepscope.gui.workplace import Workplace
from vepscope.language import set_language
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.display import hidden_screen
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.archive import Archive
from vepscope.storage.patient import make_patient
from vepscope.storage.settings_files import load_protocol

IMPEDANCES = ("2.1", "2.4", "2.8", "2.2", "2", "2.5")
COMMENTS = {
    "en": "Steady fixation with both eyes. The two runs agree.",
    "es": "Fijación estable con ambos ojos. Las dos series concuerdan.",
}


class Photographer:
    def __init__(self, shell: Shell, folder: Path) -> None:
        self.shell, self.place, self.folder = shell, shell.place, folder

    def wait(self, condition=lambda: True, patience_s=180):
        """Until it holds, and the window has no work left."""
        deadline_s = time.monotonic() + patience_s
        while not condition() or self.place.quick.doing or self.place.slow.doing:
            assert time.monotonic() < deadline_s, self.shell.message.text()
            QApplication.processEvents()
            time.sleep(0.02)

    def take(self, screen, pose=lambda page, language: None, name=None):
        """English comes last, and stays on screen as posed."""
        for language in ("es", "en"):
            set_language(language)
            self.place.remember(language=language)
            self.place.settings_changed.emit()
            self.shell.open(screen)
            self.wait()
            pose(self.shell.page, language)
            self.wait()
            for _ in range(3):  # Layouts settle one level at a time.
                QApplication.processEvents()
            picture = ImageQt.fromqpixmap(self.shell.grab()).convert("RGB")
            small = picture.quantize(64, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
            small.save(self.folder / f"{name or screen}.{language}.png", optimize=True)
            self.shell.page.escape()


def earlier_visit(archive, code, days_ago, p100_ms):
    started = datetime.now().astimezone() - timedelta(days=days_ago, hours=days_ago % 7)
    session = archive.new_session(code, started)
    protocol = load_protocol("reversal").short_visit(25)
    simulate(session, virtual_rig(), protocol, Patient(p100_ms), seed=days_ago)
    info = json.loads((session / "session.json").read_bytes())
    info |= {"patient": code, "started": started.isoformat(timespec="seconds")}
    (session / "session.json").write_text(json.dumps(info))
    analyze(session).save(session)
    return session


def fill_archive(archive, scratch):
    archive.set_laboratory("Lab A")
    for code, age_years, sex in (("P015", 61, "male"), ("P016", 38, "female")):
        archive.save_patient(make_patient(code, age_years=age_years, sex=sex))
    details = {"acuity_right": "20/20", "acuity_left": "20/25", "correction": "-1.25 / -1.50"}
    archive.save_patient(make_patient("P017", age_years=54, sex="female", **details))
    for code, days_ago, p100_ms in (("P017", 370, 99), ("P017", 180, 101), ("P015", 30, 119)):
        earlier_visit(archive, code, days_ago, p100_ms)
    other = Archive(scratch / "other")
    other.set_laboratory("Lab B")
    exchange.send(other, earlier_visit(other, "B204", 12, 108), scratch / "B204.zip")
    exchange.receive(archive, scratch / "B204.zip")


def visit(camera: Photographer) -> None:
    shell, course = camera.shell, camera.place.course

    def admit(page, language):
        page.patients.choose(2)
        page.consent.click()
        page.answers["no"].click()

    def plan(page, language):
        names = [test.standard.name for test in page.offered]
        page.set_ticked(names.index("multifocal"), True)

    def prepare(page, language):
        camera.wait(lambda: page.qualities)
        for field, kohm in zip(page.table.impedances.values(), IMPEDANCES, strict=True):
            field.setText(kohm)
        page.table.edited.emit()

    def comment(page, language):
        page.comment.setPlainText(COMMENTS[language])
        page.leave()

    def choose_session(page, language):
        page.sessions.choose(0)

    def over_time(page, language):
        choose_session(page, language)
        page.over_time.click()

    def set_up(page, language):
        camera.wait(page.go_on.isEnabled)
        page.step.fill(width_cm=53.1, height_cm=30.3)
        page.go_on.click()
        page.step.fill(amplifier="virtual")
        page.step.listen.click()
        camera.wait(lambda: page.step.eeg.traces and len(page.step.eeg.traces[0].xData) > 900)

    camera.take("room", set_up)
    camera.take("patient", admit)
    shell.page.go_on.click()
    camera.take("tests", plan)
    usual = load_protocol("reversal")
    protocol = usual.short_visit(20).model_copy(update={"runs": 2, "stop": usual.stop})
    course.start(camera.place.archive, [protocol], save_video=False)
    camera.wait(lambda: course.snapshot and course.snapshot.eeg_times_s[0] < -4.9)
    camera.take("ready", prepare)
    course.send("start")
    camera.wait(lambda: course.begun and course.status.phase == "waiting")
    course.send("start")
    camera.wait(lambda: sum(r.n_sweeps for r in course.snapshot.results if r.eye == "left") >= 22)
    camera.take("record")
    camera.wait(lambda: not course.live)
    camera.take("review")
    camera.take("report", comment)
    camera.take("archive", choose_session)
    camera.take("archive", over_time, "history")


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("images") / "guide"
    folder.mkdir(exist_ok=True)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QApplication(["vepscope"])
    darken(application)
    with TemporaryDirectory() as name, hidden_screen():
        scratch = Path(name)
        place = Workplace(scratch / "home", rig="virtual", archive=str(scratch / "archive"))
        fill_archive(place.archive, scratch)
        shell = Shell(place)
        shell.show()
        try:
            visit(Photographer(shell, folder))
        finally:
            place.course.send("stop")
            place.slow.close()


if __name__ == "__main__":
    main()
