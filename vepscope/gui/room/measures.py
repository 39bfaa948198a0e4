"""The steps that measure the room: its light, its delay, its crosstalk, and all of it at last."""

from datetime import date

from vepscope.drawing.screen.style import CAUTION, GOOD
from vepscope.drawing.screen.widgets import button, row, say
from vepscope.errors import VepscopeError
from vepscope.gui.room.step import Room, Step
from vepscope.language import tr, translate
from vepscope.recording.commissioning.calibration import Delay, reading_tables
from vepscope.recording.commissioning.questions import amplifier_answers


class LightStep(Step):
    def __init__(self, room: Room) -> None:
        advice = tr(
            "Darken the room as for a test, and hold a photometer on each of the card's squares. "
            "Without one, go on: reports will say that the luminance was not measured."
        )
        super().__init__(room, tr("Luminance"), advice)
        self.add_field("black", tr("Black, in cd/m²"))
        self.add_field("grey", tr("Grey, in cd/m², for the gamma"))
        self.add_field("white", tr("White, in cd/m²"))
        self.show_card = button(tr("Show the card"), lambda: self.attempt(self._show_card))
        self.body.addLayout(row(self.show_card, None))

    def enter(self) -> None:
        screen = self.room.draft.tables["screen"]
        self.fill(black=screen.get("black_cd_m2"), white=screen.get("white_cd_m2"))

    def apply(self) -> None:
        if self.is_edited:
            black, grey, white = map(self.number, ("black", "grey", "white"))
            if black is None or white is None:
                raise VepscopeError("Type the readings of both black and white.")
            self.room.draft.set(reading_tables(None, black, grey, white))
            self.room.draft.save()

    def _show_card(self) -> None:
        self.run(None, "card", self.room.draft.rig().screen)


class DelayStep(Step):
    def __init__(self, room: Room) -> None:
        advice = tr(
            "A screen lights up some milliseconds after its trigger, which would pass for a slow "
            "nerve. Fix the photodiode over the patch at the screen's edge. The measurement shows "
            "a small reversing pattern for 15 s, and needs no patient."
        )
        super().__init__(room, tr("Delay"), advice)
        self.add_field("photodiode", tr("The photodiode's channel"))
        self.add_field("filters", tr("Delay of the amplifier's filters, in ms, from its manual"))
        self.measure = button(tr("Measure the delay"), lambda: self.attempt(self._measure))
        self.body.addLayout(row(self.measure, None))

    def enter(self) -> None:
        rig = self.room.draft.rig()
        spare = amplifier_answers(self.room.draft.tables).get("photodiode")
        self.fill(
            photodiode=rig.signals.photodiode or spare or self.text("photodiode"),
            filters=rig.calibration.amplifier_delay_ms,
        )
        if stale := rig.stale_calibration(None, None):
            say(self.verdict, tr("Stale. {cause} Measure it again.", cause=stale), CAUTION)
        elif (delay_ms := rig.calibration.display_delay_ms) is not None:
            say(self.verdict, tr("Delay calibrated: {ms:.1f} ms", ms=delay_ms), GOOD)

    def apply(self) -> None:
        self.room.draft.set({"calibration": {"amplifier_delay_ms": self.number("filters")}})
        self.room.draft.save()

    def _measure(self) -> None:
        if not (channel := self.text("photodiode")):
            raise VepscopeError("Type the name of the photodiode's channel.")
        self.run(self._store, "delay", self.room.draft.rig(), channel)

    def _store(self, delay: Delay) -> None:
        self.room.draft.set({"calibration": delay.table(date.today())})
        self.room.draft.save()
        stored = tr(
            "Stored: {ms:.1f} ms from trigger to light, with a jitter of {jitter:.1f} ms.",
            ms=delay.delay_ms,
            jitter=delay.jitter_ms,
        )
        text = " ".join([stored, *map(translate, delay.warnings)])
        say(self.verdict, text, CAUTION if delay.warnings else GOOD)


class CrosstalkStep(Step):
    def __init__(self, room: Room) -> None:
        advice = tr(
            "Seat a colleague with the electrodes on, and cover the patient's screen so that no "
            "light gets out. The pattern runs for 30 s, and nothing in the EEG may follow it."
        )
        super().__init__(room, tr("Crosstalk"), advice)
        self.record = button(tr("Record with the screen covered"), lambda: self.attempt(self._run))
        self.body.addLayout(row(self.record, None))

    def _run(self) -> None:
        self.run(None, "crosstalk", self.room.draft.rig())


class LastStep(Step):
    def __init__(self, room: Room) -> None:
        advice = tr(
            "The rig file is {path}. Come back here after any change of equipment.",
            path=room.draft.path,
        )
        super().__init__(room, tr("Final check"), advice)
        self.check = button(tr("Check everything"), lambda: self.attempt(self._run))
        self.body.addLayout(row(self.check, None))

    def _run(self) -> None:
        self.run(None, "examine", self.room.draft.rig(), self.room.sessions)
