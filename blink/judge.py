"""Call each sighting of one eye open or closed, and fixating or not."""

import math
from collections import deque
from itertools import pairwise
from statistics import median

from blink.openness import Look, OpenEye
from blink.tracker import Sighting
from blink.types import Reading

# Behind glasses a shut eye keeps much of its look. In a noisy picture the limit is lower, by this
# many times the usual step in openness from frame to frame.
_CLOSED_BELOW, _OPEN_ABOVE = 0.72, 0.76
_NOISE_STEPS, _MAX_NOISE, _N_STEPS = 1.5, 0.08, 30
# A lid rises slowly, and may fall again before it is up. So a blink also ends once the lid is well
# on its way, and the next begins with a new fall, or if the lid stays low.
_RISE, _RISEN_ABOVE, _FALL, _RISING_S = 0.4, 0.3, 0.25, 0.5
_KEEP_EVERY_S, _N_KEPT = 0.06, 80
_RELEARN_S = 0.5
_MIN_LOOKS = 3
# A gaze must stay away for this long to count, and is back once within this share of the limit.
_AWAY_S, _BACK_SHARE = 0.1, 0.75
_STEADY_ABOVE = 0.75  # Under a lower lid, the iris's place says little.


class Judge:
    """
    Attributes
    ----------
    closed_since_s, away_since_s : infinite while the eye is open, or looks where it usually does.
    """

    def __init__(self, fixation_deg: float) -> None:
        self._fixation_deg = fixation_deg or math.inf
        self._looks: deque[Look] = deque(maxlen=_N_KEPT)
        self._kept_s = self._learned_s = self._opened_s = -math.inf
        self._eye: OpenEye | None = None
        self._extreme = 1.0  # The lowest openness of this blink, or the highest since the last.
        self._recent: deque[float] = deque([1.0, 1.0], maxlen=_N_STEPS)
        self.closed_since_s = self.away_since_s = math.inf

    @property
    def calibrated(self) -> bool:
        return self._eye is not None

    def study(self, sighting: Sighting) -> None:
        self._keep(sighting.time_s, Look.of(sighting.view))

    def calibrate(self) -> None:
        """Learn the open eye from what was studied, if that is enough."""
        if len(self._looks) >= _MIN_LOOKS:
            self._eye, self._learned_s = OpenEye(self._looks), self._kept_s

    def read(self, sighting: Sighting) -> Reading:
        time_s, place, view = sighting
        if self._eye is None:
            return Reading(time_s, place=place)
        look = Look.of(view)
        openness, gaze_deg = self._eye.measure(look)
        if self._is_closed(time_s, openness):
            self.away_since_s = math.inf
            return Reading(time_s, "closed", openness, place=place)
        steady = openness > _STEADY_ABOVE
        limit_deg = self._fixation_deg * (_BACK_SHARE if self.away_since_s < time_s else 1)
        if abs(gaze_deg) <= limit_deg:
            self.away_since_s = math.inf
            if steady:
                self._keep(time_s, look)
        elif steady or time_s - self._opened_s > _RISING_S:  # Far aside, less iris shows.
            self.away_since_s = min(self.away_since_s, time_s)
        if self._kept_s - self._learned_s >= _RELEARN_S:
            self.calibrate()
        fixating = time_s - self.away_since_s < _AWAY_S
        return Reading(time_s, "open", openness, gaze_deg, fixating, place)

    def _is_closed(self, time_s: float, openness: float) -> bool:
        if self.closed_since_s <= time_s:
            self._extreme = min(self._extreme, openness)
            if openness > min(_OPEN_ABOVE, max(self._extreme + _RISE, _RISEN_ABOVE)):
                self.closed_since_s, self._extreme = math.inf, openness
                self._opened_s = time_s
        else:
            self._extreme = max(self._extreme, openness)
            rising = time_s - self._opened_s < _RISING_S and openness > self._extreme - _FALL
            noise = min(median(abs(a - b) for a, b in pairwise(self._recent)), _MAX_NOISE)
            if openness < _CLOSED_BELOW - _NOISE_STEPS * noise and not rising:
                self.closed_since_s, self._extreme = time_s, openness
            self._recent.append(openness)
        return self.closed_since_s <= time_s

    def _keep(self, time_s: float, look: Look) -> None:
        if time_s - self._kept_s >= _KEEP_EVERY_S:
            self._looks.append(look)
            self._kept_s = time_s
