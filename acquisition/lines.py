"""The eight trigger lines, as bits of a trigger word."""

CONTRAST = 0x01
SECTOR = 0x02
EYE_CLOSED = 0x04
STIMULATING = 0x08
LABEL_SHIFT = 4

IDLE = 0x00
ALL = 0xFF

NAMES = (
    "contrast",
    "sector strobe",
    "eye closed",
    "stimulating",
    "label 0",
    "label 1",
    "label 2",
    "label 3",
)
