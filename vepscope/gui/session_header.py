"""Whose session the review and the report show, and a choice among a visit's tests."""

from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QComboBox, QWidget

from vepscope.drawing.screen.widgets import (
    button,
    choice,
    column,
    confirm,
    label,
    offer,
    plain_label,
    row,
)
from vepscope.gui.reviewer import Reviewer
from vepscope.language import tr
from vepscope.storage.entry import read_entry


def describe_start(iso_time: str) -> str:
    return iso_time[:16].replace("T", " ") or tr("date not known")


class SessionHeader(QWidget):
    leaving = pyqtSignal(arguments=[])  # This session, for another.

    def __init__(self, reviewer: Reviewer, *actions: QWidget) -> None:
        super().__init__()
        self._reviewer = reviewer
        self.title, self.state = plain_label(name="title"), plain_label(name="hint")
        self.simulated = label(tr("SIMULATED DATA"), "badge")
        self.simulated.setFixedHeight(24)
        self.tests = choice()
        self.tests.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.tests.activated.connect(self._choose)
        self.amend = button(tr("Amend…"), self._ask_to_amend)
        names = column(self.title, self.state)
        names.setSpacing(0)
        self.setLayout(row(names, 1, self.simulated, self.tests, self.amend, *actions))

    def refresh(self) -> None:
        reviewer, sight = self._reviewer, self._reviewer.sight
        if reviewer.session is None:
            return
        entries = {session: read_entry(session) for session in reviewer.sessions}
        entry, count = entries[reviewer.session], len(entries)
        parts = [tr("Patient {code}", code=entry.patient), entry.protocol]
        parts += [describe_start(entry.started), entry.laboratory if entry.origin else ""]
        self.title.setText("  ·  ".join(filter(None, parts)))
        self.state.setText(sight.signature if sight else "")
        self.simulated.setVisible(entry.simulated)
        options = (
            (f"{number}/{count}  {each.protocol[:30]}", str(session))
            for number, (session, each) in enumerate(entries.items(), start=1)
        )
        offer(self.tests, options, str(reviewer.session))
        self.tests.setVisible(count > 1)
        self.amend.setVisible(sight is not None and reviewer.is_locked)

    def _choose(self) -> None:
        self.leaving.emit()
        self._reviewer.choose(Path(self.tests.currentData()))

    def _ask_to_amend(self) -> None:
        question = tr(
            "This report is signed. With any change the signature lapses, and it must be signed "
            "again. The signed one is kept in the session's folder."
        )
        confirm(self, question, tr("Amend"), self._reviewer.amend)
