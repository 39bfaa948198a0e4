"""A file that holds only the newest message, for one writer and any reader."""

import os
import pickle
import struct
import zlib
from pathlib import Path
from typing import Any

_HEADER = struct.Struct("<QQI")  # The message's number, length and checksum.


class Slot:
    """It is overwritten in place, since Windows cannot replace a file that is being read.

    Messages are pickled, so the file must be in a folder that only this account can write.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._number = 0

    def write(self, message: object) -> None:
        content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._number += 1
        flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)
        with os.fdopen(os.open(self._path, flags, 0o600), "wb") as file:
            file.write(_HEADER.pack(self._number, len(content), zlib.crc32(content)) + content)

    def read(self) -> Any:
        """The message, or None if it was read before or is only half written."""
        try:
            with self._path.open("rb") as file:
                number, length, checksum = _HEADER.unpack(file.read(_HEADER.size))
                if number == self._number or length > os.fstat(file.fileno()).st_size:
                    return None
                content = file.read(length)
        except (OSError, struct.error):
            return None
        if zlib.crc32(content) != checksum:
            return None
        self._number = number
        return pickle.loads(content)
