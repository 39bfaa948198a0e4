"""The steps that say what the room has: screen, amplifier, triggers and camera."""

from functools import partial
from typing import Any

from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QCheckBox, QFileDialog

from acquisition.drivers import AmplifierDriver, amplifiers
from stimulus.screen import Screen
from vepscope.drawing.screen.picture import Picture
from vepscope.drawing.screen.style import BAD, CAUTION, GOOD
from vepscope.drawing.screen.widgets import button, paragraph, row, say
from vepscope.errors import VepscopeError
from vepscope.gui.electrode_table import judge
from vepscope.gui.panel.eeg import EegView
from vepscope.gui.room.step import DriverStep, Room, Step
from vepscope.language import tr, translate
from vepscope.recording.commissioning import questions
from vepscope.recording.commissioning.card import BAR_CM
from vepscope.recording.commissioning.jobs import Traces
from vepscope.storage.rig import CameraSettings
from vepscope.storage.settings_files import validate

_BAR_TOLERANCE = 0.02


class ScreenStep(Step):
    def __init__(self, room: Room) -> None:
        advice = tr(
            "Set the patient's screen to its native resolution, 100% scaling and full brightness. "
            "Measure its picture without the frame. Then check the bar on the card with a ruler."
        )
        super().__init__(room, tr("Screen"), advice)
        self.add_field("screen", options=())
        for name in ("width_cm", "height_cm", "distance_cm", "near_cm"):
            self.add_field(name)
        self.add_field("bar_cm", tr("The card's bar measures, in cm"))
        self.unsynced = QCheckBox(tr("This screen has no vertical sync (for trials only)"))
        self.show_card = button(tr("Show the card"), lambda: self.attempt(self._show_card))
        self.note = paragraph()
        for part in (self.unsynced, self.note):
            self.body.addWidget(part)
        self.body.addLayout(row(self.show_card, None))

    def enter(self) -> None:
        sizes, tables = self.room.found.screens, self.room.draft.tables
        self.offer("screen", ((f"{n + 1}: {w} × {h}", str(n)) for n, (w, h) in enumerate(sizes)))
        screen, stations = tables.get("screen", {}), tables.get("stations", [])
        near = [each["distance_cm"] for each in stations if each.get("name") == "near"]
        self.fill(
            screen=screen.get("index", 0 if screen else len(sizes) - 1),
            width_cm=screen.get("width_cm"),
            height_cm=screen.get("height_cm"),
            distance_cm=screen.get("distance_cm", stations[0]["distance_cm"] if stations else 100),
            near_cm=near[0] if near else None if screen else 30,
        )
        self.unsynced.setChecked(screen.get("vsync") is False)
        one = tr(
            "There is one screen. Tests can be run on it, but the pattern then covers your window. "
            "To watch the response build up, connect a second and extend the desktop onto it."
        )
        say(self.note, one * (len(sizes) == 1), CAUTION)

    def apply(self) -> None:
        self._screen()
        bar_cm = self.number("bar_cm")
        if bar_cm is not None and abs(bar_cm / BAR_CM - 1) > _BAR_TOLERANCE:
            raise VepscopeError(
                "The bar should be {cm:g} cm, so every check would be {share:+.0%} off. Measure "
                "the picture's width again, and check the screen's scaling.",
                cm=BAR_CM,
                share=bar_cm / BAR_CM - 1,
            )

    def _screen(self) -> Screen:
        draft = self.room.draft
        if self.is_edited or "screen" not in draft.tables:
            tables = dict(questions.screen_tables(self.room.found, self.ask))
            own = [each for each in draft.tables.get("stations", []) if each.get("name") != "near"]
            draft.set(tables | {"stations": [*own, *tables["stations"]]})
        if self.unsynced.isChecked() != (draft.tables["screen"].get("vsync") is False):
            paced = self.unsynced.isChecked()
            draft.set(
                {"screen": {"vsync": False if paced else None, "refresh_hz": 60 * paced or None}}
            )
        distance = {"distance_cm": self.number("distance_cm")}
        return validate(Screen, distance | draft.tables["screen"], self.title)

    def _show_card(self) -> None:
        self.run(None, "card", self._screen())


