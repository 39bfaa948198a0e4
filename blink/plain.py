"""The plain rule: the eye is closed whenever Viola-Jones does not find it where it was."""

import math

from blink.finder import find_eye, open_eye_near
from blink.types import Picture, Place, Reading

_SEARCH_S = 0.5
# No blink lasts this long. The eye may have left, so its state is no longer known.
_GIVE_UP_S = 2.0


class PlainRule:
    def __init__(self) -> None:
        self.has_target = True
        self._place: Place | None = None
        self._seen_s = self._search_s = -math.inf

    def push(self, grey: Picture, time_s: float) -> list[Reading]:
        found = open_eye_near(grey, self._place) if self._place else None
        if found is None and time_s >= max(self._search_s, self._seen_s + _SEARCH_S):
            self._search_s = time_s + _SEARCH_S
            found = find_eye(grey)
        if found:
            self._place, self._seen_s = found, time_s
            return [Reading(time_s, "open", place=found)]
        if time_s - self._seen_s > _GIVE_UP_S:
            self._place = None
            return [Reading(time_s)]
        return [Reading(time_s, "closed", place=self._place)]

    def finish(self) -> list[Reading]:
        return []
