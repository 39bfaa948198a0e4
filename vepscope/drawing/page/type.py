"""Fonts, text styles and paragraphs. Text is always plain, and is never cut."""

import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab.lib.colors import toColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.lib.utils import simpleSplit
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

INK, DIM, RULE, ALERT = "#1b1e23", "#5b616b", "#c5c9d0", "#b3141c"
REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
_RIGHT_TO_LEFT_LINE_MM = 155.0

_FONTS = [
    TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"))
    for name in (REGULAR, BOLD)
]
for _font in _FONTS:
    registerFont(_font)


@cache
def style(size_pt: float = 8, bold: bool = False, colour: str = INK, **more: Any) -> ParagraphStyle:
    font = BOLD if bold else REGULAR
    return ParagraphStyle(
        "",
        fontName=font,
        fontSize=size_pt,
        leading=1.3 * size_pt,
        textColor=toColor(colour),
        **more,
    )


BODY, STRONG, URGENT = style(), style(bold=True), style(bold=True, colour=ALERT)
NOTE, SMALL = style(7), style(7, colour=DIM)


def paragraph(text: str, look: ParagraphStyle = BODY, bullet: str | None = None) -> Paragraph:
    """A number stays on the same line as its unit."""
    lines = [line for row in printable(text).split("\n") for line in _in_visual_order(row, look)]
    markup = re.sub(r"(?<=\d) (?=(ms|µV|Hz)\b)", "\u00a0", "<br/>".join(map(escape, lines)))
    return Paragraph(markup, look, bullet)


def printable(text: str) -> str:
    """A character that the font lacks, or that would hide or reorder others, shows its code."""
    text = "\n".join(unicodedata.normalize("NFC", text).replace("\t", " ").splitlines())
    return "".join(letter if _shows(letter) else f"[U+{ord(letter):04X}]" for letter in text)


@cache
def _shows(letter: str) -> bool:
    in_fonts = all(ord(letter) in font.face.charToGlyph for font in _FONTS)
    return letter == "\n" or (in_fonts and unicodedata.category(letter)[0] != "C")


def _in_visual_order(text: str, look: ParagraphStyle) -> list[str]:
    """Hebrew and Arabic are broken into lines first, or the last words would be on top."""
    if not any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text):
        return [text]
    from arabic_reshaper import reshape
    from bidi import get_display

    lines = simpleSplit(reshape(text), look.fontName, look.fontSize, _RIGHT_TO_LEFT_LINE_MM * mm)
    # A left-to-right mark keeps the date that follows a name from being turned round with it.
    marked = (re.sub(r"(?=, \d)", "\u200e", line) for line in lines)
    return [str(get_display(line)).replace("\u200e", "") for line in marked]
