"""Plain data about the eye. Importing it loads no OpenCV."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Picture = NDArray[np.uint8]
State = Literal["open", "closed", "unknown"]
Rule = Literal["track", "plain"]
Region = tuple[int, int, int, int]  # Left, top, width and height, in pixels.

FIXATION_DEG = 10.0
DELAY_MS = 60.0  # From the light to the program. A guess at a USB webcam's.
# The lid moves, and disturbs the EEG, before it covers the pupil and after it has left it.
MARGIN_BEFORE_MS, MARGIN_AFTER_MS = 100.0, 150.0


class Place(NamedTuple):
    """An eye's centre, and the side of the square that Viola-Jones draws around it, in pixels."""

    x: float
    y: float
    size: float
    tilt_rad: float = 0.0

    def moved(self, right: float, down: float, zoom: float = 1.0, turn_rad: float = 0.0) -> "Place":
        """`right` and `down` are in eye sizes, along the eye's own axes."""
        cos, sin = self.size * math.cos(self.tilt_rad), self.size * math.sin(self.tilt_rad)
        x, y = self.x + cos * right - sin * down, self.y + sin * right + cos * down
        return Place(float(x), float(y), float(self.size * zoom), float(self.tilt_rad + turn_rad))


@dataclass(frozen=True, slots=True)
class Reading:
    """What one frame shows.

    Attributes
    ----------
    openness : 1 as this eye usually is, and near 0 when shut.
    gaze_deg : sideways from where the eye usually looks, positive to the picture's right.
    fixating : False only while the eye is seen to look away.
    """

    time_s: float
    state: State = "unknown"
    openness: float | None = None
    gaze_deg: float | None = None
    fixating: bool = True
    place: Place | None = None

    @property
    def cause(self) -> str | None:
        """Why a sweep at this moment would be dropped."""
        return "blink" if self.state == "closed" else None if self.fixating else "lost fixation"
