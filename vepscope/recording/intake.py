"""Read an amplifier: count its samples, find its trigger edges, and notice when it falters."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from acquisition.clock import DRIFT_TOLERANCE, SampleClock
from acquisition.edges import Edge, EdgeFinder
from acquisition.errors import AcquisitionError
from acquisition.messages import Message, message_of
from acquisition.source import Chunk, Source
from acquisition.types import Floats, Mark
from vepscope.recording.layout import choose_layout, name_sites, trigger_column
from vepscope.storage.rig import Rig

_SILENCE_S = 1.0
_RETRY_S = 1.0
_STAMP_AGE_S = (-0.5, 60.0)


@dataclass(kw_only=True)
class Batch:
    """What one step brought. `times_s` are the source's own stamps, if it has any."""

    samples: Floats
    times_s: Floats | None = None
    edges: list[Edge] = field(default_factory=list)
    gaps: list[Mark] = field(default_factory=list)
    alarms: list[str] = field(default_factory=list)


class Intake:
    """Opens `source`, and from then on never raises for it: a fault becomes an alarm and a gap.

    Attributes
    ----------
    n_samples : counts on from `first_sample`, the length of a session that is being resumed.
    flowing : samples are arriving.
    """

    def __init__(
        self,
        source: Source,
        rig: Rig,
        first_sample: int = 0,
        now_s: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._source = source
        self._rig = rig
        self._now_s = now_s
        self._info = source.open()
        try:
            channels = name_sites(self._info.channels, rig.sites)
            self.layout = choose_layout(self._info.sfreq_hz, channels, rig.signals)
            lines = rig.trigger_mode == "lines"
            self._trigger_column = trigger_column(self._info.channels) if lines else None
        except BaseException:
            source.close()
            raise
        self.clock = SampleClock(self.layout.sfreq_hz, stamped=False)
        self.n_samples = self._first_sample = first_sample
        self.flowing = True
        self._edge_finder = EdgeFinder(self.layout.sfreq_hz)
        self._markers: deque[tuple[float, int]] = deque()
        self._last_data_s = now_s()
        self._retry_at_s: float | None = None  # Set while the source is closed.
        self._gap_pending = first_sample > 0
        self._said: set[str] = set()

    @property
    def first_word(self) -> int:
        return self._edge_finder.first_word or 0

    def step(self, timeout_s: float) -> Batch:
        batch = Batch(samples=np.empty((0, len(self.layout.channels))))
        chunk = self._read(timeout_s, batch.alarms)
        if chunk is None:
            return batch
        self._markers.extend(chunk.markers)
        if chunk.gap:
            self._gap_pending = True
            batch.alarms.append(Message("Samples were lost: {gap}", gap=chunk.gap))
        if len(chunk.samples):
            self._take(chunk, batch)
        elif self.flowing and self._now_s() - self._last_data_s > _SILENCE_S:
            self.flowing, self._gap_pending = False, True
            batch.alarms.append(
                Message("The amplifier has stopped sending. Check its cable and power.")
            )
        return batch

    def close(self) -> None:
        self._source.close()

    def _read(self, timeout_s: float, alarms: list[str]) -> Chunk | None:
        try:
            if self._retry_at_s is not None:
                if self._now_s() < self._retry_at_s:
                    time.sleep(timeout_s)
                    return None
                if self._source.open() != self._info:
                    raise AcquisitionError(
                        "The amplifier is back with other channels or another rate, so it is not "
                        "being recorded. Restore its settings."
                    )
                self._retry_at_s = None
            return self._source.read(timeout_s)
        except AcquisitionError as error:
            self._source.close()
            self._retry_at_s = self._now_s() + _RETRY_S
            self.flowing, self._gap_pending = False, True
            self._say_once(message_of(error), alarms)
            return None

    def _take(self, chunk: Chunk, batch: Batch) -> None:
        batch.samples, batch.times_s = chunk.samples, chunk.times_s
        start = self.n_samples
        self.n_samples += len(chunk.samples)
        self._last_data_s = self._now_s()
        if not self.flowing:
            self.flowing = True
            self._said.clear()
            batch.alarms.append(Message("The amplifier is sending again. The gap is marked."))
        stamp_s = self._usable_stamp_s(chunk)
        if self.clock.stamped != (stamp_s is not None):
            if self.clock.running:
                self._gap_pending = True
                batch.alarms.append(Message("The amplifier's clock jumped far. The gap is marked."))
            self.clock = SampleClock(self.layout.sfreq_hz, stamped=stamp_s is not None)
            self.clock.restart(start)
        if self._gap_pending:
            self._gap_pending = False
            self.clock.restart(start)
            batch.gaps.append(Mark("bad", start, "gap"))
        self._watch_clock(self._last_data_s if stamp_s is None else stamp_s, batch)
        batch.edges = self._line_edges(chunk.samples) + self._marker_edges()

    def _usable_stamp_s(self, chunk: Chunk) -> float | None:
        """Some programs stamp by another clock, such as the calendar's. Arrival serves then."""
        if chunk.times_s is None:
            return None
        stamp_s = float(chunk.times_s[-1])
        return stamp_s if _STAMP_AGE_S[0] < self._last_data_s - stamp_s < _STAMP_AGE_S[1] else None

    def _watch_clock(self, time_s: float, batch: Batch) -> None:
        if jump := self.clock.observe(self.n_samples - 1, time_s):
            batch.gaps.append(Mark("bad", jump.start, "gap", jump.stop - jump.start + 1))
            batch.alarms.append(
                Message(
                    "The amplifier's clock jumped {direction} by {size_ms:.0f} ms, so samples may "
                    "be missing. The gap is marked.",
                    direction=Message("ahead" if jump.size_s > 0 else "back"),
                    size_ms=abs(jump.size_s) * 1000,
                )
            )
        rate_hz, nominal_hz = self.clock.rate_hz, self.layout.sfreq_hz
        if (
            rate_hz
            and abs(rate_hz / nominal_hz - 1) > DRIFT_TOLERANCE
            and "drift" not in self._said
        ):
            self._said.add("drift")
            batch.alarms.append(
                Message(
                    "The amplifier's clock drifts: it delivers {rate_hz:.1f} samples a second, "
                    "not {nominal_hz:g}. Latencies are off by the same share. If that is its true "
                    "rate, analyse with --rate {rate_hz:.1f}; if not, it is losing samples.",
                    rate_hz=rate_hz,
                    nominal_hz=nominal_hz,
                )
            )

    def _line_edges(self, samples: Floats) -> list[Edge]:
        if self._trigger_column is None:
            return []
        triggers = self._rig.triggers
        values = np.nan_to_num(samples[:, self._trigger_column], posinf=0, neginf=0)
        if triggers.threshold is not None:
            values = 1.0 * (values > triggers.threshold)
        words = (np.rint(values).astype(np.int64) & triggers.mask).astype(np.uint8)
        edges = self._edge_finder.push(words)
        return [Edge(edge.sample + self._first_sample, edge.word) for edge in edges]

    def _marker_edges(self) -> list[Edge]:
        """A marker waits until its sample has arrived. One that fell in a gap has none."""
        edges = []
        while self._markers:
            sample = round(self.clock.sample_at(self._markers[0][0]))
            if sample >= self.n_samples:
                break
            word = self._markers.popleft()[1]
            if sample >= self.clock.segment_start:
                edges.append(Edge(sample, word & self._rig.triggers.mask))
        return edges

    def _say_once(self, alarm: str, alarms: list[str]) -> None:
        if alarm not in self._said:
            self._said.add(alarm)
            alarms.append(alarm)
