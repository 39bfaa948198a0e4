"""The panel's process: messages in, button presses out."""

import gc
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from types import TracebackType

from PyQt6 import sip
from PyQt6.QtCore import QSocketNotifier, Qt, QTimer
from PyQt6.QtWidgets import QApplication

from stimulus.player import Command
from vepscope.drawing.screen.style import darken
from vepscope.gui.panel.window import Panel
from vepscope.paradigms.interface.findings import Snapshot
from vepscope.recording.messages import Status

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


def deliver_on_arrival(inbox: Connection, panel: Panel) -> None:
    if sys.platform == "win32":  # Its pipes are no sockets.
        timer = QTimer(panel)
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(lambda: deliver(inbox, panel))
        timer.start(_POLL_MS)
    else:
        notifier = QSocketNotifier(sip.voidptr(inbox.fileno()), QSocketNotifier.Type.Read, panel)
        notifier.activated.connect(lambda: deliver(inbox, panel))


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
    deliver_on_arrival(inbox, panel)
    gc.freeze()  # Or a collection would walk every loaded library, and hold a sweep up.
    send(Command.READY)
    application.exec()
    if errors:
        raise errors[0]
