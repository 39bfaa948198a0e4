"""Record the spool's order, publish its status there, and obey the commands put there."""

import shutil
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from acquisition.messages import Message, message_of
from stimulus.player import Command
from vepscope.errors import USER_ERRORS
from vepscope.paradigms.interface.findings import Snapshot
from vepscope.recording import live
from vepscope.recording.detached.spool import Spool
from vepscope.recording.messages import Status
from vepscope.storage import flips, folder
from vepscope.storage.order import Ending, Order
from vepscope.storage.visit import write_visit

# With no window and no pattern for this long, the patient has gone, and the disk would only fill.
ABANDONED_S = 30 * 60.0
_IDLE_PHASES = ("waiting", "paused")


class StatusPublisher:
    """Writes the status from a thread, since a slow disk must not hold the conductor up.

    Attributes
    ----------
    begun : the session has left its first wait for Start.
    """

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._snapshot: Snapshot | None = None
        self._attended_s = time.monotonic()
        self._changed = threading.Event()
        self._closing = False
        self.status: Status | None = None
        self.begun = False
        self._thread = threading.Thread(target=self._publish, name="publisher", daemon=True)
        self._thread.start()

    def update(self, status: Status, snapshot: Snapshot | None) -> None:
        self.begun |= status.phase not in ("waiting", "stopped")
        self.status, self._snapshot = status, snapshot
        self._changed.set()

    def commands(self) -> list[str]:
        commands, now_s = self._spool.new_commands(), time.monotonic()
        if commands or not self.status or self.status.phase not in _IDLE_PHASES:
            self._attended_s = now_s
        elif now_s - self._attended_s > ABANDONED_S:
            self._attended_s = now_s
            return [] if self._spool.is_claimed("window") else [Command.STOP]
        return commands

    def close(self) -> None:
        self._closing = True
        self._changed.set()
        self._thread.join()

    def _publish(self) -> None:
        written: tuple[Status | None, Snapshot | None] = (None, None)
        closing = False
        while not closing:
            self._changed.wait()
            self._changed.clear()
            closing, status, snapshot = self._closing, self.status, self._snapshot
            with suppress(OSError):  # The recorder raises the alarm for a full disk.
                if status is not written[0]:
                    self._spool.status.write((status, self.begun))
                if snapshot is not written[1]:
                    self._spool.snapshot.write(snapshot)
                written = (status, snapshot)


def serve(spool: Spool) -> None:
    publisher = StatusPublisher(spool)
    order = None
    try:
        order = spool.read_order()
        assert order is not None
        order.check()
        failure = live.record(
            _request(spool, order), publisher.update, commands=publisher.commands
        ).failure
    except (*USER_ERRORS, OSError) as error:
        failure = message_of(error)
    except Exception as error:
        traceback.print_exc()
        failure = Message(
            "The recording process failed ({name}: {cause}).",
            name=type(error).__name__,
            cause=error,
        )
    publisher.close()
    if order and not order.resume and publisher.status and not publisher.begun:
        discard_if_unused(order.folder)
    complete = publisher.status is not None and publisher.status.phase == "finished"
    spool.write_ending(Ending(complete=complete, failure=failure))


def discard_if_unused(session: Path) -> None:
    """A session in which no pattern was ever shown holds only the placing of the electrodes."""
    with suppress(*USER_ERRORS, OSError):
        if all(flip.phase != "stimulus" for flip in flips.read_log(session / folder.FRAMES)):
            shutil.rmtree(session)


def _request(spool: Spool, order: Order) -> live.Request:
    if order.resume:
        request = live.resume_request(order.folder, order.rig)
    else:
        request = live.Request(order.folder, order.rig, order.protocol, order.patient.code)
    return replace(
        request,
        panel=False,
        watched=True,
        language=order.language,
        save_video=order.save_video,
        on_created=lambda session: write_visit(session, order.visit),
    )
