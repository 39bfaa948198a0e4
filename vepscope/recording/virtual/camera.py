"""A simulated camera: a drawn eye that blinks when the virtual patient does."""

import ctypes
import time
from collections import deque

from blink.camera import Feed
from blink.detector import make_detector
from blink.drawn_eye import DrawnEye, lid_at
from blink.types import Picture, Reading
from vepscope.storage.rig import CameraSettings


class VirtualCamera:
    """Its pictures are as old as the rig file says."""

    def __init__(self, settings: CameraSettings, seed: int = 0) -> None:
        self._settings = settings
        self._eye = DrawnEye(seed)
        self._blinks_s: deque[float] = deque(maxlen=4)
        self._detector = make_detector(settings.rule, settings.fixation_deg)
        self._n_frames = 0

    def picture(self, now_s: float, next_blink_s: float) -> Picture:
        if next_blink_s not in self._blinks_s:
            self._blinks_s.append(next_blink_s)
        time_s = now_s - self._settings.delay_ms / 1000
        return self._eye.picture(time_s, lid_at(time_s, self._blinks_s))

    def feed(self, next_blink_s: ctypes.c_double) -> Feed:
        """In real time."""
        period_s = 1 / self._settings.fps
        while True:
            time.sleep(period_s - time.perf_counter() % period_s)
            yield self.picture(time.perf_counter(), next_blink_s.value)

    def readings_until(self, now_s: float, next_blink_s: float) -> list[Reading]:
        """On the caller's clock, and through the real detector."""
        readings = []
        while (time_s := self._n_frames / self._settings.fps) <= now_s:
            self._n_frames += 1
            picture = self.picture(time_s, next_blink_s)
            readings += self._detector.push(picture, time_s - self._settings.delay_ms / 1000)
        return readings