class AmplifierStep(DriverStep):
    first_row = 1

    def __init__(self, room: Room) -> None:
        advice = tr(
            "Switch the amplifier on, with electrodes or a test signal. Separate names with commas."
        )
        super().__init__(room, tr("Amplifier"), advice)
        kinds = [(translate(driver.title), kind) for kind, driver in amplifiers().items()]
        self.add_field("amplifier", options=kinds)
        self.choose = button(tr("Choose the files…"), self._choose_files)
        self.listen = button(tr("Show the traces"), lambda: self.attempt(self._listen))
        self.eeg = EegView()
        self.eeg.setFixedHeight(180)
        self.eeg.hide()
        self.body.addLayout(row(self.listen, self.choose, None))
        self.below.addWidget(self.eeg)
        self._follow(self.fields["amplifier"])

    def enter(self) -> None:
        has_streams = any(rate_hz for *_, rate_hz in self.room.found.streams)
        likely = next(kind for kind, each in amplifiers().items() if each.uses_lsl == has_streams)
        self.forget_answers()
        self.fill(amplifier=self.room.draft.tables.get("amplifier", {}).get("kind", likely))
        self.follow_answers()
        self.fill()

    def apply(self) -> None:
        draft, kind = self.room.draft, self.text("amplifier")
        if self.is_edited or "amplifier" not in draft.tables:
            draft.set(
                questions.amplifier_tables(self.room.found, kind, self.ask, has_arduino=False)
            )
        if amplifiers().get(kind, AmplifierDriver).is_live:  # Or it needs its triggers first.
            draft.rig()

    def follow_answers(self) -> None:
        tables, kind = self.room.draft.tables, self.text("amplifier")
        driver = amplifiers().get(kind, AmplifierDriver)  # A file may name one that is not there.
        is_saved = kind == tables.get("amplifier", {}).get("kind")
        saved = questions.amplifier_answers(tables) if is_saved else {}
        self.show_questions(partial(questions.ask_driver, driver, self.room.found), saved)
        self.choose.setVisible(any(question.files for question in self.asked.values()))
        self.listen.setVisible(driver.is_live)

    def _choose_files(self) -> None:
        for name, question in self.asked.items():
            if question.files:
                title = translate(question.text)
                path, _ = QFileDialog.getOpenFileName(self, title, self.text(name), question.files)
                self._put(name, path or self.text(name))

    def _listen(self) -> None:
        self.apply()
        rig = self.room.draft.rig()
        unwired = rig.without_outputs(rig.triggers.outputs)
        self.run(self._show, "traces", unwired.model_copy(update={"montages": ()}))

    def _show(self, traces: Traces) -> None:
        self.eeg.show()
        self.eeg.show_snapshot(traces.snapshot)
        verdicts = [f"{name}: {judge(each)[0]}." for name, each in traces.qualities.items()]
        every = tr("Its channels: {names}.", names=", ".join(traces.channels))
        is_good = not (traces.alarms or any(each.fault for each in traces.qualities.values()))
        text = " ".join([*map(translate, traces.alarms), *verdicts[:8], every])
        say(self.verdict, text, GOOD if is_good else CAUTION)


class TriggerStep(DriverStep):
    def __init__(self, room: Room) -> None:
        advice = tr(
            "Wire the Arduino to the amplifier's digital inputs through an isolator. Flash it "
            "once; on Windows that needs the Arduino IDE. The proof raises each line in turn."
        )
        super().__init__(room, tr("Triggers"), advice)
        self.add_field("board", tr("The Arduino's board"), [("Mega 2560", "mega"), ("Uno", "uno")])
        self.add_field("lines", tr("Lines that are wired"), [(n, n) for n in "87654321"])
        self.flash = button(tr("Flash the Arduino"), lambda: self.attempt(self._flash))
        self.prove = button(tr("Prove the lines"), lambda: self.attempt(self._prove))
        self.body.addLayout(row(self.flash, self.prove, None))

    def enter(self) -> None:
        self.forget_answers()
        self.follow_answers()
        self.fill(lines=self.room.draft.tables.get("triggers", {}).get("lines", 8))

    def follow_answers(self) -> None:
        draft = self.room.draft
        saved = questions.trigger_answers(draft.tables)
        if draft.path.exists():
            saved.setdefault("port", "none")
        self.show_questions(partial(questions.trigger_tables, self.room.found), saved)

    def apply(self) -> None:
        n_lines = int(self.text("lines"))
        self.room.draft.set(questions.trigger_tables(self.room.found, self.ask))
        self.room.draft.set({"triggers": {"lines": None if n_lines == 8 else n_lines}})
        self.room.draft.save()

    def _flash(self) -> None:
        if (port := self.text("port")) == "none":
            raise VepscopeError("Choose the Arduino's port.")
        done = tr("The sketch is on the board at {port}.", port=port)
        self.run(lambda _: say(self.verdict, done, GOOD), "flash", port, self.text("board"))

    def _prove(self) -> None:
        self.apply()
        self.run(None, "examine", self.room.draft.rig(), self.room.sessions)


class CameraStep(Step):
    def __init__(self, room: Room) -> None:
        advice = tr("A webcam that sees the patient's eye rejects blinks. It is optional.")
        super().__init__(room, tr("Camera"), advice)
        self.add_field("camera", tr("Camera"), ())
        self.look = button(tr("Show its picture"), lambda: self.attempt(self._look))
        self.picture = Picture()
        self.picture.setFixedHeight(260)
        self.body.addLayout(row(self.look, None))
        self.below.addWidget(self.picture)

    def enter(self) -> None:
        found = [(f"{n + 1}: {w} × {h}", str(n)) for n, w, h in self.room.found.cameras]
        self.offer("camera", [(tr("No camera"), ""), *found])
        self.fill(camera=self.room.draft.tables.get("camera", {}).get("device"))

    def apply(self) -> None:
        if self.is_edited:
            device = {"device": int(self.text("camera") or 0), "video": None, "drawn": None}
            self.room.draft.set({"camera": device if self.text("camera") else None})
            self.room.draft.save()

    def _look(self) -> None:
        if not self.text("camera"):
            say(self.verdict, tr("Choose a camera."), BAD)
            return
        self.run(self._show, "camera", CameraSettings(device=int(self.text("camera"))))

    def _show(self, grey: Any) -> None:
        height, width = grey.shape
        image = QImage(grey.tobytes(), width, height, width, QImage.Format.Format_Grayscale8)
        self.picture.show_image(image.copy())
