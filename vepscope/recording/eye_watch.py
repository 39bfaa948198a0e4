"""The main process's side of the camera: pass on its readings, and warn when they are no use."""

import time
from collections.abc import Callable

from acquisition.messages import Message
from blink.types import Reading
from stimulus.player import Command
from vepscope.recording.messages import EyeView
from vepscope.recording.workers import Exit, Helper
from vepscope.storage.flips import Flip

_STARTING_S, _SILENT_S = 30.0, 5.0
_STOP_GRACE_S = 2.0
_PATIENCE_S = {"unknown": 5.0, "closed": 5.0, "open": 45.0}
_ALARMS = {
    "unknown": Message(
        "The camera does not find the eye, so blinks are missed. Aim it and press Align."
    ),
    "closed": Message("The eye stays closed, so sweeps are dropped. If it is open, press Align."),
    "open": Message(
        "The camera sees no blinks. If its square is not on the open eye, aim it and press Align."
    ),
}


class EyeWatch:
    """`record` takes readings and alarms.

    Attributes
    ----------
    view : the newest, for the operator.
    """

    def __init__(self, camera: Helper, record: Callable[[Reading | str], None]) -> None:
        self.camera = camera
        self.view = EyeView("unknown")
        self._record = record
        self._flip: Flip | None = None
        self._due_s = time.monotonic() + _STARTING_S
        self._since: Reading | None = None  # The first of the same state, within this run.
        self._alarmed: set[tuple[str, int]] = set()
        self._stopping = False

    def see_flip(self, flip: Flip) -> None:
        before, self._flip = self._flip.phase if self._flip else None, flip
        if flip.phase == before:
            return
        if before in ("waiting", "prompt") and flip.phase in ("rest", "stimulus"):
            # The patch has moved, and the gaze is on the dot.
            self.camera.worker.send(Command.NEW_EYE)
        self.camera.worker.send(Command.TARGET if flip.phase == "stimulus" else Command.NO_TARGET)
        self._since = None

    def handle(self, message: Reading | EyeView | str | Exit) -> None:
        self._due_s = time.monotonic() + _SILENT_S
        if isinstance(message, EyeView):
            self.view = message
        elif isinstance(message, Exit):
            self._lose(message.error)
        else:
            self._record(message)
            if isinstance(message, Reading):
                self._check(message)

    def supervise(self) -> None:
        if time.monotonic() > self._due_s and not self.camera.worker.ended:
            self.camera.worker.kill()  # It is then heard of as dead.

    def stop(self) -> None:
        """Take its last readings, and let it finish its video."""
        self._stopping = True
        worker = self.camera.worker
        worker.send(Command.STOP)
        deadline_s = time.monotonic() + _STOP_GRACE_S
        while not worker.ended and time.monotonic() < deadline_s:
            for message in worker.receive(0.05):
                self.handle(message)

    def _lose(self, error: str | None) -> None:
        self.view = EyeView("unknown")
        if error is None or self._stopping:
            return
        self._record(Reading(time.perf_counter()))
        if self.camera.restart():
            self._due_s = time.monotonic() + _STARTING_S
            self._flip = None
            self._record(
                Message("{cause} The recording goes on. It was started again.", cause=error)
            )
        else:
            self._record(
                Message(
                    "{cause} The recording goes on, with rejection from the EEG alone.", cause=error
                )
            )

    def _check(self, reading: Reading) -> None:
        if self._flip is None or self._flip.phase != "stimulus":
            return
        if self._since is None or self._since.state != reading.state:
            self._since = reading
        key = (reading.state, self._flip.block)
        lasts = reading.time_s - self._since.time_s > _PATIENCE_S[reading.state]
        if lasts and key not in self._alarmed:
            self._alarmed.add(key)
            self._record(_ALARMS[reading.state])
