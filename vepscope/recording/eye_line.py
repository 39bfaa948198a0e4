"""The eye's state in memory that the camera's process writes and the stimulus's reads."""

import ctypes
import time
from multiprocessing.sharedctypes import RawValue

from acquisition import lines

_HOLDS_S = 0.25


class EyeLine:
    """It needs no lock, so the stimulus never waits. It falls by itself if the camera dies."""

    def __init__(self) -> None:
        self._closed_until_s = RawValue(ctypes.c_double, 0.0)

    def set(self, closed: bool) -> None:
        self._closed_until_s.value = time.perf_counter() + _HOLDS_S if closed else 0.0

    @property
    def word(self) -> int:
        return lines.EYE_CLOSED * (time.perf_counter() < self._closed_until_s.value)
