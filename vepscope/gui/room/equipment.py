"""The steps that say what the room has: screen, amplifier, Arduino and camera."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QLineEdit

from acquisition.biopac.presets import list_presets
from stimulus.screen import Screen
from vepscope.drawing.screen.picture import Picture
from vepscope.drawing.screen.style import BAD, CAUTION, GOOD
from vepscope.drawing.screen.widgets import button, paragraph, row, say
from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.gui.electrode_table import judge
from vepscope.gui.panel.eeg import EegView
from vepscope.gui.room.step import Room, Step
from vepscope.language import tr, translate
from vepscope.recording.commissioning import questions
from vepscope.recording.commissioning.card import BAR_CM
from vepscope.recording.commissioning.jobs import Traces
from vepscope.recording.commissioning.questions import ASKED_OF, QUESTIONS, UNITS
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


class AmplifierStep(Step):
    def __init__(self, room: Room) -> None:
        advice = tr(
            "Switch the amplifier on, with electrodes or a test signal. Separate names with commas."
        )
        super().__init__(room, tr("Amplifier"), advice)
        kinds = {
            "biopac-api": tr("BIOPAC MP36, through the Hardware API"),
            "biopac-ndt": tr("BIOPAC, through AcqKnowledge's network transfer"),
            "external": tr("Another program records, and its file is imported"),
            "lsl": tr("An amplifier that streams LSL"),
            "virtual": tr("Simulated, for practice"),
        }
        self.add_field("amplifier", options=((text, kind) for kind, text in kinds.items()))
        for name in dict.fromkeys(name for names in ASKED_OF.values() for name in names):
            units = [("", "")] * QUESTIONS[name].optional + [(unit, unit) for unit in UNITS]
            listed: dict[str, Any] = {"unit": units, "lsl_unit": units, "preset": ()}
            self.add_field(name, options=listed.get(name))
        self.choose = button(tr("Choose the library and the presets…"), self._choose_files)
        self.listen = button(tr("Show the traces"), lambda: self.attempt(self._listen))
        self.eeg = EegView()
        self.eeg.setFixedHeight(180)
        self.eeg.hide()
        self.body.addLayout(row(self.listen, self.choose, None))
        self.below.addWidget(self.eeg)
        kind, presets = self.fields["amplifier"], self.fields["preset_file"]
        assert isinstance(kind, QComboBox) and isinstance(presets, QLineEdit)
        kind.currentIndexChanged.connect(self._show_questions)
        presets.textChanged.connect(self._list_presets)
        self._show_questions()

    def enter(self) -> None:
        tables = self.room.draft.tables
        table, eeg = tables.get("amplifier", {}), tables.get("signals", {}).get("eeg", [])
        channels = table.get("channels", [])
        names = [each["name"] for each in channels]
        streams = [name for name, _, rate_hz in self.room.found.streams if rate_hz]
        self.fill(
            amplifier=table.get("kind", "lsl" if streams else "biopac-api"),
            stream=table.get("stream", streams[0] if streams else None),
            trigger=table.get("trigger_channel"),
            eeg=",".join(eeg),
            lsl_unit=table.get("unit"),
            lsl_host=",".join(table.get("hosts", [])),
            channels=",".join(names) or QUESTIONS["channels"].default,
            photodiode=next((name for name in names if eeg and name not in eeg), None),
            host=table.get("host", QUESTIONS["host"].default),
            **{name: table.get(name) for name in ("library", "device_code", "preset_file")},
            **{name: channels[0].get(name) if channels else None for name in ("unit", "preset")},
        )
        self._show_questions()

    def apply(self) -> None:
        draft, kind = self.room.draft, self.text("amplifier")
        if self.is_edited or "amplifier" not in draft.tables:
            draft.set(
                questions.amplifier_tables(self.room.found, kind, self.ask, has_arduino=False)
            )
        if kind != "external":  # That needs its Arduino first.
            draft.rig()

    def _show_questions(self) -> None:
        kind = self.text("amplifier")
        for name, field in self.fields.items():
            self.form.setRowVisible(field, name in ("amplifier", *ASKED_OF.get(kind, ())))
        self.choose.setVisible(kind == "biopac-api")
        self.listen.setVisible(kind != "external")

    def _choose_files(self) -> None:
        for name, pattern in (("library", "DLL (*.dll)"), ("preset_file", "XML (*.xml)")):
            title, field = translate(QUESTIONS[name].text), self.fields[name]
            path, _ = QFileDialog.getOpenFileName(self, title, self.text(name), pattern)
            if path and isinstance(field, QLineEdit):
                field.setText(path)

    def _list_presets(self) -> None:
        presets = []
        with suppress(*USER_ERRORS):  # Its path may be half typed.
            presets = list_presets(Path(self.text("preset_file")))
        self.offer("preset", [("", ""), *((f"{uid}  {text}", uid) for uid, text in presets)])

    def _listen(self) -> None:
        self.apply()
        rig = self.room.draft.rig()
        unwired = rig.triggers.model_copy(update={"port": None})
        self.run(self._show, "traces", rig.model_copy(update={"triggers": unwired, "montages": ()}))

    def _show(self, traces: Traces) -> None:
        self.eeg.show()
        self.eeg.show_snapshot(traces.snapshot)
        verdicts = [f"{name}: {judge(each)[0]}." for name, each in traces.qualities.items()]
        every = tr("Its channels: {names}.", names=", ".join(traces.channels))
        is_good = not (traces.alarms or any(each.fault for each in traces.qualities.values()))
        text = " ".join([*map(translate, traces.alarms), *verdicts[:8], every])
        say(self.verdict, text, GOOD if is_good else CAUTION)


class TriggerStep(Step):
    def __init__(self, room: Room) -> None:
        advice = tr(
            "Wire the Arduino to the amplifier's digital inputs through an isolator. Flash it "
            "once; on Windows that needs the Arduino IDE. The proof raises each line in turn."
        )
        super().__init__(room, tr("Triggers"), advice)
        self.add_field("port", tr("The Arduino's port"), ())
        self.add_field("board", tr("Board"), [("Mega 2560", "mega"), ("Uno", "uno")])
        self.add_field("lines", tr("Lines that are wired"), [(n, n) for n in "87654321"])
        self.flash = button(tr("Flash the Arduino"), lambda: self.attempt(self._flash))
        self.prove = button(tr("Prove the lines"), lambda: self.attempt(self._prove))
        self.body.addLayout(row(self.flash, self.prove, None))

    def enter(self) -> None:
        ports = [(f"{port}  {about}", port) for port, about in self.room.found.ports]
        self.offer("port", [*ports, (tr("No Arduino"), "none")])
        table = self.room.draft.tables.get("triggers", {})
        absent = "none" if self.room.draft.path.exists() else None
        self.fill(port=table.get("port", absent), lines=table.get("lines", 8))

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
