"""Find when a sync LED is lit, in one pass over a video and in little memory.

Each frame is cut down to a coarse grid. A cell that jumps from dark to bright, and stays so, is
watched from then on. In the end the LED is the watched cell that was only ever dark or bright.
"""

from array import array
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from blink.errors import BlinkError
from blink.types import Picture, Region
from blink.video import Frame

_GRID_CELLS, _REGION_CELLS = 240, 24
# Frames that must be dark, longer than a cycle of the stimulus's flicker; then one that may be
# half lit; then frames that must be bright.
_N_DARK, _N_BRIGHT = 6, 2
_MIN_JUMP, _MIN_REGION_JUMP, _MIN_FACE_JUMP = 45, 20, 120  # Of 255.
_MAX_WATCHED = 24
_MAX_DOUBTFUL_SHARE = 0.05


class Led(NamedTuple):
    """`lit` holds the first and last frame of each time that it was seen to come on."""

    region: Region
    lit: list[tuple[int, int]]


@dataclass
class _Watched:
    row: int
    column: int
    dark: int
    bright: int
    first_frame: int
    levels: array

    def lit(self) -> list[tuple[int, int]]:
        """Empty unless it behaves as a lamp does."""
        share = (np.array(self.levels, float) - self.dark) / (self.bright - self.dark)
        edges = np.flatnonzero(np.diff(share > 0.5, prepend=False, append=False))
        n_doubtful = np.count_nonzero(abs(share - 0.5) < 0.25) - len(edges)
        flickers = np.count_nonzero(np.diff(edges)[:-1] <= _N_BRIGHT) > 2
        if flickers or n_doubtful > _MAX_DOUBTFUL_SHARE * len(share):
            return []
        frames = (edges + self.first_frame).tolist()
        return [(on, off - 1) for on, off in zip(frames[::2], frames[1::2], strict=True)]


class LedFinder:
    def __init__(self, region: Region | None = None) -> None:
        self._region = region
        self._recent: deque[Picture] = deque(maxlen=_N_DARK + 1 + _N_BRIGHT)
        self._watched: list[_Watched] = []
        self._n_frames = 0
        self._cell_px = 1

    def add(self, frame: Frame) -> None:
        grid = self._grid(frame)
        self._recent.extend([grid] * (1 if self._recent else _N_DARK + _N_BRIGHT))
        self._n_frames += 1
        for cell in self._watched:
            cell.levels.append(grid[cell.row, cell.column])
        if len(self._recent) == self._recent.maxlen:
            self._watch_jump(np.array(self._recent))

    def result(self, face: Region | None = None) -> Led | None:
        """Teeth and the white of an eye come and go too, so in the `face` only a glare counts."""
        left, top = self._region[:2] if self._region else (0, 0)
        side = self._cell_px
        for cell in sorted(self._watched, key=lambda cell: cell.dark - cell.bright):
            x, y = left + cell.column * side, top + cell.row * side
            in_face = face and not self._region and _holds(face, x, y)
            if in_face and cell.bright - cell.dark < _MIN_FACE_JUMP:
                continue
            if lit := cell.lit():
                around = (max(0, x - 2 * side), max(0, y - 2 * side), 5 * side, 5 * side)
                return Led(self._region or around, lit)
        return None

    def _grid(self, frame: Frame) -> Picture:
        """Each cell's strongest colour, since a red or blue lamp is not bright in grey."""
        full_height, full_width = frame.shape
        left, top, width, height = self._region or (0, 0, full_width, full_height)
        if left >= full_width or top >= full_height:
            raise BlinkError(
                f"The LED's region lies outside the picture, which is {full_width} × {full_height} "
                "pixels. Give --led as X,Y,W,H from the top left corner."
            )
        width, height = min(width, full_width - left), min(height, full_height - top)
        n_cells = _REGION_CELLS if self._region else _GRID_CELLS
        side = self._cell_px = max(
            1, min(2 * -(-max(width, height) // (2 * n_cells)), width, height)
        )
        blue, green, red = cv2.split(frame.coarse((left, top, width, height), side))
        return np.asarray(cv2.max(cv2.max(blue, green), red))

    def _watch_jump(self, recent: Picture) -> None:
        dark, bright = recent[:_N_DARK].max(axis=0), recent[-_N_BRIGHT:].min(axis=0)
        _, jump, _, (column, row) = cv2.minMaxLoc(cv2.subtract(bright, dark))
        if jump < (_MIN_REGION_JUMP if self._region else _MIN_JUMP):
            return
        if not self._region and _spreads(recent[_N_DARK - 1], recent[-1], row, column, jump):
            return
        near = [c for c in self._watched if max(abs(c.row - row), abs(c.column - column)) <= 2]
        if any(jump < 1.5 * (cell.bright - cell.dark) for cell in near):
            return
        levels = array("B", recent[:, row, column].tobytes())
        levels_at = int(dark[row, column]), int(bright[row, column])
        self._watched.append(
            _Watched(row, column, *levels_at, self._n_frames - len(recent), levels)
        )
        if len(self._watched) > _MAX_WATCHED:
            self._watched.remove(min(self._watched, key=lambda cell: cell.bright - cell.dark))


def _spreads(before: Picture, after: Picture, row: int, column: int, jump: float) -> bool:
    """Whether the change is that of a moving edge or of the room's light, and not of a lamp."""
    change = after.astype(np.int16) - before
    change -= int(np.median(change[::4, ::4]))
    reach = max(change.shape) // 12
    near = change[max(0, row - reach) : row + reach, max(0, column - reach) : column + reach]
    risen = (change > jump / 2).astype(np.uint8)
    _, parts, boxes, _ = cv2.connectedComponentsWithStats(risen)
    _, _, width, height, _ = boxes[parts[row, column]]
    compact = risen[row, column] and max(width, height) <= min(3 * min(width, height), 3 * reach)
    return not compact or near.min() < -0.6 * jump


def _holds(region: Region, x: int, y: int) -> bool:
    left, top, width, height = region
    return left <= x < left + width and top <= y < top + height
