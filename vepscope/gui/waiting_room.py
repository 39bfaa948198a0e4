"""Sessions from other laboratories, which wait for approval before any search finds them."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QFileDialog, QLineEdit, QWidget

from vepscope.clinic.archive import exchange
from vepscope.drawing.screen.widgets import Table, button, card, column, confirm, label, row
from vepscope.gui.page import Page
from vepscope.gui.session_header import describe_start
from vepscope.gui.workplace import Workplace
from vepscope.language import tr, translate
from vepscope.storage.entry import Entry


class WaitingRoom(Page):
    admitted = pyqtSignal(arguments=[])

    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self.entries: list[Entry] = []
        self.heading = label(name="heading")
        self.receive = button(tr("Import a zip…"), self._receive)
        self.sessions = Table(
            tr("Date"), tr("Patient"), tr("Protocol"), tr("Laboratory"), tr("Remarks")
        )
        self.sessions.setFixedHeight(116)
        self.sessions.itemSelectionChanged.connect(self._show_choice)
        self.laboratory = QLineEdit()
        self.laboratory.setPlaceholderText(tr("The laboratory that sent it"))
        self.laboratory.setFixedWidth(260)
        self.approve = button(tr("Approve"), self._approve, "start")
        self.reject = button(tr("Reject…"), self._ask_to_reject)
        self._details = QWidget()
        actions = column(self.laboratory, row(self.reject, 1, self.approve, 1), None)
        self._details.setLayout(row(self.sessions, 1, actions))
        self.setLayout(column(card("", row(self.heading, None, self.receive), self._details)))
        self._list([])

    @property
    def entry(self) -> Entry | None:
        return next((self.entries[index] for index in self.sessions.chosen()), None)

    def enter(self) -> None:
        archive = self.place.archive
        self.later(lambda: exchange.waiting(archive), self._list)

    def _list(self, entries: list[Entry]) -> None:
        self.entries = entries
        self.heading.setText(
            tr("From other laboratories, waiting for approval: {count}", count=len(entries))
        )
        self.sessions.fill(
            (
                *(describe_start(entry.started), entry.patient, entry.protocol, entry.laboratory),
                translate(entry.problem) or (tr("simulated") if entry.simulated else ""),
            )
            for entry in entries
        )
        self._details.setVisible(bool(entries))
        if entries:
            self.sessions.choose(0)

    def _show_choice(self) -> None:
        entry = self.entry
        self.laboratory.setText(entry.laboratory if entry else "")
        self.approve.setEnabled(entry is not None and not entry.problem)
        self.reject.setEnabled(entry is not None)

    def _receive(self) -> None:
        archive = self.place.archive
        paths, _ = QFileDialog.getOpenFileNames(self, self.receive.text(), "", "Zip (*.zip)")
        for path in map(Path, paths):
            self.later(partial(exchange.receive, archive, path), self._moved, tr("Importing…"))

    def _approve(self) -> None:
        if entry := self.entry:
            typed = self.laboratory.text().strip()
            is_unknown = entry.origin.startswith("unknown:")  # It was zipped by hand.
            if is_unknown and not typed:
                self.place.complain(tr("This zip does not say who sent it. Type the laboratory."))
                return
            named = typed if is_unknown or typed != entry.laboratory else None
            work = partial(exchange.approve, self.place.archive, entry.session, named)
            self.later(work, self._moved, tr("Importing…"))

    def _ask_to_reject(self) -> None:
        if entry := self.entry:
            work = partial(exchange.reject, self.place.archive, entry.session)
            question = tr("Delete this copy of the session of {code}?", code=entry.patient)
            confirm(self, question, tr("Delete"), lambda: self.later(work, self._moved, ""))

    def _moved(self, _: object) -> None:
        self.enter()
        self.admitted.emit()
