"""The code on the four label lines, which lets a recording explain itself.

Each change of picture sends one nibble, and 16 nibbles make a label. The lines therefore change
only when the picture does. There is no start mark: a reader that joins late slides along the
nibbles until the checksum fits.
"""

from binascii import crc_hqx
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

NIBBLES = 16
TAG_BITS = 18
# Widths in bits of left_eye, block, number, sector and tag. A CRC-16 follows.
_WIDTHS = (1, 9, 12, 8, TAG_BITS)
# Scrambles the many zero bits, so that neighbouring trigger words seldom look alike.
_MASK = 0x9E37_79B9_7F4A_7C15


@dataclass(frozen=True)
class Label:
    """
    Attributes
    ----------
    number : counts labels within the block; this one starts at change `number * NIBBLES`.
    sector : 0 for the whole field.
    tag : differs between sessions, so that another patient's file cannot pass for this one's.
    """

    left_eye: bool
    block: int
    number: int
    sector: int
    tag: int


@lru_cache(maxsize=4)
def encode(label: Label) -> tuple[int, ...]:
    fields = (label.left_eye, label.block, label.number, label.sector, label.tag)
    body = 0
    for value, width in zip(fields, _WIDTHS, strict=True):
        if not 0 <= value < 1 << width:
            raise ValueError(f"{label} does not fit the label lines")
        body = body << width | value
    bits = (body << 16 | _checksum(body)) ^ _MASK
    return tuple(bits >> shift & 0xF for shift in range(4 * NIBBLES - 4, -4, -4))


def decode(nibbles: Sequence[int]) -> Iterator[tuple[int, Label]]:
    """Yield each label with the index of its first nibble.

    One place in 65,536 fits by chance, so check a label's tag before trusting it.
    """
    window = 0
    for index, nibble in enumerate(nibbles):
        window = (window << 4 | nibble) & ((1 << 4 * NIBBLES) - 1)
        body, checksum = divmod(window ^ _MASK, 1 << 16)
        if index >= NIBBLES - 1 and checksum == _checksum(body):
            fields = []
            for width in reversed(_WIDTHS):
                body, value = divmod(body, 1 << width)
                fields.append(value)
            tag, sector, number, block, left_eye = fields
            yield index - NIBBLES + 1, Label(bool(left_eye), block, number, sector, tag)


def _checksum(body: int) -> int:
    return crc_hqx(body.to_bytes(6, "big"), 0xFFFF)
