"""Decoding of the text files that people hand us."""

import codecs
import re
from pathlib import Path

from acquisition.errors import AcquisitionError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_HEAD_BYTES = 4096
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: Path | str) -> str:
    """The text of a file, with `\\n` line ends and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is taken as Windows-1252: other legacy
    code pages cannot be told from it, and differ from it in no digit or separator.
    """
    path = Path(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise AcquisitionError(
            f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
        ) from error
    # DOS programs end a file with Ctrl-Z, and a power cut can leave it padded with zeros.
    text = _decode(raw, path).lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text or _CONTROL_CHARACTER.search(text, 0, _HEAD_BYTES):
        raise AcquisitionError(
            f"{path} is not plain text, or is damaged. Save it again as UTF-8 text."
        )
    if "\r" in text:
        # The first is what a Windows program writes when it translates line ends twice.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _decode(raw: bytes, path: Path) -> str:
    encoding = _unicode_encoding(raw)
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise AcquisitionError(
                f"{path} starts as {encoding.upper()} text but is damaged at byte {error.start}. "
                "Save it again as UTF-8 text."
            ) from error
    try:
        return raw.decode("cp1252")
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _unicode_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:_HEAD_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
