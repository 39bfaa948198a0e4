"""The session under review. Only the worker's thread touches it, and the screens get a copy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from PyQt6.QtCore import QObject, pyqtSignal

from vepscope.gui.tasks import Tasks
from vepscope.language import tr

if TYPE_CHECKING:
    from vepscope.clinic.review.review import Review
    from vepscope.clinic.review.views import Spectrum, SweepImage
    from vepscope.paradigms.interface.findings import Analysis
    from vepscope.paradigms.interface.marks import RunTrace, Trace
    from vepscope.storage.folder import AnyInfo
    from vepscope.storage.review import Reference, ReviewRecord

T = TypeVar("T")


@dataclass(frozen=True)
class TraceView:
    trace: Trace
    runs: list[RunTrace]
    image: SweepImage
    spectrum: Spectrum


@dataclass(frozen=True, kw_only=True)
class Sight:
    """All that the screens show of a review, as it stood after one change."""

    info: AnyInfo
    analysis: Analysis
    record: ReviewRecord
    reference: Reference
    views: tuple[TraceView, ...]
    methods: tuple[str, ...]
    channels: tuple[str, ...]
    peak_names: tuple[str, ...]
    signed: bool
    signature: str
    notices: tuple[str, ...] = ()

    @classmethod
    def of(cls, review: Review) -> Sight:
        from vepscope.paradigms.defaults.wording.text import describe_signature

        views = (
            TraceView(trace, review.runs(trace), review.sweep_image(trace), review.spectrum(trace))
            for trace in review.traces
        )
        return cls(
            info=review.info,
            analysis=review.analysis,
            record=review.record,
            reference=review.reference,
            views=tuple(views),
            methods=review.methods,
            channels=review.channels,
            peak_names=review.peak_names,
            signed=review.signed,
            signature=describe_signature(review),
            notices=review.notices,
        )


class Reviewer(QObject):
    """
    Attributes
    ----------
    sessions : those that the screens offer. `session` is the one that they show.
    sight : None until that one has been analysed.
    amending : the operator has chosen to change a signed review.
    """

    changed = pyqtSignal(arguments=[])
    failed = pyqtSignal(str, arguments=["message"])

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self._tasks = tasks
        self._reviews: dict[Path, Review] = {}
        self._report_is_stale = False
        self._comment: str | None = None  # The newest asked for, which `sight` may not show yet.
        self.sessions: tuple[Path, ...] = ()
        self.session: Path | None = None
        self.sight: Sight | None = None
        self.amending = False

    @property
    def is_locked(self) -> bool:
        return self.sight is None or (self.sight.signed and not self.amending)

    @property
    def following(self) -> Path | None:
        """The visit's next session."""
        return dict(pairwise(self.sessions)).get(self.session) if self.session else None

    def offer(self, sessions: tuple[Path, ...]) -> None:
        """They are analysed afresh, since a session can have been resumed."""
        self._switch_to(sessions[0] if sessions else None)
        self.sessions, self._reviews = sessions, {}

    def choose(self, session: Path) -> None:
        self._switch_to(session)
        self.changed.emit()
        self.look()

    def amend(self) -> None:
        self.amending = True
        self.changed.emit()

    def look(self) -> None:
        self.ask(tr("Analysing…"), Sight.of, self._see)

    def change(self, act: Callable[[Review], object]) -> None:
        """A change that is refused leaves the screens showing what still holds."""
        self._report_is_stale = True
        self.ask(tr("Analysing…"), act, lambda _: None)
        self.look()

    def comment(self, comment: str) -> None:
        if self.sight and comment.strip() != self._comment:
            self._comment = comment.strip()
            self.change(lambda review: review.set_comment(comment))

    def sign(self, name: str, comment: str) -> None:
        def sign(review: Review) -> None:
            review.set_comment(comment)
            review.sign(name)

        self.amending, self._comment = False, comment.strip()
        self.change(sign)
        self.save_report()

    def save_report(self) -> None:
        """So that report.pdf and results.json never stay behind a change."""
        if self._report_is_stale:
            self._report_is_stale = False
            self.ask(tr("Writing the report…"), write_report, lambda _: None)

    def ask(self, doing: str, work: Callable[[Review], T], done: Callable[[T], object]) -> None:
        """The answer is dropped if another session has come on screen meanwhile."""
        session, reviews = self.session, self._reviews
        if session is None:
            return

        def run() -> T:
            from vepscope.clinic.review.review import Review

            if session not in reviews:
                reviews[session] = Review(session)
            return work(reviews[session])

        def answer(result: T) -> None:
            if session == self.session and reviews is self._reviews:
                done(result)

        self._tasks.run(doing, run, answer, self.failed.emit)

    def _switch_to(self, session: Path | None) -> None:
        self.save_report()
        self.session, self.sight, self.amending = session, None, False

    def _see(self, sight: Sight) -> None:
        if self.sight is None:
            self._comment = sight.record.comment
        self.sight = sight
        self.changed.emit()


def write_report(review: Review) -> Path:
    from vepscope.clinic.report import pdf

    return pdf.write_report(review.session, review=review)
