"""Files that stay readable whenever their writer dies or their disk fills."""

import os
from contextlib import suppress
from pathlib import Path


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
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
