"""A room's set-up, step by step. It does what `setup`, `flash`, `doctor` and `calibrate` do."""

from typing import Any

from PyQt6.QtWidgets import QStackedWidget

from vepscope.drawing.screen.style import DIM, INK
from vepscope.drawing.screen.widgets import (
    button,
    card,
    column,
    discard,
    label,
    row,
    scrolled,
    tint,
)
from vepscope.gui.page import Page
from vepscope.gui.room import equipment, measures
from vepscope.gui.room.step import Room, Step
from vepscope.gui.workplace import Workplace
from vepscope.language import tr, translate
from vepscope.recording.commissioning.survey import Survey

_STEPS = (
    *(equipment.ScreenStep, equipment.AmplifierStep, equipment.TriggerStep, equipment.CameraStep),
    *(measures.LightStep, measures.DelayStep, measures.CrosstalkStep, measures.LastStep),
)


class RoomPage(Page):
    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self.room: Room | None = None
        self.steps: list[Step] = []
        self._stack = QStackedWidget()
        self._names = [label() for _ in _STEPS]
        self.search = button(tr("Look for equipment again"), self._search)
        self.stop = button(tr("Stop"), self.escape)
        self.back = button(tr("Back"), lambda: self._go(-1))
        self.go_on = button(tr("Continue"), self._go_on, "main")
        overview = card(tr("Setting up the room"), *self._names, None, self.search)
        foot = row(None, self.stop, self.back, self.go_on)
        content = row(overview, column(card("", scrolled(self._stack), 1), 1, foot), 1)
        content.setContentsMargins(0, 10, 0, 0)
        self.setLayout(content)

    @property
    def step(self) -> Step:
        return self.steps[self._stack.currentIndex()]

    def enter(self) -> None:
        if not self.attempt(self._open):
            self.go_on.setEnabled(False)

    def leave(self) -> None:
        self.escape()

    def escape(self) -> None:
        if self.room:
            self.room.stop()

    def _open(self) -> None:
        place = self.place
        self.room = Room(place.room_file, place.home, place.archive.sessions)
        self.room.changed.connect(self._show_state)
        for step in self.steps:
            self._stack.removeWidget(step)
            discard(step)
        self.steps = [make(self.room) for make in _STEPS]
        for step in self.steps:
            self._stack.addWidget(step)
        self._search()

    def _search(self) -> None:
        self._stack.setEnabled(False)
        if self.room:
            self.room.start(self._hear, "survey")

    def _hear(self, news: Any) -> None:
        assert self.room
        if isinstance(news, Survey):
            self.room.found = news
            self.place.complain(" ".join(map(translate, news.notes)))
            return
        if news.error:
            self.place.complain(translate(news.error))
        self._stack.setEnabled(True)
        self._go(0)

    def _go_on(self) -> None:
        if not self.step.attempt(self.step.apply):
            return
        if self.step is not self.steps[-1]:
            self._go(1)
            return
        place, path = self.place, str(self.step.room.draft.path)
        if self.attempt(
            lambda: place.set_up(path, str(place.archive.root), place.archive.laboratory)
        ):
            self.escape()
            place.settings_changed.emit()
            place.go.emit("patient")

    def _go(self, by: int) -> None:
        self.escape()
        self._stack.setCurrentIndex(self._stack.currentIndex() + by)
        self.step.attempt(self.step.enter)
        self._show_state()

    def _show_state(self) -> None:
        for number, (name, step) in enumerate(zip(self._names, self.steps, strict=False), start=1):
            name.setText(f"{'►' if step is self.step else ' '} {number}  {step.title}")
            tint(name, INK if step is self.step else DIM)
        busy = bool(self.room and self.room.busy)
        self.stop.setVisible(busy and self._stack.isEnabled())
        self.search.setEnabled(not busy)
        self.back.setEnabled(self._stack.isEnabled() and self._stack.currentIndex() > 0)
        self.go_on.setEnabled(self._stack.isEnabled())
        self.go_on.setText(tr("Use this rig") if self.step is self.steps[-1] else tr("Continue"))
