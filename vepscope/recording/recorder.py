"""Move samples, flips and alarms to disk. Nothing that can be slow or can crash stands in line."""

import time
from queue import SimpleQueue

from acquisition.messages import Message
from blink.types import Reading
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError
from vepscope.recording.intake import Batch, Intake
from vepscope.recording.marker import Marker
from vepscope.recording.writer import SessionWriter
from vepscope.storage.eye_log import EyeSpans
from vepscope.storage.flips import Flip
from vepscope.storage.rig import Rig

_MAX_WAITING_BYTES = 512 << 20
_TRIGGER_ALARMS = {
    "lost": Message("Triggers are being sent that do not reach the recording"),
    "stray": Message("The recording has triggers that were never sent"),
    "garbled": Message("Triggers arrive with the wrong label lines"),
    "serial": Message("The Arduino misses words on its USB link"),
}


class Recorder:
    """Stepped by one thread. Others may put into `inbox` and take from `alarms`.

    With no `intake` another program records the EEG, and only the flips are kept.

    Attributes
    ----------
    inbox : flips, readings of the eye, and alarms raised elsewhere.
    alarms : each alarm, once it is in the log.
    """

    def __init__(
        self,
        writer: SessionWriter,
        intake: Intake | None,
        rig: Rig,
        protocol: Protocol | None = None,
    ) -> None:
        self._writer = writer
        self._intake = intake
        mask = None if rig.trigger_mode == "software" else rig.triggers.mask
        self.marker = Marker(intake.layout.sfreq_hz, mask, protocol=protocol) if intake else None
        self.inbox: SimpleQueue[Flip | Reading | str] = SimpleQueue()
        self._eye = EyeSpans(rig.camera) if rig.camera else None
        self.alarms: SimpleQueue[str] = SimpleQueue()
        self._disk_fails = False
        self._n_serial_errors = 0
        self._alarm_at = dict.fromkeys(_TRIGGER_ALARMS, 1)

    @property
    def healthy(self) -> bool:
        """Whether a stimulus shown now would be recorded."""
        return not self._disk_fails and (self._intake is None or self._intake.flowing)

    def step(self, timeout_s: float, *, final: bool = False) -> None:
        batch = self._intake.step(timeout_s) if self._intake else None
        if batch is None:
            time.sleep(timeout_s)
        while not self.inbox.empty():
            item = self.inbox.get()
            if isinstance(item, str):
                self._alarm(item)
                continue
            if isinstance(item, Reading):
                self._writer.add_reading(item)
                if self.marker and self._eye:
                    self.marker.add_spans(self._eye.add(item))
                continue
            self._writer.add_flip(item)
            if self.marker:
                self.marker.add_flip(item)
            if item.word_lost:
                self._n_serial_errors += 1
                self._count_fault("serial", self._n_serial_errors)
        if batch is not None:
            self._record(batch, final)
        self._flush()

    def close(self) -> None:
        """Take the last samples and close everything. Raises if some could not be saved."""
        try:
            self.step(0.0, final=True)
        finally:
            n_bytes = self._writer.n_waiting_bytes
            self._writer.close()
            if self._intake:
                self._intake.close()
        if n_bytes:
            raise VepscopeError(
                "The last {n_bytes:.1f} MB could not be written. All before them is saved. Free "
                "some disk space and go on with `vepscope record --resume`.",
                n_bytes=n_bytes / 1000000.0,
            )

    def _record(self, batch: Batch, final: bool) -> None:
        intake, marker = self._intake, self.marker
        assert intake is not None and marker is not None
        if len(batch.samples):
            self._writer.add_samples(batch.samples, batch.times_s)
        self._writer.add_marks(batch.gaps)
        for alarm in batch.alarms:
            self._alarm(alarm)
        marker.add_edges(batch.edges)
        if final and self._eye:
            marker.add_spans(self._eye.finish())
        if intake.clock.running:
            clock = intake.clock
            marks = marker.marks(
                clock.sample_at, clock.segment_start, intake.n_samples, final=final
            )
            self._writer.add_marks(marks)
        self._count_fault("lost", marker.n_sent - marker.n_received)
        self._count_fault("stray", marker.n_stray)
        self._count_fault("garbled", marker.n_garbled)

    def _count_fault(self, fault: str, count: int) -> None:
        """Alarm at the first, and again each time the count has grown tenfold."""
        if count >= self._alarm_at[fault]:
            self._alarm_at[fault] = 10 * count
            self._alarm(
                Message(
                    "{trigger_alarms} ({count} so far). Check the trigger cables.",
                    trigger_alarms=_TRIGGER_ALARMS[fault],
                    count=count,
                )
            )

    def _flush(self) -> None:
        try:
            self._writer.flush()
        except OSError as error:
            if not self._disk_fails:
                self._disk_fails = True
                self._alarm(
                    Message(
                        "The disk refuses the recording ({cause}). It is being held in memory. "
                        "Free some space now, before you stop.",
                        cause=error.strerror,
                    )
                )
            if self._writer.n_waiting_bytes > _MAX_WAITING_BYTES:
                raise VepscopeError("The disk stayed full, so the session was stopped.") from error
        else:
            if self._disk_fails:
                self._disk_fails = False
                self._alarm(Message("The disk takes the recording again. Nothing was lost."))

    def _alarm(self, text: str) -> None:
        self._writer.add_alarm(text)
        self.alarms.put(text)
