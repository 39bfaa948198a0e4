"""The laboratory's norms: build them from the archive, look into them, and exchange them."""

from pathlib import Path

from PyQt6.QtWidgets import QAbstractItemView, QFileDialog, QLineEdit

from vepscope.clinic.norms import shelf
from vepscope.clinic.norms.build import check_sessions, make_norms
from vepscope.drawing.screen.widgets import (
    Table,
    button,
    card,
    choice,
    column,
    confirm,
    offer,
    paragraph,
    row,
    scrolled,
)
from vepscope.gui.page import Page
from vepscope.gui.session_header import describe_start
from vepscope.gui.workplace import Workplace
from vepscope.language import tr
from vepscope.storage.entry import Entry
from vepscope.storage.index import Query
from vepscope.storage.norms import Norms


class NormsPage(Page):
    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self._entries: list[Entry] = []
        self._listed: list[Entry] = []
        self._kept: list[tuple[Path, Norms]] = []
        self.test = choice()
        self.test.currentIndexChanged.connect(self._list_sessions)
        self.sessions = Table(tr("Date"), tr("Patient"), tr("Session"))
        self.sessions.setSelectionMode(QAbstractItemView.SelectionMode.MultiSelection)
        self.name = QLineEdit()
        self.name.setPlaceholderText(tr("What reports call these norms"))
        self.build = button(tr("Build the norms"), self._build, "main")
        self.norms = Table(tr("Name"), tr("Protocol"), tr("People"), tr("Date"))
        self.norms.itemSelectionChanged.connect(self._show_chosen)
        self.details = paragraph()
        self.send = button(tr("Save a copy…"), self._send)
        self.retire = button(tr("Stop using"), self._retire)
        self.take = button(tr("Take in a file…"), self._take)
        hint = paragraph(tr("Click one session of each healthy person."), "hint")
        making = card(
            tr("New norms"), self.test, hint, self.sessions, 1, row(self.name, 1, self.build)
        )
        newest = paragraph(tr("Of those that hold for a test, the newest are used."), "hint")
        actions = row(self.take, None, self.retire, self.send)
        having = card(tr("Norms"), newest, self.norms, 1, scrolled(self.details), 1, actions)
        self.setLayout(column(row(having, 1, making, 1), 1))

    def enter(self) -> None:
        def show(entries: list[Entry]) -> None:
            self._entries = [entry for entry in entries if not entry.problem]
            names = sorted({entry.protocol for entry in self._entries})
            offer(self.test, zip(names, names, strict=True), self.test.currentData())
            self._list_sessions()

        archive = self.place.archive
        self.later(lambda: archive.search(Query(origin="")), show)
        self.attempt(self._list_norms)

    def _list_sessions(self) -> None:
        self._listed = [each for each in self._entries if each.protocol == self.test.currentData()]
        self.sessions.fill((describe_start(e.started), e.patient, e.session) for e in self._listed)

    def _list_norms(self) -> None:
        self._kept = list(shelf.kept(self.place.archive.root).items())[::-1]
        self.norms.fill(
            (n.name, n.protocol.name, str(n.n_people), n.made[:10]) for _, n in self._kept
        )
        if self._kept:
            self.norms.choose(0)
        self._show_chosen()

    def _show_chosen(self) -> None:
        chosen = [self._kept[index][1] for index in self.norms.chosen()]
        self.details.setText("\n".join(shelf.describe_norms(chosen[0])) if chosen else "")
        for action in (self.send, self.retire):
            action.setEnabled(bool(chosen))

    def _build(self) -> None:
        archive, name = self.place.archive, self.name.text().strip()
        chosen = [self._listed[index] for index in self.sessions.chosen()]

        def work() -> Path:
            sessions = [archive.folder(entry) for entry in chosen]
            return shelf.keep(archive, make_norms(name, check_sessions(sessions), sessions))

        self.later(work, lambda _: self.attempt(self._list_norms), tr("Building the norms…"))

    def _send(self) -> None:
        norms = self._kept[self.norms.chosen()[0]][1]
        path, _ = QFileDialog.getSaveFileName(self, self.send.text(), "norms.json", "JSON (*.json)")
        if path and self.attempt(lambda: shelf.send(norms, Path(path))):
            self.place.tell(tr("Saved as {path}", path=path))

    def _retire(self) -> None:
        def retire() -> None:
            self.attempt(lambda: path.rename(path.with_suffix(".retired")))
            self.attempt(self._list_norms)

        path, norms = self._kept[self.norms.chosen()[0]]
        question = tr("Stop using “{name}”? Signed reports keep their limits.", name=norms.name)
        confirm(self, question, self.retire.text(), retire)

    def _take(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, self.take.text(), "", "JSON (*.json)")
        if path and self.attempt(lambda: shelf.take_in(self.place.archive, Path(path))):
            self.attempt(self._list_norms)
            self.place.tell(tr("They hold only if your screen and electrodes are like theirs."))
