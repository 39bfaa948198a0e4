"""Compressed data, unpacked no further than the limit."""

import gzip
import zlib
from pathlib import Path

from acquisition.limits import check_unpacked, max_unpacked_bytes

_PIECE_BYTES = 1 << 20


def inflate(packed: bytes | memoryview, path: Path, n_bytes_before: int = 0) -> bytes:
    """One zlib stream of `path`, of which `n_bytes_before` have been unpacked already."""
    room = max(max_unpacked_bytes(path) - n_bytes_before, 0)
    content = zlib.decompressobj().decompress(packed, room + 1)
    check_unpacked(path, n_bytes_before + len(content))
    return content


def gunzip(path: Path) -> tuple[bytearray, bool]:
    """The content of a gzip file up to where it is cut, and whether that is all of it."""
    content = bytearray()
    with gzip.open(path) as file:
        try:
            while piece := file.read1(_PIECE_BYTES):
                content += piece
                check_unpacked(path, len(content))
        except EOFError:
            return content, False
    return content, True
