"""Find when a sync LED is lit, in one pass over a video and in little memory.

Each frame is cut down to a coarse grid. A cell that jumps from dark to bright, and stays so, is
watched from then on. In the end the LED is the watched cell that was only ever dark or bright.
"""

from array import array
from collections import deque
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from blink.errors import BlinkError
from blink.types import Picture, Region
from blink.video import Frame

_GRID_CELLS, _REGION_CELLS = 240, 24
_LAMP_CELLS = 20  # How far around a jump its surroundings reach.
# Frames that must be dark, longer than a cycle of the stimulus's flicker; then one that may be
# half lit; then frames that must be bright.
_N_DARK, _N_BRIGHT = 6, 2
# Of 255, for each layer. Colourfulness is the difference of two, and moves twice as easily.
_MIN_JUMPS = (45, 45, 45, 90)
_MIN_REGION_JUMP, _MIN_FACE_JUMP = 20, 150
_MAX_WATCHED = 24
_MAX_DOUBTFUL_SHARE = 0.05


class Led(NamedTuple):
    """`lit` holds the first and last frame of each time that it was seen to come on."""

    region: Region
    lit: list[tuple[int, int]]


@dataclass(kw_only=True)
class _Watched:
    at: tuple[int, int, int]  # Layer, row and column.
    dark: int
    jump: float
    first_frame: int
    levels: array

    def lit(self) -> list[tuple[int, int]]:
        """Empty unless it behaves as a lamp does."""
        share = (np.array(self.levels, float) - self.dark) / self.jump
        edges = np.flatnonzero(np.diff(share > 0.5, prepend=False, append=False))
        n_doubtful = np.count_nonzero(abs(share - 0.5) < 0.25) - len(edges)
        n_blips = np.count_nonzero(np.diff(edges)[:-1] <= _N_BRIGHT)
        if n_blips > len(edges) // 8 or n_doubtful > _MAX_DOUBTFUL_SHARE * len(share):
            return []
        frames = (edges + self.first_frame).tolist()
        return [(on, off - 1) for on, off in zip(frames[::2], frames[1::2], strict=True)]

    @property
    def is_sudden(self) -> bool:
        """Whether the jump was most of the way from dark to bright, and no part of a slope."""
        levels = np.array(self.levels, float)
        bright = levels > self.dark + self.jump / 2
        return bool(self.jump > 0.5 * (np.median(levels[bright]) - np.median(levels[~bright])))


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
            cell.levels.append(grid[cell.at])
        if len(self._recent) == self._recent.maxlen:
            recent = list(self._recent)
            dark = reduce(np.maximum, recent[:_N_DARK])
            bright = reduce(np.minimum, recent[-_N_BRIGHT:])
            for layer in range(len(grid)):
                _, jump, _, (column, row) = cv2.minMaxLoc(cv2.subtract(bright[layer], dark[layer]))
                if jump >= (_MIN_REGION_JUMP if self._region else _MIN_JUMPS[layer]):
                    self._consider((layer, row, column), int(dark[layer, row, column]), jump)

    def result(self, face: Region | None = None) -> Led | None:
        """Teeth and the white of an eye come and go too, so in the `face` only a glare counts."""
        left, top = self._region[:2] if self._region else (0, 0)
        side = self._cell_px
        for cell in sorted(self._watched, key=lambda cell: -cell.jump):
            x, y = left + cell.at[2] * side, top + cell.at[1] * side
            lit = cell.lit()
            if self._region and lit:
                return Led(self._region, lit)
            in_face = face and _holds(face, x, y) and cell.jump < _MIN_FACE_JUMP
            lasts = any(last - first >= _N_DARK for first, last in lit)
            if lasts and cell.is_sudden and not in_face:
                return Led((max(0, x - 2 * side), max(0, y - 2 * side), 5 * side, 5 * side), lit)
        return None

    def _grid(self, frame: Frame) -> Picture:
        """Layers of blue, green, red and colourfulness. In grey, a red lamp is not even bright."""
        full_height, full_width = frame.shape
        left, top, width, height = self._region or (0, 0, full_width, full_height)
        if left >= full_width or top >= full_height:
            raise BlinkError(
                "The LED's region lies outside the picture, which is {full_width} × {full_height} "
                "pixels. Give --led as X,Y,W,H from the top left corner.",
                full_width=full_width,
                full_height=full_height,
            )
        width, height = min(width, full_width - left), min(height, full_height - top)
        n_cells = _REGION_CELLS if self._region else _GRID_CELLS
        self._cell_px = min(-(-max(width, height) // n_cells), width, height)
        colours = cv2.split(frame.coarse((left, top, width, height), self._cell_px))
        return np.array([*colours, reduce(np.maximum, colours) - reduce(np.minimum, colours)])

    def _consider(self, at: tuple[int, int, int], dark: int, jump: float) -> None:
        layer, row, column = at
        for cell in self._watched:
            near = cell.at[0] == layer and abs(cell.at[1] - row) + abs(cell.at[2] - column) <= 3
            if near and jump < 1.5 * cell.jump:
                return
        long_before, before, after = (self._recent[n][layer] for n in (0, _N_DARK - 1, -1))
        if not self._region and not all(
            _is_lamp(unlit, after, row, column, jump) for unlit in (before, long_before)
        ):
            return
        levels = array("B", [grid[at] for grid in self._recent])
        start = self._n_frames - len(levels)
        self._watched.append(
            _Watched(at=at, dark=dark, jump=jump, first_frame=start, levels=levels)
        )
        if len(self._watched) > _MAX_WATCHED:
            self._watched.remove(min(self._watched, key=lambda cell: cell.jump))


def _is_lamp(before: Picture, after: Picture, row: int, column: int, jump: float) -> bool:
    """Whether a round spot came on as a whole, with nothing moving beside it.

    What a moving head or arm uncovers is long, or is part of something larger, lit or not.
    """
    gain = (np.median(after[::4, ::4]) + 10) / (np.median(before[::4, ::4]) + 10)
    change = after - gain * before
    reach = _LAMP_CELLS
    near = change[max(0, row - reach) : row + reach, max(0, column - reach) : column + reach]
    if change[row, column] <= jump / 2 or near.min() < -0.6 * jump:
        return False
    left, top, width, height, area = _part(change > jump / 2, row, column)
    is_whole = 0 < left < after.shape[1] - width and 0 < top < after.shape[0] - height
    is_round = max(width, height) <= 3 * min(width, height, reach)
    lit = _part(after > after[row, column] - jump / 2, row, column)[-1]
    unlit = _part(before < before[row, column] + jump / 2, row, column)[-1]
    moved = int(np.count_nonzero(abs(near) > jump / 2))
    return is_whole and is_round and min(lit, unlit) <= 2 * area and moved <= 3 * area


def _part(cells: NDArray[np.bool_], row: int, column: int) -> list[int]:
    """The left, top, width, height and area of what is joined to one cell."""
    _, parts, boxes, _ = cv2.connectedComponentsWithStats(cells.astype(np.uint8))
    return [int(value) for value in boxes[parts[row, column]]]


def _holds(region: Region, x: int, y: int) -> bool:
    left, top, width, height = region
    return left <= x < left + width and top <= y < top + height
