"""Frames of the serial protocol between the host and the trigger sketch.

A frame is four bytes. The top two bits of each give its place in the frame; the other six carry,
in order, the kind (4 bits), the value (8 bits) and a CRC-12 of the two. No single byte that is
lost, added or altered can turn one frame into another, and the next frame is read as usual.
"""

from enum import IntEnum

PROTOCOL_VERSION = 1
BAUD = 115_200
FRAME_BYTES = 4


class Kind(IntEnum):
    """What a frame's value means. The host sends the first three, the board the others."""

    SET = 1  # The trigger word to put on the pins.
    HELLO = 2  # Asks for VERSION.
    COUNT = 3  # How many SET frames were sent so far, modulo 256. Asks for LOST.
    VERSION = 8  # The sketch's protocol version. Also sent unasked at boot.
    LOST = 9  # How many SET frames went missing between the last two COUNT frames.


def _crc12(message: int) -> int:
    crc = message ^ 0xFFF
    for _ in range(12):
        crc = (crc << 1) ^ 0x180F if crc & 0x800 else crc << 1
    return crc


def encode(kind: int, value: int = 0) -> bytes:
    """Return the frame for a kind from 0 to 15 and a value from 0 to 255."""
    if not (0 <= kind <= 0xF and 0 <= value <= 0xFF):
        raise ValueError(
            f"A frame holds a kind from 0 to 15 and a value from 0 to 255, not {kind} and {value}."
        )
    message = kind << 8 | value
    groups = (*divmod(message, 64), *divmod(_crc12(message), 64))
    return bytes(place << 6 | bits for place, bits in enumerate(groups))


class Decoder:
    """Finds the intact frames in a byte stream, however it is cut into pieces."""

    def __init__(self) -> None:
        self._recent = bytes(FRAME_BYTES)

    def feed(self, data: bytes) -> list[tuple[int, int]]:
        """Return the (kind, value) of each frame that ends within `data`."""
        frames = []
        for byte in data:
            self._recent = self._recent[1:] + bytes([byte])
            if byte >> 6 == FRAME_BYTES - 1:
                frame = divmod((self._recent[0] & 0x3F) << 6 | self._recent[1] & 0x3F, 256)
                if self._recent == encode(*frame):
                    frames.append(frame)
        return frames
