"""The application's window: the steps of a visit along the top, and one screen below."""

from importlib import import_module

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QFrame, QPushButton, QStackedWidget, QWidget

from stimulus.player import Command
from vepscope.drawing.screen.style import STYLE
from vepscope.drawing.screen.widgets import (
    button,
    column,
    confirm,
    holder,
    label,
    paragraph,
    plain_label,
    restyle,
    row,
)
from vepscope.gui.page import Page
from vepscope.gui.tasks import explain
from vepscope.gui.workplace import Workplace
from vepscope.language import tr, translate

STEPS = ("patient", "tests", "ready", "record", "review", "report")
_TAB_OF = {"room": "settings", "file": "archive"}


def _titles() -> dict[str, str]:
    steps = (tr("Patient"), tr("Tests"), tr("Get ready"), tr("Record"), tr("Review"), tr("Report"))
    numbered = [f"{number}  {title}" for number, title in enumerate(steps, start=1)]
    titles = dict(zip(STEPS, numbered, strict=True))
    return titles | {"archive": tr("Archive"), "norms": tr("Norms"), "settings": tr("Settings")}


class Shell(QWidget):
    """The screen `name` is the class `NamePage` in `name_page.py`, loaded when first opened."""

    def __init__(self, place: Workplace) -> None:
        super().__init__()
        self.place = place
        self.current = ""
        self.pages: dict[str, Page] = {}
        self._may_close = False
        self.setObjectName("panel")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setWindowTitle("vepscope")
        self.setStyleSheet(STYLE)
        self.resize(1366, 700)
        self._lay_out()
        QShortcut(QKeySequence(Qt.Key.Key_Escape), self, self._escape)
        place.go.connect(self.open)
        place.told.connect(self.show_message)
        place.settings_changed.connect(self._start_afresh)
        place.slow.changed.connect(self._show_work)
        place.course.changed.connect(self._follow_course)
        place.course.began.connect(lambda: self.open("record"))
        self._open_first()

    @property
    def page(self) -> Page:
        return self.pages[self.current]

    def open(self, name: str) -> None:
        if name != self.current:
            self.show_message("")
            if self.current:
                self.page.leave()
                self.page.is_up = False
            if name in STEPS[:4] and self.place.reviewer.sessions != self.place.course.sessions:
                self._follow_course()  # What the archive opened is not this visit's.
            if name not in self.pages:
                module = import_module(f"{__package__}.{name}_page")
                self.pages[name] = getattr(module, f"{name.capitalize()}Page")(self.place)
                self._stack.addWidget(self.pages[name])
            self.current = name
            self._stack.setCurrentWidget(self.page)
            self.page.is_up = True
            self.page.enter()
        self._show_state()

    def show_message(self, message: str, kind: str = "alarm") -> None:
        self.message.setText(message if len(message) < 900 else f"{message[:900]}…")
        restyle(self.message, kind)
        self._message_bar.setVisible(bool(message))

    def closeEvent(self, event: QCloseEvent | None) -> None:
        course = self.place.course
        if event and course.live and course.begun and not self._may_close:
            course.send(Command.PAUSE)
            event.ignore()
            question = tr("A test is being recorded. Stop it and close? What was recorded is kept.")
            confirm(self, question, tr("Stop and close"), self._close_anyway)
            return
        self.page.leave()
        if course.live:
            course.send(Command.STOP)
            course.detach()
        else:
            course.finish()
        self.hide()
        self.place.quick.close()
        self.place.slow.close()
        super().closeEvent(event)

    def _close_anyway(self) -> None:
        self._may_close = True
        self.close()

    def _escape(self) -> None:
        self.place.course.send(Command.STOP)
        self.page.escape()

    def _open_first(self) -> None:
        course = self.place.course
        problems = self.place.problems
        try:
            course.reattach()
        except Exception as error:  # Whatever an earlier window left, this one must open.
            problems = [*problems, explain(error)]
        if course.live:
            self.open("record" if course.begun else "ready")
            self.place.tell(tr("The recording went on while this window was closed."))
        elif not self.place.is_set_up:
            self.open("settings")
        else:
            self.open("record" if course.is_kept else "patient")
        if problems:
            self.show_message("\n".join(map(translate, problems)))

    def _start_afresh(self) -> None:
        """Make the screens again, in another language or for another rig or archive."""
        for page in self.pages.values():
            page.is_up = False
            self._stack.removeWidget(page)
            page.deleteLater()
        self.pages, self.current = {}, ""

    def _follow_course(self) -> None:
        course = self.place.course
        self.place.reviewer.offer(() if course.live else course.sessions)
        self._show_state()

    def _show_state(self) -> None:
        place, course = self.place, self.place.course
        free = place.is_set_up and not course.live
        has_recording = (course.live and course.begun) or course.is_kept
        allowed = {
            "patient": free,
            "tests": free and course.visit is not None,
            # The operator must see the pattern's controls for as long as it can be on.
            "ready": course.order is not None and not has_recording,
            "record": has_recording,
            "review": free and bool(place.reviewer.sessions),
            "report": free and bool(place.reviewer.sessions),
            "archive": free,
            "norms": free,
            "settings": not course.live,
        }
        for name, title in _titles().items():
            self.tabs[name].setText(title)
            self.tabs[name].setEnabled(allowed[name] or name == self.current)
            self.tabs[name].setChecked(name == _TAB_OF.get(self.current, self.current))
        rig = course.order.rig if course.live and course.order else place.rig
        self.badge.setText(tr("SIMULATED RIG"))
        self.badge.setVisible(bool(rig and rig.amplifier.is_simulated))
        self._dismiss.setText(tr("Close"))

    def _show_work(self) -> None:
        self.working.setText(next(filter(None, self.place.slow.doing), ""))

    def _tab(self, name: str) -> QPushButton:
        tab = button("", lambda: self.open(name), "tab")
        tab.setCheckable(True)
        tab.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        return tab

    def _lay_out(self) -> None:
        self.tabs = {name: self._tab(name) for name in _titles()}
        self.working = plain_label(name="hint")
        self.working.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.badge = label(name="badge")
        self.badge.setFixedHeight(24)
        steps = [self.tabs[name] for name in STEPS]
        others = [tab for name, tab in self.tabs.items() if name not in STEPS]
        top = row(label("vepscope", "heading"), *steps, self.working, 1, self.badge, *others)
        top.setContentsMargins(14, 0, 8, 0)
        bar = QFrame()
        bar.setObjectName("bar")
        bar.setLayout(top)

        self.message = paragraph(name="alarm")
        self._dismiss = button("", lambda: self.show_message(""))
        self._dismiss.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._message_bar = holder(row(self.message, 1, self._dismiss))
        self._stack = QStackedWidget()
        body = column(self._message_bar, self._stack, 1)
        body.setContentsMargins(10, 0, 10, 10)
        self.setLayout(column(bar, body, 1))
