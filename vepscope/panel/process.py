"""The panel's process: messages in, button presses out."""

import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from types import TracebackType

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QApplication

from vepscope.analysis.run import Snapshot
from vepscope.panel.style import darken
from vepscope.panel.window import Panel
from vepscope.session.messages import Status

_POLL_MS = 2


def deliver(inbox: Connection, panel: Panel) -> None:
    """Show the newest of the messages that have come."""
    newest = {}
    while inbox.poll():
        message = inbox.recv()
        newest[type(message)] = message
    if Status in newest:
        panel.show_status(newest[Status])
    if Snapshot in newest:
        panel.show_snapshot(newest[Snapshot])


def main(inbox: Connection, outbox: Connection) -> None:
    application = QApplication(["vepscope"])
    darken(application)
    errors: list[BaseException] = []

    def end(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        errors.append(error)
        application.exit()

    def send(command: str) -> None:
        with suppress(OSError):
            outbox.send(command)

    sys.excepthook = end  # PyQt's own answer to an exception in a slot is to abort.
    panel = Panel()
    panel.command.connect(send)
    if operators_screen := application.primaryScreen():
        panel.move(operators_screen.availableGeometry().topLeft())
    panel.show()
    timer = QTimer(panel)
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: deliver(inbox, panel))
    timer.start(_POLL_MS)
    send("ready")
    application.exec()
    if errors:
        raise errors[0]
