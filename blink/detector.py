"""Frames in, readings out: find the eye, learn it, follow it, and find it again when it is lost."""

import math
from collections import deque
from copy import copy
from dataclasses import dataclass, replace
from typing import Protocol

from blink.finder import find_eye, whole_eye_near
from blink.judge import Judge
from blink.plain import PlainRule
from blink.tracker import Sighting, Tracker
from blink.types import FIXATION_DEG, Picture, Place, Reading, Rule

_LIVE_STUDY_S, _HINDSIGHT_STUDY_S = 1.0, 3.0
_LOOK_BACK_S = 2.0
# A search costs as much as a hundred frames, so those that fail come ever more seldom.
_FIRST_WAIT_S, _LAST_WAIT_S = 0.1, 1.0
_LENIENT_WAIT_S = 0.4  # Reached at the fourth search, when a blink would be over.
_CHECK_S = 3.0
_BLINK_S, _LONG_CLOSED_S = 0.4, 2.0
_LONG_AWAY_S = 10.0
_NOT_SHUT_ABOVE = 0.3


class Detector(Protocol):
    """Each frame gets one reading, in order.

    Attributes
    ----------
    has_target : the patient is meant to be fixating now.
    """

    has_target: bool

    def push(self, grey: Picture, time_s: float) -> list[Reading]: ...
    def finish(self) -> list[Reading]: ...


def make_detector(
    rule: Rule = "track", fixation_deg: float = FIXATION_DEG, *, hindsight: bool = False
) -> Detector:
    """With `hindsight`, readings are held back until the eye has been learned, so that the first
    frames are read too. Without, each frame's reading comes at once.
    """
    return PlainRule() if rule == "plain" else TrackingRule(fixation_deg, hindsight)


@dataclass
class _Frame:
    time_s: float
    sighting: Sighting | None
    grey: Picture | None  # Kept while an eye that is found later may be followed back to it.


class TrackingRule:
    def __init__(self, fixation_deg: float, hindsight: bool) -> None:
        self.has_target = True
        self._fixation_deg = fixation_deg
        self._hindsight = hindsight
        self._tracker: Tracker | None = None
        self._judge = Judge(fixation_deg)
        self._waiting: deque[_Frame] = deque()
        self._ready: list[Reading] = []
        self._last = Reading(-math.inf)
        self._studied_s = self._search_s = self._check_s = self._target_s = -math.inf
        self._wait_s = _FIRST_WAIT_S

    def push(self, grey: Picture, time_s: float) -> list[Reading]:
        if not self.has_target:
            self._target_s = time_s
        sighting = self._tracker.follow(grey, time_s) if self._tracker else None
        if sighting is None:
            sighting = self._search(grey, time_s)
        elif time_s >= self._check_s and (place := self._better_place(grey, sighting)):
            sighting = self._lock(grey, place, time_s)
        self._waiting.append(_Frame(time_s, sighting, None if sighting else grey))
        if sighting:
            self._wait_s = _FIRST_WAIT_S
            self._look_back()
        if not self._judge.calibrated:
            if sighting:
                self._judge.study(sighting)
            if time_s >= self._studied_s:
                self._judge.calibrate()
        while self._waiting and self._is_settled(self._waiting[0], time_s):
            self._read(self._waiting.popleft())
        ready, self._ready = self._ready, []
        return ready

    def finish(self) -> list[Reading]:
        self._read_all(len(self._waiting))
        ready, self._ready = self._ready, []
        return ready

    def _search(self, grey: Picture, time_s: float) -> Sighting | None:
        if time_s < self._search_s:
            return None
        self._search_s = time_s + self._wait_s
        self._wait_s = min(1.5 * self._wait_s, _LAST_WAIT_S)
        if (place := find_eye(grey, lenient=self._wait_s > _LENIENT_WAIT_S)) is None:
            return None
        known = self._tracker.follow(grey, time_s, place) if self._tracker else None
        return known or self._lock(grey, place, time_s)

    def _better_place(self, grey: Picture, sighting: Sighting) -> Place | None:
        """Where to start afresh, if what was learned no longer holds."""
        time_s, place, _ = sighting
        judge = self._judge
        long_closed = time_s - judge.closed_since_s > _LONG_CLOSED_S
        if not judge.calibrated or (self._last.state == "closed" and not long_closed):
            return None
        self._check_s = time_s + (_LAST_WAIT_S if long_closed else _CHECK_S)
        if time_s - max(judge.away_since_s, self._target_s) > _LONG_AWAY_S:
            return whole_eye_near(grey, place) or place  # It is the head that has turned.
        found = whole_eye_near(grey, place)
        if long_closed:
            if found and (self._last.openness or 0) > _NOT_SHUT_ABOVE:
                return found
            found = find_eye(grey)  # The patch may be on this eye now.
            return found if found and _distance(found, place) > 1 else None
        if found and (_distance(found, place) > 0.25 or not 0.7 < found.size / place.size < 1.4):
            return found
        return None

    def _lock(self, grey: Picture, place: Place, time_s: float) -> Sighting | None:
        seen = [index for index, frame in enumerate(self._waiting, 1) if frame.sighting]
        self._read_all(max(seen, default=0))
        self._tracker = Tracker(grey, place, time_s)
        self._judge = Judge(self._fixation_deg)
        self._studied_s = time_s + (_HINDSIGHT_STUDY_S if self._hindsight else _LIVE_STUDY_S)
        self._check_s = self._studied_s + _CHECK_S
        return self._tracker.follow(grey, time_s)

    def _look_back(self) -> None:
        """Follow the eye back through the frames in which it had not been found."""
        tracker = copy(self._tracker)
        assert tracker is not None
        for frame in list(self._waiting)[-2::-1]:
            if frame.grey is None:
                break
            frame.sighting, frame.grey = tracker.follow(frame.grey, frame.time_s), None

    def _is_settled(self, frame: _Frame, now_s: float) -> bool:
        if not self._hindsight:
            return True
        if frame.sighting:
            return self._judge.calibrated or now_s >= self._studied_s
        return frame.grey is None or now_s - frame.time_s > _LOOK_BACK_S

    def _read_all(self, n_frames: int) -> None:
        if not self._judge.calibrated:
            self._judge.calibrate()
        for _ in range(n_frames):
            self._read(self._waiting.popleft())

    def _read(self, frame: _Frame) -> None:
        if frame.sighting:
            self._last = self._judge.read(frame.sighting)
        elif 0 <= frame.time_s - self._judge.closed_since_s < _BLINK_S:
            # A large lid changes the surroundings too, which must not cut a blink in two.
            self._last = replace(self._last, time_s=frame.time_s)
        else:
            self._last = Reading(frame.time_s)
        self._ready.append(self._last)


def _distance(first: Place, second: Place) -> float:
    """In eye sizes."""
    return math.hypot(first.x - second.x, first.y - second.y) / second.size
