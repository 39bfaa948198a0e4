"""Slow work, done off the window's thread."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PyQt6.QtCore import QObject, Qt, pyqtSignal

from vepscope.errors import USER_ERRORS
from vepscope.language import tr, translate

T = TypeVar("T")


def explain(error: BaseException) -> str:
    """For the operator. A fault of our own also leaves its traceback in the log."""
    if isinstance(error, USER_ERRORS):
        return translate(error)
    if isinstance(error, OSError) and error.strerror:
        return tr(
            "{file} could not be used ({cause}). Check the disk, and close any program that has "
            "the file open.",
            file=error.filename or tr("A file"),
            cause=translate(error.strerror),
        )
    logging.getLogger("vepscope").error("A fault", exc_info=error)
    cause = f"{type(error).__name__}: {error}"
    return tr("vepscope failed ({cause}). What was recorded is kept.", cause=cause)


class Tasks(QObject):
    """Runs its tasks one at a time and in order, and answers in the window's thread."""

    changed = pyqtSignal(arguments=[])
    _finished = pyqtSignal(object, object, object, arguments=["future", "done", "failed"])

    def __init__(self) -> None:
        super().__init__()
        self._pool = ThreadPoolExecutor(1)
        self._closed = False
        self.doing: list[str] = []
        self._finished.connect(self._answer, Qt.ConnectionType.QueuedConnection)

    def run(
        self,
        doing: str,
        work: Callable[[], T],
        done: Callable[[T], object],
        failed: Callable[[str], object],
    ) -> None:
        """`doing` tells the operator what is being waited for, and may be empty."""
        if self._closed:
            return
        self.doing.append(doing)
        self.changed.emit()
        future = self._pool.submit(work)
        future.add_done_callback(lambda _: self._finished.emit(future, done, failed))

    def close(self) -> None:
        """Wait for what was asked, since it may be a report. No one hears the answers."""
        self._closed = True
        self._pool.shutdown()

    def _answer(
        self, future: Future[Any], done: Callable[[Any], object], failed: Callable[[str], object]
    ) -> None:
        self.doing.pop(0)
        if self._closed:
            return
        if error := future.exception():
            failed(explain(error))
        else:
            done(future.result())
        self.changed.emit()
