"""Append everything that a running session produces to its folder."""

import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from acquisition import brainvision
from acquisition.append_file import AppendFile, write_atomically
from acquisition.types import Floats, Mark
from blink.types import Reading
from vepscope.storage import eye_log
from vepscope.storage import folder as session_folder
from vepscope.storage.flips import Flip
from vepscope.storage.folder import Layout

_SYNC_S = 0.5
_STAMP = np.dtype("<f8")


class SessionWriter:
    """A killed process loses only what has not been flushed; a power cut, half a second more.

    Syncing can block for long, so it has a thread of its own.
    """

    def __init__(self, folder: Path, layout: Layout | None, eye_take: int | None = None) -> None:
        """With a camera, `eye_take` is this take's number."""
        self._folder = folder
        self._eye_take = eye_take or 0
        self._eye = _open_eye_log(folder / session_folder.EYE) if eye_take else None
        self._eeg = brainvision.Writer(folder, len(layout.channels)) if layout else None
        self._frames = AppendFile.of_lines(folder / session_folder.FRAMES)
        self._alarms = AppendFile.of_lines(folder / session_folder.ALARMS)
        self._stamps: AppendFile | None = None
        self._files = [*(self._eeg.files if self._eeg else ()), self._frames, self._alarms]
        self._files += [self._eye] if self._eye else []
        self._sync_error: OSError | None = None
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._sync_until_closed, daemon=True)
        self._syncer.start()

    @property
    def n_waiting_bytes(self) -> int:
        return sum(file.n_waiting_bytes for file in self._files)

    def add_samples(self, samples: Floats, times_s: Floats | None = None) -> None:
        assert self._eeg is not None
        self.add_stamps(times_s, self._eeg.n_samples)
        self._eeg.add_samples(samples)

    def add_stamps(self, times_s: Floats | None, first_sample: int) -> None:
        """Keep the source's own time stamps, one per sample, if it has any."""
        if times_s is None:
            return
        if self._stamps is None:
            path = self._folder / session_folder.STAMPS
            self._stamps = AppendFile(path, first_sample * _STAMP.itemsize)
            self._files.append(self._stamps)
        self._stamps.append(times_s.astype(_STAMP).tobytes())

    def add_marks(self, marks: Iterable[Mark]) -> None:
        assert self._eeg is not None
        self._eeg.add_marks(marks)

    def add_flip(self, flip: Flip) -> None:
        self._frames.append(flip.row())

    def add_reading(self, reading: Reading) -> None:
        assert self._eye is not None
        self._eye.append(eye_log.row(self._eye_take, reading))

    def add_alarm(self, text: str) -> None:
        self._alarms.append(session_folder.alarm_row(session_folder.now(), text))

    def flush(self) -> None:
        """Raises `OSError` if the disk refuses. Nothing is dropped, so it can be tried again."""
        for file in self._files:
            file.flush()
        error, self._sync_error = self._sync_error, None
        if error:
            raise error

    def close(self) -> None:
        self._closing.set()
        self._syncer.join()
        for file in self._files:
            with suppress(OSError):  # The caller's last flush has reported it.
                file.sync()
            file.close()

    def _sync_until_closed(self) -> None:
        while not self._closing.wait(_SYNC_S):
            try:
                for file in tuple(self._files):
                    file.sync()
            except OSError as error:
                self._sync_error = error


def _open_eye_log(path: Path) -> AppendFile:
    if not path.is_file():
        write_atomically(path, eye_log.HEADER)
    return AppendFile.of_lines(path)
