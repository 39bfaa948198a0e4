"""A drawn close-up of one eye, for demonstrations and tests."""

import math
from collections.abc import Iterable
from functools import lru_cache

import cv2
import numpy as np

from blink.types import Picture

BLINK_S = 0.3
WIDTH_PX, HEIGHT_PX = 320, 240
_PX_PER_MM = 3.6
_IRIS_MM, _PUPIL_MM, _TURNING_RADIUS_MM = 5.8, 2.2, 10.5
_HALF_WIDTH_MM = 14.0


def lid_at(time_s: float, blinks_s: Iterable[float]) -> float:
    """1 when up and 0 when shut. In a blink it falls fast, stays a moment and rises slowly."""
    moments = [0, 0.25 * BLINK_S, 0.55 * BLINK_S, BLINK_S]
    lids = (float(np.interp(time_s - start_s, moments, [1, 0, 0, 1])) for start_s in blinks_s)
    return min(lids, default=1.0)


class DrawnEye:
    """Its head sways a little, and its camera has noise."""

    def __init__(self, seed: int = 0) -> None:
        self._rng = np.random.default_rng(seed)
        self._noise = self._rng.integers(0, 6, (2 * HEIGHT_PX, WIDTH_PX), dtype=np.uint8)

    def picture(self, time_s: float, lid: float = 1.0, gaze_deg: float = 0.0) -> Picture:
        sway = np.array([[1, 0, 4 * math.sin(0.9 * time_s)], [0, 1, 2 * math.sin(0.6 * time_s)]])
        still = _draw(round(8 * lid) / 8, round(gaze_deg, 1))
        moved = cv2.warpAffine(still, sway, (WIDTH_PX, HEIGHT_PX), borderMode=cv2.BORDER_REPLICATE)
        top = self._rng.integers(HEIGHT_PX)
        return np.asarray(cv2.add(moved, self._noise[top : top + HEIGHT_PX]))


@lru_cache(maxsize=32)
def _draw(lid: float, gaze_deg: float) -> Picture:
    """Lengths are in mm from the eye's centre, with y downward."""
    rows, columns = np.ogrid[:HEIGHT_PX, :WIDTH_PX]
    x = ((columns - WIDTH_PX / 2) / _PX_PER_MM).astype(np.float32)
    y = ((rows - 0.55 * HEIGHT_PX) / _PX_PER_MM).astype(np.float32)

    def glow(distance: np.ndarray) -> np.ndarray:
        return np.exp(-np.minimum(distance**2, 30))

    def inside(depth_mm: np.ndarray) -> np.ndarray:
        return np.clip(0.5 + 2 * depth_mm, 0, 1)

    arch = np.clip(1 - (x / _HALF_WIDTH_MM) ** 2, 0, None)
    lower, upper = 4.4 * arch, (3.8 - 8.6 * lid) * arch
    along = glow((x / 16) ** 3)
    skin = 178 - 48 * glow(np.hypot(x / 21, (y + 2) / 10)) + 14 * glow(np.hypot(x / 22, y / 9 - 2))
    skin -= 105 * glow((y + 19 - 0.009 * (x - 3) ** 2) / 2.8) * glow((x / 23) ** 3)  # The brow.
    skin -= 34 * glow((y + 8.5 - 0.022 * x**2) / 0.9) * along  # The crease.
    skin -= 14 * glow((y - 8.5 + 0.02 * x**2) / 1.3) * along
    skin -= 30 * glow(np.hypot((x + 27) / 4, (y - 6) / 18))  # The side of the nose.

    centre = _TURNING_RADIUS_MM * math.sin(math.radians(gaze_deg))
    radius = np.hypot(x - centre, y + 0.4)
    ball = 200 - 60 * (x / _HALF_WIDTH_MM) ** 2 + 0 * y
    ball += (78 - 5 * radius - ball) * inside(_IRIS_MM - radius)
    ball += (16 - ball) * inside(_PUPIL_MM - radius)
    ball += (235 - ball) * inside(0.6 - np.hypot(x - centre / 2 - 1.6, y + 1.8))
    ball *= 1 - 0.45 * glow((y - upper) / 1.8)

    picture = skin + (ball - skin) * inside(np.minimum(y - upper, lower - y) - 0.25)
    picture *= 1 - 0.75 * glow((y - upper + 0.3) / 0.9) * glow((x / 14.5) ** 5)  # The lashes.
    picture *= 1 - 0.2 * glow((y - lower - 0.5) / 0.6) * glow((x / 14) ** 5)
    return np.clip(picture, 0, 255).astype(np.uint8)
