"""Keep a running session's processes in step, and the operator informed."""

import threading
import time
from collections.abc import Callable, Iterable
from multiprocessing.connection import wait
from typing import Any, cast

from acquisition import lines
from acquisition.messages import Message, joined, message_of
from stimulus.player import Command, Phase
from stimulus.schedule import plan_blocks
from vepscope.errors import USER_ERRORS
from vepscope.paradigms.interface.findings import EYES, Analysis, Snapshot
from vepscope.recording.eye_watch import EyeWatch
from vepscope.recording.messages import Shown, Status
from vepscope.recording.pacer import Pacer
from vepscope.recording.recorder import Recorder
from vepscope.recording.workers import Exit, Helper, Worker
from vepscope.storage.flips import Flip
from vepscope.storage.folder import SessionInfo

OnUpdate = Callable[[Status, Snapshot | None], None]
# Gives the operator's commands that have come since it was last called.
Commands = Callable[[], Iterable[str]]

_STATUS_S = 0.1
# Samples are taken for this long after the last frame, since amplifiers lag.
_DRAIN_S = 0.5
_FROZEN_S = 5.0
_STOP_GRACE_S = 1.0
# After its last frame the stimulus process has only its window and its port to close.
_CLOSING_S = 3.0
_UNATTENDED_PATIENCE_S = 30.0
_ENGINE_TIMEOUT_S = 60.0


