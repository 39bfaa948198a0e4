"""The course of a visit, as the window knows it. A detached process does the recording."""

import time
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from acquisition.messages import Message
from stimulus.player import Command
from stimulus.protocol import Protocol
from vepscope.language import current_language, tr
from vepscope.paradigms.defaults.wording.placement import describe_moves, title_of
from vepscope.recording.detached.spool import Spool
from vepscope.storage.archive import Archive
from vepscope.storage.order import Ending, Order, check_answers
from vepscope.storage.placement import place, place_as_before
from vepscope.storage.rig import Rig
from vepscope.storage.visit import Visit, write_visit

if TYPE_CHECKING:
    from vepscope.paradigms.interface.findings import Snapshot
    from vepscope.recording.messages import Status

_POLL_MS = 2
_PULSE_S = 0.25
_DIED = Message("The recording was cut off. What was recorded until then is kept.")


class Course(QObject):
    """
    Attributes
    ----------
    visit : None until a patient has consented, and has said no to photosensitive epilepsy.
    order : the test that is being recorded, or was last.
    live : its recording process runs.
    begun : Start has been pressed in it.
    ending : None while it is live.
    """

    changed = pyqtSignal(arguments=[])
    began = pyqtSignal(arguments=[])
    finished = pyqtSignal(arguments=[])
    status_came = pyqtSignal(object, arguments=["status"])
    snapshot_came = pyqtSignal(object, arguments=["snapshot"])

    def __init__(self, spool: Spool, rig_for: Callable[[Protocol], Rig]) -> None:
        super().__init__()
        self._spool = spool
        self._rig_for = rig_for
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        self._pulse_due_s = 0.0
        self._day = date.today()
        self.visit: Visit | None = None
        self.order: Order | None = None
        self.ending: Ending | None = None
        self.status: Status | None = None
        self.snapshot: Snapshot | None = None
        self.begun = False

    @property
    def live(self) -> bool:
        return self._timer.isActive()

    @property
    def is_kept(self) -> bool:
        """Whether this test has left a session."""
        return bool(self.order and self.ending and self.order.folder.is_dir())

    @property
    def sessions(self) -> tuple[Path, ...]:
        """Those of this visit that have ended."""
        if self.order is None:
            return ()
        return (*self.order.earlier, self.order.folder) if self.is_kept else self.order.earlier

    @property
    def tests_left(self) -> tuple[Protocol, ...]:
        return self.order.protocols[self.order.index + 1 :] if self.order else ()

    def describe_test(self) -> str:
        assert self.order
        order = self.order
        parts = [tr("Patient {code}", code=order.patient.code), title_of(order.protocol)]
        if (count := len(order.protocols)) > 1:
            parts.append(tr("test {number} of {count}", number=order.index + 1, count=count))
        return "  ·  ".join(parts)

    def reattach(self) -> None:
        """Take over a visit that another window left running, or never saw the end of."""
        order = self._spool.read_order()
        if order is None:
            return
        self.visit, self._day = order.visit, order.day
        self._take(order)
        self._timer.start(_POLL_MS)
        self._poll()
        if not self.live and not self.sessions:
            self.finish()
        self.expire()

    def expire(self) -> None:
        """The patient's answers hold for one day."""
        if self.visit and not self.live and self._day != date.today():
            self.withdraw()

    def admit(self, visit: Visit) -> None:
        """Another patient, or another day, begins another visit."""
        check_answers(visit)
        assert visit.patient and not self.live
        if self.order and (self.order.patient.code, self._day) != (
            visit.patient.code,
            date.today(),
        ):
            self._spool.clear()
            self._take(None)
        elif self.order:
            visit = visit.model_copy(update={"impedances_kohm": self.order.visit.impedances_kohm})
        self.visit, self._day = visit, date.today()
        self.changed.emit()

    def withdraw(self) -> None:
        """The answers no longer stand, so no test may start or resume."""
        if self.visit:
            self.visit = None
            self._spool.clear()
            self.changed.emit()

    def finish(self) -> None:
        assert not self.live
        self._spool.clear()
        self.visit = None
        self._take(None)
        self.finished.emit()
        self.changed.emit()

    def start(self, archive: Archive, protocols: Sequence[Protocol], *, save_video: bool) -> None:
        visit = self.visit or Visit()
        check_answers(visit)
        assert visit.patient
        self._launch(
            Order(
                visit=visit,
                rig=self._rig_for(protocols[0]),
                protocols=tuple(protocols),
                earlier=self.sessions,
                folder=archive.new_session(visit.patient.code),
                day=self._day,
                save_video=save_video,
            )
        )

    def start_next(self, archive: Archive) -> None:
        assert self.order
        folder = archive.new_session(self.order.patient.code)
        self._go_on(index=self.order.index + 1, earlier=self.sessions, folder=folder, resume=False)

    def try_again(self) -> None:
        """The same test, from its last complete run if it has left a session."""
        self._go_on(resume=self.is_kept)

    def note_impedances(self, impedances_kohm: Mapping[str, float]) -> None:
        if not (self.visit and self.order):
            return
        self.visit = self.visit.model_copy(update={"impedances_kohm": dict(impedances_kohm)})
        self.order = self.order.model_copy(update={"visit": self.visit})
        self._spool.write_order(self.order)
        if self.live and self.status:  # Before that, it is written from the order.
            write_visit(self.order.folder, self.visit)

    def send(self, command: Command) -> None:
        if self.live:
            self._spool.send(command)

    def detach(self) -> None:
        self._timer.stop()

    def _go_on(self, **changes: object) -> None:
        assert self.order
        order = self.order.model_copy(update={"visit": self.visit or Visit(), **changes})
        self._launch(order.model_copy(update={"rig": self._rig_for(order.protocol)}))

    def _launch(self, order: Order) -> None:
        """`order.rig` is the room's, with all its stations and montages."""
        room, last = order.rig, self.order
        if order.resume and last:
            rig = place_as_before(room, order.protocol, last.rig)
        else:
            rig = place(room, order.protocol)
        before = last and (last.rig if self.is_kept else last.moves_from)
        has_choice = len(room.all_stations) > 1 or len(room.montages) > 1
        # A test that was left unbegun may or may not have had its moves made.
        if last and not self.is_kept and last.confirm and describe_moves(rig, last.rig):
            before = None
        visit = order.visit
        if last and last.rig.montage != rig.montage:  # Those were other electrodes.
            visit = visit.model_copy(update={"impedances_kohm": {}})
        changes = {
            "rig": rig,
            "visit": visit,
            "moves_from": before,
            "confirm": bool(describe_moves(rig, before)) if before else has_choice,
            "language": current_language(),
            "day": self._day,
        }
        order = order.model_copy(update=changes)
        self._spool.launch(order)
        self.visit = visit
        self._take(order)
        self._timer.start(_POLL_MS)
        self.changed.emit()

    def _take(self, order: Order | None) -> None:
        self.order, self.begun = order, False
        self.ending = self.status = self.snapshot = None

    def _poll(self) -> None:
        ended = False
        if time.monotonic() >= self._pulse_due_s:
            self._pulse_due_s = time.monotonic() + _PULSE_S
            ended = not self._spool.is_recording()
        if ended:
            self._timer.stop()
        if update := self._spool.status.read():
            self._hear(*update)
        if snapshot := self._spool.snapshot.read():
            self.snapshot = snapshot
            self.snapshot_came.emit(snapshot)
        if ended:
            self.ending = self._spool.read_ending() or Ending(failure=_DIED)
            self.changed.emit()

    def _hear(self, status: "Status", begun: bool) -> None:
        is_first, begins = self.status is None, begun and not self.begun
        self.status, self.begun = status, begun
        if is_first or begins:
            self.changed.emit()
        if begins:
            self.began.emit()
        self.status_came.emit(status)
