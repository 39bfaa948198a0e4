"""Follow a found eye from frame to frame.

It is followed by what surrounds it, so that neither the lid nor the gaze moves the view.
"""

from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from blink.finder import cut
from blink.types import Picture, Place

Values = NDArray[np.floating[Any]]

# Lengths are in cells, of which the eye's square has 32 a side, and an iris about 10.
CELLS = 32
_SIDE = 48
_REACH, _WIDE_REACH = 10, 48
# Shares of the usual match. Farther off more is asked, or the other eye might pass for this one.
_MIN_MATCH, _MIN_FAR_MATCH = 0.7, 0.82
_LEARNING_S = 2.0
_OUTLIER = 0.3
_SETTLED = 0.2
# Holds the size and the tilt where the surroundings say little of them.
_STIFFNESS = np.diag([0.1, 0.1, 1000, 1000])

_Y, _X = (np.mgrid[:_SIDE, :_SIDE] - (_SIDE - 1) / 2).astype(np.float32)
# Little weight on the opening and its lid, and on the rim, where hair or a patch may begin.
_SURROUND = np.clip(3 * (np.hypot(_X / 14, _Y / 10) - 0.9), 0.1, 1)
_SURROUND *= np.clip((1 - np.hypot(_X / 22, _Y / 26)) * 4, 0, 1)


class Sighting(NamedTuple):
    """`view` is the eye and its surroundings, in cells, held still."""

    time_s: float
    place: Place
    view: Values


class Tracker:
    def __init__(self, grey: Picture, place: Place, time_s: float) -> None:
        self.place = self._first_place = place
        self._time_s = time_s
        self._template = _texture(_view(grey, place))
        self._usual_match = 0.88

    def follow(self, grey: Picture, time_s: float, near: Place | None = None) -> Sighting | None:
        """None if the eye's surroundings are not to be seen."""
        start = self.place._replace(x=near.x, y=near.y) if near else self.place
        for reach, needed in (
            (_REACH, _MIN_FAR_MATCH if near else _MIN_MATCH),
            (_WIDE_REACH, _MIN_FAR_MATCH),
        ):
            if (place := self._slide(grey, start, reach)) is None:
                continue
            weights = _SURROUND * _inside(grey, place)
            place = self._fit(grey, place, weights)
            view = _view(grey, place)
            texture = _texture(view)
            match = _correlation(texture, self._template, weights)
            if match >= needed * self._usual_match:
                rate = min(abs(time_s - self._time_s) / _LEARNING_S, 0.1)
                self._template = self._template + np.float32(rate) * (texture - self._template)
                self._usual_match += rate * (match - self._usual_match)
                self.place, self._time_s = place, time_s
                return Sighting(time_s, place, view)
        return None

    def _slide(self, grey: Picture, start: Place, reach: int) -> Place | None:
        """The best match within `reach`, to the nearest cell."""
        texture = _texture(_view(grey, start, _SIDE + 2 * reach))
        template = self._template * _SURROUND * _inside(grey, self.place)
        column, row = cv2.minMaxLoc(cv2.matchTemplate(texture, template, cv2.TM_CCORR_NORMED))[3]
        if not (0 < column < 2 * reach and 0 < row < 2 * reach):
            return None
        return start.moved((column - reach) / CELLS, (row - reach) / CELLS)

    def _fit(self, grey: Picture, place: Place, weights: Values) -> Place:
        """Refine the position, size and tilt by Lucas and Kanade's least squares."""
        along, down = (cv2.Sobel(self._template, -1, dx, 1 - dx, scale=1 / 8) for dx in (1, 0))
        slopes = np.array([along, down, along * _X + down * _Y, down * _X - along * _Y])
        slopes = slopes.reshape(4, -1)
        for _ in range(2):
            error = (self._template - _texture(_view(grey, place))).ravel()
            # What has changed in itself, such as a raised brow, must not pull.
            weighted = slopes * (weights.ravel() / (1 + (error / _OUTLIER) ** 2))
            normal = weighted @ slopes.T + _STIFFNESS
            right, below, zoom, turn_rad = np.linalg.solve(normal, weighted @ error)
            place = place.moved(right / CELLS, below / CELLS, 1 + zoom, turn_rad)
            if max(abs(right), abs(below), _SIDE / 2 * max(abs(zoom), abs(turn_rad))) < _SETTLED:
                break
        size = self._first_place.size
        return place._replace(size=min(max(place.size, size / 2), size * 2))


def _view(grey: Picture, place: Place, side: int = _SIDE) -> Values:
    return cut(grey, place, CELLS, side).astype(np.float32)


def _inside(grey: Picture, place: Place) -> NDArray[np.bool_]:
    """Which cells lie in the picture. In a close-up, many do not."""
    cells = _X[0] * place.size / CELLS
    rows, columns = (
        (centre + cells >= 0) & (centre + cells < length)
        for centre, length in zip((place.y, place.x), grey.shape, strict=True)
    )
    return np.outer(rows, columns)


def _texture(view: Values) -> Values:
    """Without noise or the light's level, and evened so that no one edge outweighs the rest."""
    smooth = cv2.GaussianBlur(view, (0, 0), 1.3)
    detail = smooth - cv2.blur(smooth, (11, 11))
    strength = np.abs(detail)
    return np.asarray(detail / (cv2.blur(strength, (11, 11)) + strength.mean() + 1e-3), np.float32)


def _correlation(first: Values, second: Values, weights: Values) -> float:
    weighted = first * weights
    energy = float(np.vdot(weighted, first)) * float(np.vdot(second * weights, second))
    return float(np.vdot(weighted, second)) / (energy**0.5 + 1e-9)