class Conductor:
    """
    Attributes
    ----------
    failure : why the session ended early, unless the operator asked for it.
    analysis : the live engine's final result, if it lived to give one.
    """

    def __init__(
        self,
        info: SessionInfo,
        recorder: Recorder,
        stimulus: Worker,
        engine: Helper | None,
        panel: Helper | None,
        *,
        title: str,
        timing: str,
        unattended: bool,
        on_update: OnUpdate,
        commands: Commands = tuple,
        camera: Helper | None = None,
    ) -> None:
        self._info = info
        self._recorder = recorder
        self._stimulus = stimulus
        self._engine = engine
        self._panel = panel
        self._title = title
        self._timing = timing
        self._unattended = unattended
        self._on_update = on_update
        self._commands = commands
        self._eye = EyeWatch(camera, recorder.inbox.put) if camera else None
        self._pacer = Pacer(info.protocol)
        self._blocks = plan_blocks(info.protocol)
        self._shown: Shown | None = None
        self._heard_s = time.monotonic()
        self._snapshot: Snapshot | None = None
        self._published: Status | None = None
        self._alarms: list[str] = []
        self._status_due_s = 0.0
        self._stop_s: float | None = None
        self._last_order: tuple[Command, Shown | None] | None = None
        self._unhealthy_since_s: float | None = None
        self._recording = True
        self.failure: str | None = None
        self.analysis: Analysis | None = None

    def stop(self) -> None:
        """Blank the screen and keep the data. Safe to call from a signal handler."""
        self._stop_s = self._stop_s or time.monotonic()

    def run(self) -> None:
        thread = threading.Thread(target=self._record, name="recorder")
        thread.start()
        try:
            while not self._stimulus.ended:
                self._step()
                self._supervise()
            until_s = time.monotonic() + _DRAIN_S
            while time.monotonic() < until_s:
                self._step()
            if self._eye:
                self._eye.stop()
        finally:
            self._stimulus.send(Command.STOP)
            self._recording = False
            thread.join()
        self._collect_analysis()
        self._publish()

    def _record(self) -> None:
        try:
            try:
                while self._recording:
                    self._recorder.step(0.02)
            finally:
                self._recorder.close()
        except Exception as error:
            known = isinstance(error, USER_ERRORS)
            self.failure = (
                message_of(error)
                if known
                else Message("The recorder failed ({cause}).", cause=repr(error))
            )
            self._recorder.alarms.put(self.failure)
            self.stop()

    def _step(self) -> None:
        handlers: list[tuple[Worker, Callable[[Any], None]]] = [
            (self._stimulus, self._from_stimulus)
        ]
        if self._panel:
            handlers.append((self._panel.worker, self._from_panel))
        if self._engine:
            handlers.append((self._engine.worker, self._from_engine))
        if self._eye:
            handlers.append((self._eye.camera.worker, self._eye.handle))
        if listening := [worker.inbox for worker, _ in handlers if not worker.ended]:
            wait(listening, 0.02)
        else:
            time.sleep(0.02)
        for worker, handle in handlers:
            for message in worker.receive():
                handle(message)
        for command in self._commands():
            self._from_panel(command)
        if time.monotonic() >= self._status_due_s:
            self._publish()

    def _supervise(self) -> None:
        now_s = time.monotonic()
        if self._eye:
            self._eye.supervise()
        if self._is_over:
            if now_s - self._heard_s > _CLOSING_S:  # Some graphics drivers hang there.
                self._stimulus.close()
        elif self._stop_s is not None:
            self._insist(Command.STOP)
            if now_s - max(self._stop_s, self._heard_s) > _STOP_GRACE_S:
                self._stimulus.kill()
        elif now_s - self._heard_s > _FROZEN_S:
            self._fail(Message("The stimulus window froze, so the session was stopped."))
        elif not self._recorder.healthy:
            self._unhealthy_since_s = self._unhealthy_since_s or now_s
            if self._shown and self._shown.flip.phase in ("stimulus", "rest"):
                self._insist(Command.PAUSE)
            if self._unattended and now_s - self._unhealthy_since_s > _UNATTENDED_PATIENCE_S:
                self._fail(Message("The recording could not go on, so the session was stopped."))
        elif self._unhealthy_since_s is not None:
            self._unhealthy_since_s = None
            if self._unattended:
                self._stimulus.send(Command.START)

    @property
    def _is_over(self) -> bool:
        """Whether the last frame, which is blank, has been shown."""
        return self._shown is not None and self._shown.flip.phase in ("stopped", "finished")

    def _insist(self, order: Command) -> None:
        """Once for each frame heard of. More would fill a frozen process's pipe, and block."""
        if self._last_order != (order, self._shown):
            self._last_order = order, self._shown
            self._stimulus.send(order)

    def _from_stimulus(self, message: Shown | Exit) -> None:
        self._heard_s = time.monotonic()
        if isinstance(message, Exit):
            if message.error:
                self._fail(message.error)
            if not self._shown or self._is_over:
                return
            # Nothing says what the screen showed after its last report.
            last = self._shown.flip
            time_s = last.time_s + 1 / self._info.refresh_hz
            end = Flip(
                last.take, time_s, "stopped", last.block, 0, lines.IDLE, event="-", late=False
            )
            message = Shown(end, 0.0)
        if not self._shown or message.flip.phase != self._shown.flip.phase:
            self._status_due_s = 0.0
        self._shown = message
        self._pacer.see_flip(message.flip)
        if self._eye:
            self._eye.see_flip(message.flip)
        self._recorder.inbox.put(message.flip)

    def _from_panel(self, message: str | Exit) -> None:
        if message == Command.STOP:
            self.stop()
        elif message == Command.REPEAT and self._recorder.marker is None:
            # Two showings of one run would carry the same labels, and could not be aligned.
            self._alarm(Message("A run cannot be repeated while another program records."))
        elif message in (Command.START, Command.PAUSE, Command.REPEAT, Command.NEXT):
            self._stimulus.send(message)
        elif message in (Command.PHOTO, Command.ALIGN) and self._eye:
            self._eye.camera.worker.send(message)
        elif message in (Command.RULE_ON, Command.RULE_OFF):
            self._pacer.rule_on = message == Command.RULE_ON
        elif isinstance(message, Exit) and message.error and self._panel and self._recording:
            again = Message("It was opened again.")
            self._restart(self._panel, message.error, again, Message("Stop with Escape or Ctrl+C."))

    def _from_engine(self, message: Snapshot | Analysis | Exit) -> None:
        if isinstance(message, Snapshot):
            self._snapshot = message
            if order := self._pacer.see_snapshot(message):
                self._stimulus.send(order)
                if order.command == Command.AGAIN:
                    self._alarm(
                        Message(
                            "Run {block} was spoiled, so it is recorded again.", block=order.block
                        )
                    )
            if self._panel:
                self._panel.worker.show(message)
            if self._published:  # The application's window must not wait for the next status.
                self._on_update(self._published, message)
        elif isinstance(message, Analysis):
            self.analysis = message
        elif message.error and self._engine and self._recording:
            dead = Message("The traces are no longer updated.")
            self._restart(self._engine, message.error, Message("It was started again."), dead)

    def _restart(self, helper: Helper, cause: str, if_restarted: str, if_not: str) -> None:
        remedy = if_restarted if helper.restart() else if_not
        self._alarm(Message("{cause} The recording goes on. {remedy}", cause=cause, remedy=remedy))

    def _collect_analysis(self) -> None:
        if not self._engine:
            return
        self._engine.worker.send(Command.STOP)
        deadline_s = time.monotonic() + _ENGINE_TIMEOUT_S
        while not (self.analysis or self._engine.worker.ended or time.monotonic() > deadline_s):
            self._step()

    def _alarm(self, text: str) -> None:
        self._recorder.inbox.put(text)

    def _fail(self, reason: str) -> None:
        if self.failure is None:
            self.failure = reason
            self._alarm(reason)
        self.stop()

    def _publish(self) -> None:
        self._status_due_s = time.monotonic() + _STATUS_S
        while not self._recorder.alarms.empty():
            self._alarms.append(self._recorder.alarms.get())
        if self._shown is None and not self._stimulus.ended:
            return
        status = self._published = self._status()
        if self._panel:
            self._panel.worker.show(status)
        self._on_update(status, self._snapshot)

    def _status(self) -> Status:
        if self._shown is None:
            return Status(self._title, "stopped", timing=self._timing, alarms=tuple(self._alarms))
        flip, marker = self._shown.flip, self._recorder.marker
        block = self._blocks[flip.block - 1]
        condition = self._info.protocol.conditions[block.condition].name
        phase = cast(Phase, flip.phase)
        detail = Message(
            "{condition}, run {block} of {count}",
            condition=condition,
            block=flip.block,
            count=len(self._blocks),
        )
        if block.eye != "both":
            detail = joined(", ", [EYES[block.eye], detail])
        if phase in ("waiting", "prompt") and block.eye != "both":
            detail = Message(
                "Cover the left eye, to test the right"
                if block.eye == "right"
                else "Cover the right eye, to test the left"
            )
        counted = marker and self._info.rig.trigger_mode != "software"
        return Status(
            self._title,
            phase,
            detail,
            time_left_s=self._shown.time_left_s,
            condition=condition,
            triggers=(marker.n_received, marker.n_sent) if marker and counted else None,
            timing=self._timing,
            alarms=tuple(self._alarms),
            eye=self._eye.view if self._eye else None,
            stop_rule=self._pacer.rule_on
            if self._info.protocol.stops_early and self._engine
            else None,
        )
