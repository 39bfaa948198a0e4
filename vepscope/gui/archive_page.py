"""The archive: find a session, see a patient over time, and send sessions out or take them in."""

import re
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import Literal

from PyQt6.QtGui import QColor, QImage
from PyQt6.QtWidgets import QFileDialog, QGridLayout, QLineEdit, QMenu, QPushButton, QStackedWidget

from vepscope.drawing.screen.picture import Picture, image_of
from vepscope.drawing.screen.style import BAD, CARD, CAUTION, DIM
from vepscope.drawing.screen.widgets import (
    Table,
    button,
    card,
    column,
    label,
    paragraph,
    row,
    say,
    scrolled,
)
from vepscope.errors import VepscopeError
from vepscope.gui.page import Page
from vepscope.gui.session_header import describe_start
from vepscope.gui.waiting_room import WaitingRoom
from vepscope.gui.workplace import Workplace
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.screen.words import FLAG_SIGN
from vepscope.storage.archive import Archive
from vepscope.storage.entry import Entry
from vepscope.storage.index import Query

_MAX_LISTED = 500
_REMARKS_COLUMN = 5
_NEVER_OVERWRITTEN = QFileDialog.Option.DontConfirmOverwrite


def _day(typed: str) -> date | None:
    if not typed.strip():
        return None
    try:
        if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", typed.strip()):
            return date(*map(int, match.groups()))
    except ValueError:
        pass
    raise VepscopeError("Type a date as year-month-day, such as 2026-03-14.")


def _remark(entry: Entry) -> str:
    if entry.problem:
        return tr("damaged")
    remarks = [tr("simulated")] if entry.simulated else []
    remarks += [f"{FLAG_SIGN} {tr('flagged: not in the trend')}"] if entry.flagged else []
    return ", ".join(remarks if entry.analysed else [*remarks, tr("no results")])


def _history(archive: Archive, entry: Entry, size_px: tuple[int, int]) -> tuple[QImage, str]:
    from vepscope.clinic.archive.history import history
    from vepscope.clinic.archive.history_plot import history_figure

    found = history(archive, entry.patient, entry.origin)
    figure = history_figure(found, dark=True)
    figure.set_facecolor(CARD)
    figure.set_size_inches(size_px[0] / 100, size_px[1] / 100)
    return image_of(figure, 2 * size_px[0]), "\n".join(map(translate, found.notes))


