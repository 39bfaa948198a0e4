"""A session's record of the eye, and the stretches of time that it spoils."""

from collections.abc import Iterable
from pathlib import Path
from typing import cast

from acquisition import lines
from acquisition.edges import Edge
from acquisition.types import Mark
from blink import log
from blink.types import DELAY_MS, MARGIN_AFTER_MS, MARGIN_BEFORE_MS, Reading, State
from vepscope.storage.flips import read_rows
from vepscope.storage.rig import CameraSettings

HEADER = f"take\t{log.COLUMNS}\n".encode()
# A long closure is reported piece by piece, so that the live result does not wait for its end.
_PIECE_S = 0.5
# Nothing is known of the eye for longer than this after a frame.
_HOLDS_S = 0.15

Span = tuple[float, float, str]


def row(take: int, reading: Reading) -> bytes:
    return f"{take}\t{log.cells(reading)}\n".encode()


def read_log(path: Path) -> dict[int, list[Reading]]:
    """Each take's readings. Empty if the session had no camera."""
    takes: dict[int, list[Reading]] = {}
    for take, reading in read_rows(path, _reading_from) if path.is_file() else ():
        takes.setdefault(take, []).append(reading)
    return takes


def _reading_from(cells: list[str]) -> tuple[int, Reading]:
    take, time_s, state, _, fixating, *measures = cells
    openness, gaze_deg = (None if cell == "n/a" else float(cell) for cell in measures)
    reading = Reading(float(time_s), cast(State, state), openness, gaze_deg, fixating != "0")
    return int(take), reading


class EyeSpans:
    """Turns readings into (start, stop, cause), margins included."""

    def __init__(self, settings: CameraSettings) -> None:
        self._settings = settings
        self._first: Reading | None = None
        self._last_s = 0.0

    def add(self, reading: Reading) -> list[Span]:
        spans = []
        if (first := self._first) and (
            reading.cause != first.cause or reading.time_s - first.time_s > _PIECE_S
        ):
            spans = self._end(min(reading.time_s, self._last_s + _HOLDS_S))
        if reading.cause and self._settings.reject:
            self._first, self._last_s = self._first or reading, reading.time_s
        return spans

    def finish(self) -> list[Span]:
        return self._end(self._last_s + _HOLDS_S)

    def _end(self, time_s: float) -> list[Span]:
        first, self._first = self._first, None
        if first is None:
            return []
        start_s = first.time_s - self._settings.margin_before_ms / 1000
        return [(start_s, time_s + self._settings.margin_after_ms / 1000, str(first.cause))]


def line_marks(edges: Iterable[Edge], sfreq_hz: float, n_samples: int) -> list[Mark]:
    """The blinks on the eye-closed line, for a file without its session. The line is late by the
    camera's delay, which is taken to be the default one.
    """
    before = round((DELAY_MS + MARGIN_BEFORE_MS) / 1000 * sfreq_hz)
    after = round((MARGIN_AFTER_MS - DELAY_MS) / 1000 * sfreq_hz)
    marks, rose = [], None
    for sample, word in [*((edge.sample, edge.word) for edge in edges), (n_samples, lines.IDLE)]:
        if word & lines.EYE_CLOSED and rose is None:
            rose = sample
        elif not word & lines.EYE_CLOSED and rose is not None:
            start, rose = max(0, rose - before), None
            marks.append(Mark("bad", start, "blink", min(sample + after, n_samples) - start))
    return marks
