"""How open an eye is and where it looks, against this eye's own usual look.

An iris is a dark spot with light on both sides, and a shut eye has only level lines. Openness is
the mean of that spot's contrast and of the likeness to the open eye, each 1 as usual.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from blink.tracker import CELLS, Values

# Lengths are in the tracker's cells.
_FLANK = 5
_HALF_HEIGHT, _HALF_WIDTH = 4, 9
_NEAR, _FAR = 2, 7  # How far the iris may move sideways: without question, and at all.
_CLEAR = 0.8
_IRIS_REACH = 7  # From the centre that Viola-Jones gave.
_NEAR_CENTRE = np.exp(-np.sum(np.square(np.mgrid[-7:8, -7:8]), axis=0) / 40)
# The eye's square is about 44 mm wide, and the iris turns on a radius of about 10.5 mm.
_RADIUS = 10.5 * CELLS / 44


class Look(NamedTuple):
    """A view as three maps: its light, how much darker each cell is than its flanks, and shapes."""

    light: Values
    spots: Values
    shapes: Values

    @classmethod
    def of(cls, view: Values) -> "Look":
        view = view / np.float32(view[8:-8, 8:-8].mean() + 1)
        smooth = np.asarray(cv2.GaussianBlur(view, (0, 0), 1.5), np.float32)
        left, right = np.roll(smooth, _FLANK, axis=1), np.roll(smooth, -_FLANK, axis=1)
        # The darker flank counts more, since a shadow's edge has only one light side.
        spots = 0.25 * (left + right) + 0.5 * np.minimum(left, right) - smooth
        shapes = cv2.GaussianBlur(view, (0, 0), 1.0) - cv2.blur(view, (13, 13))
        return cls(smooth, spots, np.asarray(shapes, np.float32))


class _Iris(NamedTuple):
    contrast: float
    likeness: float
    offset: float

    @property
    def is_clear(self) -> bool:
        return min(self.contrast, self.likeness) > _CLEAR

    @property
    def openness(self) -> float:
        return sum(min(max(share, -0.2), 1.1) for share in (self.contrast, self.likeness)) / 2


class OpenEye:
    """Learned from looks of which most show the eye open."""

    def __init__(self, looks: Sequence[Look]) -> None:
        self._row, self._column = _find_iris(looks)
        contrasts = np.array([look.spots[self._row, self._column] for look in looks])
        usual = np.quantile(contrasts, 0.6)
        clearest = [looks[i] for i in np.flatnonzero(contrasts >= usual - 0.3 * abs(usual))]
        self._shapes = np.median([self._window(look.shapes) for look in clearest], axis=0)
        self._light = np.median([self._line(look.light) for look in clearest], axis=0)
        some = clearest[:: math.ceil(len(clearest) / 15)]
        self._contrast = self._likeness = 1.0
        self._offset = 0.0
        usual = np.median([self._iris(look, _NEAR) for look in some], axis=0)
        self._contrast, self._likeness = np.maximum(usual[:2], 1e-3)
        self._offset = usual[2]

    def measure(self, look: Look) -> tuple[float, float]:
        """The openness, and the gaze in degrees."""
        iris = self._iris(look, _NEAR)
        if not iris.is_clear and (aside := self._iris(look, _FAR)).is_clear:
            # A shut eye's corner is a dark spot too. But a lid hides the white on both sides.
            darkening = self._light - self._line(look.light)
            at = _FAR + 1 + round(aside.offset)
            if darkening[at] - max(darkening[::-1][at], 0) > 0.5 * self._contrast:
                iris = aside
        sine = min(max((iris.offset - self._offset) / _RADIUS, -1), 1)
        return iris.openness, math.degrees(math.asin(sine))

    def _iris(self, look: Look, reach: int) -> _Iris:
        """The best within `reach` cells sideways and one up or down."""
        lines = [self._line(look.spots, down) for down in (-1, 0, 1)]
        spots = np.max(lines, axis=0)[_FAR - reach : _FAR + reach + 3]
        best = int(spots[1:-1].argmax())
        before, top, after = spots[best : best + 3]
        vertex = (after - before) / max(2 * (2 * top - before - after), 1e-9)
        strip = self._window(look.shapes, reach, 1)
        likeness = cv2.matchTemplate(strip, self._shapes, cv2.TM_CCOEFF_NORMED).max()
        offset = best - reach + min(max(vertex, -1), 1)
        return _Iris(float(top / self._contrast), float(likeness / self._likeness), float(offset))

    def _line(self, values: Values, down: int = 0) -> Values:
        """Along the iris's row."""
        return values[self._row + down, self._column - _FAR - 1 : self._column + _FAR + 2]

    def _window(self, values: Values, wider: int = 0, taller: int = 0) -> Values:
        height, width = _HALF_HEIGHT + taller, _HALF_WIDTH + wider
        return values[
            self._row - height : self._row + height + 1,
            self._column - width : self._column + width + 1,
        ]


def _find_iris(looks: Sequence[Look]) -> tuple[int, int]:
    """A small dark spot near the centre, in the half of the looks that show one best.

    The socket's shadow is broader, and the skin between two glints on glasses is not dark.
    """
    first = len(looks[0].light) // 2 - _IRIS_REACH
    stop = first + len(_NEAR_CENTRE)
    light = np.array([look.light[first:stop] for look in looks])
    left, middle, right = (light[..., first + shift : stop + shift] for shift in (-4, 0, 4))
    spots = np.minimum(left, right) + (left + right) / 2 - 2 * middle
    spots *= _NEAR_CENTRE * np.maximum(1.1 - middle, 0)
    best = spots.max(axis=(1, 2))
    usual = np.median(spots[best >= np.median(best)], axis=0)
    row, column = divmod(int(np.argmax(usual)), len(_NEAR_CENTRE))
    return first + row, first + column
