"""Files that stay readable whenever their writer dies or their disk fills."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

# Windows refuses to move or replace what a reader, a virus scanner or the indexer has open.
_BUSY_WAITS_S = (0.01, 0.05, 0.1, 0.2, 0.5, 1.0) if sys.platform == "win32" else ()


class AppendFile:
    """Appends whole records only. What a full disk refuses waits in memory for the next try."""

    def __init__(self, path: Path, keep_bytes: int | None = None) -> None:
        """`keep_bytes` cuts off the part of a record that a power failure left behind."""
        self._file = path.open("ab", buffering=0)
        if keep_bytes is not None:
            self._file.truncate(keep_bytes)
        self._size = path.stat().st_size
        self._waiting = bytearray()

    @classmethod
    def of_lines(cls, path: Path) -> "AppendFile":
        return cls(path, len(whole_lines(path.read_bytes())))

    @property
    def n_waiting_bytes(self) -> int:
        return len(self._waiting)

    def append(self, record: bytes) -> None:
        self._waiting += record

    def flush(self) -> None:
        """Hand everything to the system, or raise `OSError` and leave the file as it was."""
        written = 0
        try:
            while written < len(self._waiting):
                written += self._file.write(self._waiting[written:])
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._size)
            raise
        self._size += written
        self._waiting.clear()

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def whole_lines(content: bytes) -> bytes:
    return content[: content.rfind(b"\n") + 1]


def write_atomically(path: Path, content: bytes) -> None:
    """Afterwards `path` holds its old content or the new, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        replace_patiently(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def replace_patiently(source: Path, target: Path) -> None:
    """`source.replace(target)`, for a file or folder that another program may hold for a moment."""
    for wait_s in _BUSY_WAITS_S:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait_s)
    source.replace(target)
