"""Match the triggers that were sent with those that were recorded, and mark the recording.

The frame log says what each trigger meant. The recorded edge says when it happened.
"""

from collections import deque
from collections.abc import Callable, Iterable
from statistics import median

from acquisition import lines
from acquisition.edges import Edge
from acquisition.types import Mark
from stimulus.protocol import Protocol
from vepscope.storage.flips import DISCARD, Flip, event_code

_TIMING_LINES = lines.CONTRAST | lines.SECTOR | lines.STIMULATING
# An edge is looked for this far from where the clocks put its flip ...
_SEARCH_S = 0.3
# ... and is not trusted if it is this much farther off than its neighbours.
_ON_TIME_S = 0.015
# The Arduino reports a missed word at most this long afterwards.
_WORD_LOST_S = 0.7
_REST_PIECE_S = 0.6
# A rest shows the noise only once the response to the vanishing pattern has passed.
_REST_SETTLE_S = 0.35


class Marker:
    """
    Attributes
    ----------
    n_sent, n_received : stimuli shown, and those of them whose trigger was recorded.
    n_stray : edges that no flip explains.
    n_garbled : edges that came on time with the wrong label lines.
    """

    def __init__(
        self,
        sfreq_hz: float,
        mask: int | None,
        *,
        aligned: bool = False,
        protocol: Protocol | None = None,
    ) -> None:
        """`mask` holds the wired lines. With None there are no edges, and flips stand in.

        `aligned` says that the clock has no lag to be learned.
        """
        self._sfreq_hz = sfreq_hz
        self._protocol = protocol
        self._first_stimulus: tuple[int, int] | None = None  # The last showing's block and sample.
        self._discarded: deque[int] = deque()
        self._software = mask is None
        self._mask = (lines.ALL if mask is None else mask) & ~lines.EYE_CLOSED
        self._on_time = max(_ON_TIME_S * sfreq_hz, 3)
        self._sent: deque[Flip] = deque()
        self._edges: deque[Edge] = deque()
        self._spans: deque[tuple[float, float, str]] = deque()
        self._offsets: deque[float] = deque([0.0] * 3 * aligned, maxlen=5)
        self._lag = 0.0
        self._previous: Flip | None = None
        self._received_word = lines.IDLE
        self._rest_from_s: float | None = None
        self._segment_start = 0
        self.n_sent = self.n_received = self.n_stray = self.n_garbled = 0

    def add_flip(self, flip: Flip) -> None:
        previous = self._previous or flip._replace(word=lines.IDLE)
        self._previous = flip
        if (flip.word ^ previous.word) & self._mask & _TIMING_LINES:
            self._sent.append(flip)
        was_showing = previous.phase == "stimulus"
        if flip.late and (was_showing or flip.phase == "stimulus"):
            self._spans.append((previous.time_s, flip.time_s, "late frame"))
        if flip.word_lost:
            self._spans.append((flip.time_s - _WORD_LOST_S, flip.time_s, "serial error"))
        if was_showing and flip.phase != "stimulus":
            self._spans.append((flip.time_s, flip.time_s, "interrupted"))
        if flip.event == DISCARD:
            self._spans.append((flip.time_s, flip.time_s, "repeated"))
            self._discarded.append(flip.block)

        if flip.phase != "rest":
            self._rest_from_s = None
        elif self._rest_from_s is None:
            self._rest_from_s = flip.time_s + _REST_SETTLE_S
        elif flip.time_s - self._rest_from_s >= _REST_PIECE_S:
            self._spans.append((self._rest_from_s, flip.time_s, "rest"))
            self._rest_from_s = flip.time_s

    def add_spans(self, spans: Iterable[tuple[float, float, str]]) -> None:
        """Bad stretches as (start, stop, cause), on the flips' clock."""
        self._spans.extend(spans)

    def add_edges(self, edges: Iterable[Edge]) -> None:
        for edge in edges:
            word = edge.word & self._mask
            if (word ^ self._received_word) & _TIMING_LINES:
                self._edges.append(Edge(edge.sample, word))
            self._received_word = word

    def marks(
        self,
        sample_at: Callable[[float], float],
        segment_start: int,
        n_samples: int,
        *,
        final: bool = False,
    ) -> list[Mark]:
        """The marks that have become certain.

        `sample_at` puts a flip's time among the samples from `segment_start` on, give or take the
        amplifier's steady lag. With `final`, nothing more is waited for.
        """
        if segment_start != self._segment_start:
            self._segment_start = segment_start
            while len(self._offsets) > 1:  # The lag is only roughly what it was.
                self._offsets.popleft()
            self._lag = self._offsets[0] if self._offsets else 0.0

        def place(time_s: float) -> int:
            return round(sample_at(time_s) + self._lag)

        marks: list[Mark] = []
        while self._edges and self._match(self._edges[0], sample_at, place, marks, final):
            self._edges.popleft()

        patience = 0 if self._software else _SEARCH_S * self._sfreq_hz
        while self._sent and not self._edges:
            sample = place(self._sent[0].time_s)
            if sample + patience >= n_samples and not final:
                break
            flip = self._sent.popleft()
            if self._software and segment_start <= sample < n_samples:
                marks += self._stimulus(flip, sample, received=True)
            elif sample < n_samples:
                marks += self._lost(flip, sample)

        while self._spans and (final or place(self._spans[0][1]) < n_samples):
            start_s, stop_s, what = self._spans.popleft()
            start, stop = place(start_s), min(place(stop_s) + 1, n_samples)
            if what == "repeated":
                # A block that had no stimulus yet has nothing to discard.
                block, first = self._first_stimulus or (0, 0)
                if block == self._discarded.popleft():
                    marks.append(Mark("bad", first, what, max(1, stop - first)))
                    self._first_stimulus = None
            elif what == "rest" and segment_start <= start < stop:
                marks.append(Mark("rest", start, length=stop - start))
            elif what != "rest" and (start := max(start, segment_start)) < stop:
                marks.append(Mark("bad", start, what, stop - start))
        return marks

    def _match(
        self,
        edge: Edge,
        sample_at: Callable[[float], float],
        place: Callable[[float], int],
        marks: list[Mark],
        final: bool,
    ) -> bool:
        """Account for `edge`, or return False if news of its flip may still come."""
        search = _SEARCH_S * self._sfreq_hz
        candidates = []
        for index, flip in enumerate(self._sent):
            early = edge.sample - place(flip.time_s)
            if early < -search:
                break
            differing = (flip.word ^ edge.word) & self._mask
            limit = self._on_time if differing else search
            if not differing & _TIMING_LINES and abs(early) <= limit:
                candidates.append((abs(early), index, differing))
        if not candidates:
            known_until = place(self._previous.time_s) if self._previous else -search
            if known_until < edge.sample + search and not final:
                return False
            self.n_stray += 1
            marks.append(Mark("bad", edge.sample, "stray trigger"))
            return True

        # Until the amplifier's lag is known, the nearest flip of a fast train may be a later one.
        distance, index, differing = min(
            candidates, key=None if self._offsets else lambda found: (found[2] > 0, found[1])
        )
        for _ in range(index):
            lost = self._sent.popleft()
            marks += self._lost(lost, min(place(lost.time_s), edge.sample))
        flip = self._sent.popleft()
        self.n_garbled += bool(differing)
        marks += self._stimulus(flip, edge.sample, received=True)
        if len(self._offsets) > 1 and distance > self._on_time:
            marks.append(Mark("bad", edge.sample, "mistimed trigger"))
        self._offsets.append(edge.sample - sample_at(flip.time_s))
        self._lag = median(self._offsets)
        return True

    def _stimulus(self, flip: Flip, sample: int, *, received: bool) -> list[Mark]:
        if flip.event != "stimulus":
            return []
        if flip.changes == 1:
            self._first_stimulus = flip.block, sample
        self.n_sent += 1
        self.n_received += received
        return [Mark("stimulus", sample, event_code(flip.block, flip.changes, self._protocol))]

    def _lost(self, flip: Flip, sample: int) -> list[Mark]:
        """The stimulus is marked where it should have been, so that it counts as rejected."""
        cause = "lost trigger" if sample > self._segment_start else "gap"
        sample = max(sample, self._segment_start)
        marks = self._stimulus(flip, sample, received=False)
        return [Mark("bad", sample, cause), *marks] if marks else []