class ArchivePage(Page):
    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self.entries: list[Entry] = []
        self._query: Query | None = None
        self._n_found = 0
        names = {
            "patient": tr("Patient"),
            "protocol": tr("Protocol"),
            "signal": tr("Signal"),
            "since": tr("From"),
            "until": tr("Until"),
            "laboratory": tr("Laboratory"),
            "session": tr("Session"),
        }
        self.filters = {key: QLineEdit() for key in names}
        self.count = paragraph()
        self.sessions = Table(
            *(tr("Date"), names["patient"], names["protocol"], names["signal"]),
            *(names["laboratory"], tr("Remarks"), names["session"]),
        )
        self.sessions.itemSelectionChanged.connect(self._show_choice)
        self.sessions.itemActivated.connect(self._review)
        self.review = button(tr("Open for review"), self._review, "main")
        self.over_time = button(tr("Visits over time"), self._show_history)
        self.send = button(tr("Send as a zip…"), self._send)
        self.export = QPushButton(tr("Export"))
        self.formats = QMenu(self.export)
        for kind, name in {"bids": "BIDS-EEG…", "edf": "EDF+…", "csv": "CSV…"}.items():
            self.formats.addAction(name, lambda kind=kind: self._export(kind))
        self.export.setMenu(self.formats)
        self.waiting = WaitingRoom(place)
        self.waiting.admitted.connect(self._search)
        self.history, self.history_notes = Picture(), paragraph()
        self._notes = scrolled(self.history_notes)
        self._notes.setFixedHeight(76)
        self._lay_out(names)

    @property
    def entry(self) -> Entry | None:
        return next((self.entries[index] for index in self.sessions.chosen()), None)

    def enter(self) -> None:
        self._views.setCurrentIndex(0)
        self._search()
        # As slow work, it waits for the results of a review that has just been left.
        self.later(self.place.archive.refresh, lambda _: self._search(), "")
        self.waiting.enter()
        self.filters["patient"].setFocus()

    def _search(self) -> None:
        typed = {key: field.text() for key, field in self.filters.items()}
        try:
            since, until = _day(typed.pop("since")), _day(typed.pop("until"))
        except VepscopeError as error:
            self._query = None
            self._list(None, [])
            say(self.count, translate(error), BAD)
            return
        query = self._query = Query(since=since, until=until, limit=_MAX_LISTED + 1, **typed)
        archive = self.place.archive
        self.later(lambda: archive.search(query), lambda found: self._list(query, found))

    def _list(self, query: Query | None, found: list[Entry]) -> None:
        if query is not self._query:  # More has been typed since.
            return
        before, self.entries = self.entry, found[:_MAX_LISTED]
        self.sessions.fill(
            (
                describe_start(e.started),
                e.patient,
                e.protocol,
                e.signal,
                e.laboratory,
                _remark(e),
                e.session,
            )
            for e in self.entries
        )
        for item, entry in zip(self.sessions.items, self.entries, strict=True):
            if entry.flagged:
                item.setForeground(_REMARKS_COLUMN, QColor(CAUTION))
        if before in self.entries:
            self.sessions.choose(self.entries.index(before))
        self._n_found = len(found)
        self._show_choice()

    def _show_choice(self) -> None:
        entry = self.entry
        for action in (self.review, self.over_time, self.send, self.export):
            action.setEnabled(entry is not None and not entry.problem)
        if entry and entry.problem:
            say(self.count, translate(entry.problem), BAD)
        elif self._n_found > _MAX_LISTED:
            say(self.count, tr("The newest {count} are shown.", count=_MAX_LISTED), DIM)
        else:
            say(self.count, tr("Sessions found: {count}", count=self._n_found), DIM)

    def _with_folder(self, act: Callable[[Path], object]) -> None:
        if (entry := self.entry) and not entry.problem:
            self.attempt(lambda: act(self.place.archive.folder(entry)))

    def _review(self) -> None:
        def open_folder(session: Path) -> None:
            self.place.reviewer.offer((session,))
            self.place.go.emit("review")

        self._with_folder(open_folder)

    def _show_history(self) -> None:
        def show(drawn: tuple[QImage, str]) -> None:
            self.history.show_image(drawn[0])
            say(self.history_notes, drawn[1])
            self._notes.setVisible(bool(drawn[1]))
            self._views.setCurrentIndex(1)

        archive, size_px = self.place.archive, (self.width() - 200, self.height() - 70)
        if entry := self.entry:
            self.later(lambda: _history(archive, entry, size_px), show, tr("Drawing…"))

    def _send(self) -> None:
        def send(session: Path) -> None:
            from vepscope.clinic.archive import exchange

            name = str(Path.home() / f"{session.name}.zip")
            path, _ = QFileDialog.getSaveFileName(
                self, self.send.text(), name, "Zip (*.zip)", options=_NEVER_OVERWRITTEN
            )
            if path:
                archive, done = self.place.archive, _describe_out(path)
                self.later(
                    lambda: exchange.send(archive, session, Path(path)),
                    lambda _: self.place.tell(done),
                    tr("Exporting…"),
                )

        self._with_folder(send)

    def _export(self, kind: Literal["bids", "edf", "csv"]) -> None:
        def write(session: Path, folder: str) -> tuple[str, str]:
            from vepscope.clinic.export.formats import export

            notes: list[str] = []
            export(session, kind, Path(folder), notes)
            message = " ".join([_describe_out(folder), *map(translate, notes)])
            return message, "caution" if notes else "notice"

        def ask(session: Path) -> None:
            if folder := QFileDialog.getExistingDirectory(self, tr("Export to this folder")):
                work = partial(write, session, folder)
                self.later(work, lambda told: self.place.told.emit(*told), tr("Exporting…"))

        self._with_folder(ask)

    def _lay_out(self, names: dict[str, str]) -> None:
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        for place, (key, field) in enumerate(self.filters.items()):
            field.setClearButtonEnabled(True)
            field.textChanged.connect(self._search)
            grid.addWidget(label(names[key], "hint"), 0, place)
            grid.addWidget(field, 1, place)
        for key in ("since", "until"):
            self.filters[key].setPlaceholderText(tr("year-month-day"))
        open_file = button(tr("Open a file…"), lambda: self.place.go.emit("file"))
        actions = row(self.count, 1, open_file, self.over_time, self.send, self.export, self.review)
        finding = card("", grid, self.sessions, 1, actions)
        back = button(tr("Back to the list"), lambda: self._views.setCurrentIndex(0))
        self._views = QStackedWidget()
        self._views.addWidget(finding)
        self._views.addWidget(card("", row(self.history, 1, column(back, None)), 1, self._notes))
        self._views.currentChanged.connect(lambda index: self.waiting.setVisible(index == 0))
        self.setLayout(column(self._views, 1, self.waiting))


def _describe_out(path: str) -> str:
    return tr("Written to {path}, with no name, notes, comment, photo or video.", path=path)
