"""Step 6: comment, sign, and take the report."""

import shutil
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer, QUrl
from PyQt6.QtGui import QDesktopServices, QImage, QPixmap
from PyQt6.QtWidgets import QFileDialog, QLabel, QLineEdit, QPlainTextEdit

from vepscope.clinic.review.review import MAX_NAME_CHARACTERS, Review
from vepscope.drawing.screen.picture import dimmed, image_of
from vepscope.drawing.screen.style import DIM, GOOD
from vepscope.drawing.screen.widgets import (
    button,
    card,
    column,
    discard,
    paragraph,
    row,
    say,
    scrolled,
)
from vepscope.gui.page import Page
from vepscope.gui.reviewer import write_report
from vepscope.gui.session_header import SessionHeader
from vepscope.gui.workplace import Workplace
from vepscope.language import tr

_PAGE_PX = 820
_TYPING_PAUSE_MS = 1000


def _images_of(review: Review, width_px: float) -> list[QImage]:
    from vepscope.clinic.report.pdf import report_pages

    return [dimmed(image_of(page, width_px)) for page in report_pages(review)]


class ReportPage(Page):
    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self.reviewer = reviewer = place.reviewer
        self._commented: Path | None = None  # The session whose comment is in the box.
        self._previewed: object = None
        self.finish = button(tr("End the visit"), self._finish, "main")
        self.header = SessionHeader(reviewer, self.finish)
        self.comment = QPlainTextEdit()
        self.comment.setTabChangesFocus(True)
        self.name = QLineEdit()
        self.name.setMaxLength(MAX_NAME_CHARACTERS)
        self.name.setPlaceholderText(tr("Your full name"))
        self.sign = button(tr("Sign"), self._sign, "start")
        self.signature = paragraph()
        self.open = button(tr("Open the PDF, to print it"), self._open)
        self.copy = button(tr("Save a copy…"), self._copy)
        self.whole = button(tr("Open one report of the whole visit"), self._open_whole)
        self.pages: list[QLabel] = []
        self._typing = QTimer(self)
        self._typing.setSingleShot(True)
        self._typing.timeout.connect(self._keep_comment)
        self.comment.textChanged.connect(lambda: self._typing.start(_TYPING_PAUSE_MS))
        self.header.leaving.connect(self._keep_comment)
        reviewer.changed.connect(self._show)
        self._lay_out()

    def enter(self) -> None:
        self._commented = self._previewed = None
        self._show_pages([])
        self.name.clear()  # A signature is typed each time.
        self._show()
        self.reviewer.look()

    def leave(self) -> None:
        self._keep_comment()
        self.reviewer.save_report()

    def _show(self) -> None:
        if not self.is_up:
            return
        reviewer, sight = self.reviewer, self.reviewer.sight
        self.header.refresh()
        is_visit = reviewer.session in self.course.sessions
        self.whole.setVisible(is_visit and len(self.course.sessions) > 1)
        last = tr("End the visit") if is_visit else tr("Back to the archive")
        self.finish.setText(tr("Review the next test") if reviewer.following else last)
        if sight is None or self._commented != reviewer.session:
            self._commented = reviewer.session if sight else None
            self.comment.setPlainText(sight.record.comment if sight else "")
            self._typing.stop()
        self.comment.setReadOnly(reviewer.is_locked)
        for part in (self.name, self.sign):
            part.setEnabled(not reviewer.is_locked)
        for action in (self.open, self.copy):
            action.setEnabled(sight is not None)
        colour = GOOD if sight and sight.signed else DIM
        say(self.signature, sight.signature if sight else "", colour)
        if sight is None:
            self._previewed = None
            self._show_pages([])
        elif self._previewed != sight.record:
            self._previewed = sight.record
            width_px = _PAGE_PX * self.devicePixelRatioF()
            reviewer.ask(
                tr("Drawing the report…"),
                lambda review: _images_of(review, width_px),
                self._show_pages,
            )

    def _show_pages(self, images: list[QImage]) -> None:
        for page in self.pages[len(images) :]:
            discard(page)
        del self.pages[len(images) :]
        while len(self.pages) < len(images):
            self.pages.append(QLabel())
            self._page_places.addWidget(self.pages[-1], alignment=Qt.AlignmentFlag.AlignHCenter)
        for page, image in zip(self.pages, images, strict=True):
            image.setDevicePixelRatio(self.devicePixelRatioF())
            page.setPixmap(QPixmap.fromImage(image))

    def _keep_comment(self) -> None:
        self._typing.stop()
        comment, sight = self.comment.toPlainText(), self.reviewer.sight
        if sight and self._commented == self.reviewer.session and not self.reviewer.is_locked:
            self.reviewer.comment(comment)

    def _sign(self) -> None:
        if not self.name.text().strip():
            self.place.complain(tr("Type your name to sign."))
            self.name.setFocus()
            return
        self.place.tell("")
        self._typing.stop()
        self.reviewer.sign(self.name.text(), self.comment.toPlainText())

    def _show_pdf(self, path: Path) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
            self.place.complain(tr("No program here opens PDFs. The report is {path}", path=path))

    def _open(self) -> None:
        self._keep_comment()
        self.reviewer.ask(tr("Writing the report…"), write_report, self._show_pdf)

    def _open_whole(self) -> None:
        self._keep_comment()
        self._write_whole(self._show_pdf)

    def _write_whole(self, done: Callable[[Path], object]) -> None:
        def write() -> Path:
            from vepscope.clinic.report.visit import VISIT_REPORT, write_visit_report

            return write_visit_report(sessions, sessions[-1] / VISIT_REPORT)

        sessions = self.course.sessions
        self.later(write, done, tr("Writing the report…"))

    def _copy(self) -> None:
        assert self.reviewer.session
        name = str(Path.home() / f"{self.reviewer.session.name}.pdf")
        chosen, _ = QFileDialog.getSaveFileName(self, self.copy.text(), name, "PDF (*.pdf)")
        if chosen:
            self._keep_comment()
            self.reviewer.ask(
                tr("Writing the report…"),
                lambda review: shutil.copy(write_report(review), chosen),
                lambda path: self.place.tell(tr("Saved as {path}", path=path)),
            )

    def _finish(self) -> None:
        self.leave()
        if following := self.reviewer.following:
            self.reviewer.choose(following)
            self.place.go.emit("review")
        elif self.reviewer.session in self.course.sessions:
            if len(self.course.sessions) > 1:
                self._write_whole(lambda path: self.place.tell(tr("Saved as {path}", path=path)))
            self.course.finish()
            self.place.go.emit("patient")
        else:
            self.place.go.emit("archive")

    def _lay_out(self) -> None:
        self._page_places = column()
        sign_off = card(tr("Sign off"), row(self.name, 1, self.sign), self.signature)
        comment = card(tr("Comment"), self.comment, 1)
        side = column(comment, 1, sign_off, row(self.open, 1, self.copy, 1), self.whole)
        preview = scrolled(self._page_places)
        preview.setFixedWidth(_PAGE_PX + 40)
        self.setLayout(column(self.header, row(preview, side, 1), 1))
