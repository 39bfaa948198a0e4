"""The camera's process: it reads the eye in the newest frame, and keeps photos and video."""

import ctypes
import os
import shutil
import sys
import time
from contextlib import suppress
from functools import partial
from itertools import count
from multiprocessing.connection import Connection
from pathlib import Path

import cv2

from acquisition.messages import Message
from blink import drawing
from blink.camera import Camera, Shot, device_feed, file_feed
from blink.detector import make_detector
from blink.errors import BlinkError
from blink.types import Reading
from blink.video import VideoWriter
from stimulus.player import Command
from vepscope.recording.eye_line import EyeLine
from vepscope.recording.messages import EyeView, Keep
from vepscope.recording.virtual.camera import VirtualCamera
from vepscope.storage.rig import CameraSettings

ALIGNMENT_S = 5.0
_VIEW_S = 0.1
_MIN_FREE_BYTES = 500 << 20  # The EEG needs the disk more.


class Watcher:
    """Sends readings, views and alarms, but only once it has been told where the session is."""

    def __init__(
        self, camera: Camera, settings: CameraSettings, line: EyeLine, outbox: Connection
    ) -> None:
        self._camera = camera
        self._settings = settings
        self._line = line
        self._outbox = outbox
        self._detector = make_detector(settings.rule, settings.fixation_deg)
        self._has_target = False
        self._keep: Keep | None = None
        self._film: Film | None = None
        self._shot: Shot | None = None
        self._reading = Reading(0.0)
        self._fault: BlinkError | None = None
        self._aligning_until_s = self._view_due_s = 0.0

    def obey(self, order: Keep | str) -> None:
        if isinstance(order, Keep):
            self._keep = order
            self._film = Film(order.folder, self._settings.fps) if order.save_video else None
        if isinstance(order, Keep) or order == Command.ALIGN:
            self._aligning_until_s = time.perf_counter() + ALIGNMENT_S
        if order in (Command.ALIGN, Command.NEW_EYE):
            self._detector = make_detector(self._settings.rule, self._settings.fixation_deg)
        elif order in (Command.TARGET, Command.NO_TARGET):
            self._has_target = order == Command.TARGET
        elif order == Command.PHOTO:
            self._photograph()

    def step(self) -> None:
        before = self._reading
        if shot := self._camera.newest(_VIEW_S):
            self._shot = shot
            self._detector.has_target = self._has_target
            (self._reading,) = self._detector.push(shot.grey, self._happened_s(shot.time_s))
            self._line.set(self._reading.state == "closed")
        if self._keep is None:
            return
        self._check_camera()
        if self._reading is not before:
            self._outbox.send(self._reading)
        if self._reading.cause != before.cause or time.perf_counter() >= self._view_due_s:
            self._view_due_s = time.perf_counter() + _VIEW_S
            self._outbox.send(self._view())
        if shot and self._film and (trouble := self._film.add(shot)):
            self._film = None
            self._outbox.send(
                Message(
                    "The video was stopped ({trouble}). The recording goes on.", trouble=trouble
                )
            )

    def close(self) -> None:
        self._line.set(False)
        if self._film:
            self._film.close()
        self._camera.close()

    def _happened_s(self, arrived_s: float) -> float:
        return arrived_s - self._settings.delay_ms / 1000

    def _check_camera(self) -> None:
        fault = self._camera.fault
        if fault and not self._fault:
            self._shot, self._reading = None, Reading(self._happened_s(time.perf_counter()))
            self._outbox.send(
                Message(
                    "{fault} The recording goes on, with rejection from the EEG alone.", fault=fault
                )
            )
        elif self._fault and not fault:
            self._outbox.send(Message("The camera works again."))
        self._fault = fault

    def _view(self) -> EyeView:
        if self._shot is None:
            return EyeView("unknown")
        aligning = time.perf_counter() < self._aligning_until_s
        draw = drawing.alignment_view if aligning else drawing.eye_view
        jpeg = drawing.jpeg(draw(self._shot.grey, self._reading))
        return EyeView(self._reading.state, self._reading.fixating, aligning, jpeg)

    def _photograph(self) -> None:
        if self._shot is None or self._keep is None:
            self._outbox.send(Message("No photo was taken, since the camera gives no picture."))
            return
        try:
            path = _unused(self._keep.folder, "photo-{}.jpg")
            path.write_bytes(drawing.jpeg(self._shot.grey, quality=95))
        except OSError as error:
            self._outbox.send(
                Message("The photo could not be written ({cause}).", cause=error.strerror)
            )


class Film:
    def __init__(self, folder: Path, fps: float) -> None:
        self._path = _unused(folder, "video-{}.mkv")
        self._fps = fps
        self._writer: VideoWriter | None = None
        self._start_s = self._check_s = 0.0

    def add(self, shot: Shot) -> str | None:
        """Returns what has ended the film, if anything has."""
        try:
            if shot.time_s >= self._check_s:
                self._check_s = shot.time_s + 5
                if shutil.disk_usage(self._path.parent).free < _MIN_FREE_BYTES:
                    raise OSError(Message("the disk is nearly full"))
            if self._writer is None:
                self._writer, self._start_s = VideoWriter(self._path, self._fps), shot.time_s
            self._writer.add(shot.grey, shot.time_s - self._start_s)
        except Exception as error:  # Blink detection must outlive whatever befalls the encoder.
            self.close()
            return str(getattr(error, "strerror", None) or error)
        return None

    def close(self) -> None:
        if self._writer:
            with suppress(Exception):
                self._writer.close()


def main(
    inbox: Connection,
    outbox: Connection,
    settings: CameraSettings,
    line: EyeLine,
    next_blink_s: ctypes.c_double,
) -> None:
    """`next_blink_s` is the virtual patient's, and is given to the drawn eye only."""
    cv2.setNumThreads(1)
    if sys.platform != "win32":
        os.nice(5)
    if settings.drawn:
        camera = Camera(partial(VirtualCamera(settings).feed, next_blink_s))
    elif settings.video:
        camera = Camera(partial(file_feed, settings.video))
    else:
        size = (settings.width_px, settings.height_px)
        camera = Camera(partial(device_feed, settings.device or 0, *size, settings.fps))
    watcher = Watcher(camera, settings, line, outbox)
    try:
        while True:
            while inbox.poll():
                if (order := inbox.recv()) == Command.STOP:
                    return
                watcher.obey(order)
            watcher.step()
    finally:
        watcher.close()


def _unused(folder: Path, pattern: str) -> Path:
    return next(path for n in count(1) if not (path := folder / pattern.format(n)).exists())
