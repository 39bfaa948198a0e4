"""Step 4: the live panel, and what to do once a test has ended."""

from dataclasses import replace
from datetime import date

from PyQt6.QtWidgets import QWidget

from vepscope.drawing.screen.widgets import (
    button,
    column,
    confirm,
    discard,
    paragraph,
    restyle,
    row,
)
from vepscope.gui.page import Page
from vepscope.gui.panel.window import Panel
from vepscope.gui.workplace import Workplace
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.wording.placement import title_of
from vepscope.paradigms.interface.findings import Snapshot
from vepscope.recording.messages import Status


class RecordPage(Page):
    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self.panel: Panel | None = None
        self.outcome = paragraph(name="notice")
        self.resume = button(tr("Resume this test"), self._ask_to_resume)
        self.next = button(tr("Next test"), self._next, "main")
        self.review = button(tr("Review"), self._review, "main")
        self._ending = QWidget()
        self._ending.setLayout(row(self.outcome, 1, self.resume, self.next, self.review))
        self._layout = column(self._ending)
        self.setLayout(self._layout)
        self.course.changed.connect(self._follow)
        self.course.status_came.connect(self._show_status)
        self.course.snapshot_came.connect(self._show_snapshot)

    def enter(self) -> None:
        """A new panel, so that nothing of another test stays on it."""
        if self.panel:
            discard(self.panel)
        self.panel = Panel(embedded=True)
        self.panel.command.connect(self.course.send)
        self._layout.addWidget(self.panel, 1)
        if self.course.snapshot:
            self._show_snapshot(self.course.snapshot)
        if self.course.status:
            self._show_status(self.course.status)
        self._follow()

    def _show_status(self, status: Status) -> None:
        if self.is_up and self.panel:
            self.panel.show_status(replace(status, title=self.course.describe_test()))
            if status.phase in ("stopped", "finished") and self.course.live:
                self.panel.time_left.setText(tr("Saving…"))

    def _show_snapshot(self, snapshot: Snapshot) -> None:
        if self.is_up and self.panel:
            self.panel.show_snapshot(snapshot)

    def _follow(self) -> None:
        course, order, ending = self.course, self.course.order, self.course.ending
        self._ending.setVisible(ending is not None)
        if not (self.is_up and order and ending):
            return
        if self.panel:
            self.panel.eeg.hide()
        last = course.status or Status("", "stopped")
        self._show_status(replace(last, phase="finished" if ending.complete else "stopped"))
        if not course.is_kept:
            message = tr("Nothing was recorded.")
        elif not order.rig.amplifier.is_live:
            message = tr("Stop the other program's recording, and add its file in the review.")
        elif ending.complete:
            message = tr("The test is complete, and saved.")
        else:
            message = tr("The test is not complete. What was recorded is saved.")
        self.outcome.setText(f"{translate(ending.failure or '')} {message}".strip())
        restyle(
            self.outcome, "alarm" if ending.failure else "notice" if ending.complete else "caution"
        )
        may_go_on = course.visit is not None and order.day == date.today()
        self.resume.setVisible(may_go_on and not ending.complete)
        self.next.setVisible(may_go_on and bool(course.tests_left))
        if course.tests_left:
            self.next.setText(
                tr("Next test: {name}", name=title_of(course.tests_left[0])[:45].replace("&", "&&"))
            )
        self.review.setVisible(bool(course.sessions))
        restyle(self.review, "" if may_go_on and course.tests_left else "main")

    def _ask_to_resume(self) -> None:
        assert self.course.order
        question = tr(
            "Go on with {code}, from the first run that is not complete?",
            code=self.course.order.patient.code,
        )
        confirm(self, question, tr("Resume"), self._resume)

    def _resume(self) -> None:
        if self.attempt(self.course.try_again):
            self.place.go.emit("ready")

    def _next(self) -> None:
        if self.attempt(lambda: self.course.start_next(self.place.archive)):
            self.place.go.emit("ready")

    def _review(self) -> None:
        self.place.go.emit("review")
