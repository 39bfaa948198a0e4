"""A4 pages that text flows down. Lengths are in millimetres, from the top left of the margins.

Text is always plain. It wraps and runs on to the next page, and is never cut.
"""

import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import matplotlib
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure, SubFigure
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from PIL import ImageFont

from vepscope.version import __version__

WIDTH_MM = 182.0
INK, DIM, RULE, ALERT = "#1b1e23", "#5b616b", "#c5c9d0", "#b3141c"
_STYLE = {
    "font.family": "DejaVu Sans",
    "font.size": 7,
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,  # Otherwise matplotlib 3.11 embeds each font twice, in a PDF too.
}

_PAPER_MM = (210.0, 297.0)
_LEFT_MM, _TOP_MM = 14.0, 11.0
_HEIGHT_MM = 270.0
_MM_PER_POINT = 25.4 / 72
_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")


@dataclass(frozen=True)
class Pen:
    size_pt: float = 8.0
    bold: bool = False
    colour: str = INK

    @property
    def line_mm(self) -> float:
        return 1.3 * self.size_pt * _MM_PER_POINT

    def width_mm(self, text: str) -> float:
        return sum(_advance(letter, self.bold) for letter in text) * self.size_pt * _MM_PER_POINT


BODY, STRONG, HEADING = Pen(), Pen(bold=True), Pen(9, bold=True)
NOTE, SMALL = Pen(7), Pen(7, colour=DIM)


@dataclass(frozen=True)
class Cell:
    text: str
    pen: Pen = BODY
    x_mm: float = 0.0
    width_mm: float = WIDTH_MM
    align: Literal["left", "center", "right"] = "left"

    def lines(self) -> list[str]:
        rows = printable(self.text).split("\n") if self.text else []
        return [line for row in rows for line in _wrap(row, self.pen, self.width_mm)]


class Pages:
    """`heading` writes the top of each page, and `y_mm` is where the next thing goes."""

    def __init__(self, heading: Callable[["Pages"], None]) -> None:
        self.figures: list[Figure] = []
        self.y_mm = 0.0
        self._heading = heading
        self._new_page()

    def need(self, height_mm: float) -> None:
        if self.y_mm + height_mm > _HEIGHT_MM:
            self._new_page()

    def skip(self, height_mm: float) -> None:
        self.y_mm += height_mm

    def write(self, text: str, pen: Pen = BODY) -> None:
        self.row(Cell(text, pen))

    def row(self, *cells: Cell) -> None:
        """Cells side by side, on shared baselines."""
        columns = [(cell, lines) for cell in cells if (lines := cell.lines())]
        for index in range(max((len(lines) for _, lines in columns), default=0)):
            here = [(cell, lines[index]) for cell, lines in columns if index < len(lines)]
            line_mm = max(cell.pen.line_mm for cell, _ in here)
            self.need(line_mm)
            for cell, line in here:
                _put(self.figures[-1], cell, line, self.y_mm + 0.77 * line_mm)
            self.y_mm += line_mm

    def rule(self, x_mm: float = 0.0, width_mm: float = WIDTH_MM, colour: str = RULE) -> None:
        (left, y), (right, _) = _place(x_mm, self.y_mm), _place(x_mm + width_mm, self.y_mm)
        self.figures[-1].add_artist(Line2D([left, right], [y, y], color=colour, linewidth=0.5))

    def section(self, title: str) -> None:
        self.need(14)
        self.skip(1.8)
        self.write(title, HEADING)
        self.rule()
        self.skip(0.8)

    def banner(self, text: str) -> None:
        cell = Cell(text, Pen(9, bold=True, colour=ALERT), 2, WIDTH_MM - 4, "center")
        height_mm = len(cell.lines()) * cell.pen.line_mm + 1.6
        self.need(height_mm + 1)
        self.skip(0.8)
        left, bottom, width, height = _box(0, self.y_mm, WIDTH_MM, height_mm)
        frame = Rectangle((left, bottom), width, height, fc="#fdeeee", ec=ALERT, linewidth=0.8)
        self.figures[-1].add_artist(frame)
        self.skip(0.8)
        self.row(cell)
        self.skip(1.4)

    def axes(self, x_mm: float, width_mm: float, height_mm: float) -> Axes:
        """At `y_mm`, which stays, so that others can go beside it."""
        return self.figures[-1].add_axes(_box(x_mm, self.y_mm, width_mm, height_mm))

    def subfigure(self, height_mm: float) -> SubFigure:
        self.need(height_mm)
        above_mm = _TOP_MM + self.y_mm
        grid = self.figures[-1].add_gridspec(
            3,
            3,
            width_ratios=(_LEFT_MM, WIDTH_MM, _PAPER_MM[0] - _LEFT_MM - WIDTH_MM),
            height_ratios=(above_mm, height_mm, _PAPER_MM[1] - above_mm - height_mm),
        )
        self.skip(height_mm)
        return self.figures[-1].add_subfigure(grid[1, 1])

    def add_footers(self, footer: Callable[[int, int], list[Cell]]) -> None:
        """`footer` is given the page's number and the number of pages."""
        for number, figure in enumerate(self.figures, start=1):
            for cell in footer(number, len(self.figures)):
                for index, line in enumerate(cell.lines()):
                    _put(figure, cell, line, _HEIGHT_MM + 4 + index * cell.pen.line_mm)

    def to_pdf(self, title: str) -> bytes:
        content = io.BytesIO()
        metadata = {"Title": title, "Creator": f"vepscope {__version__}"}
        with house_style(), PdfPages(content, metadata=metadata) as pdf:
            for figure in self.figures:
                pdf.savefig(figure)
        return content.getvalue()

    def _new_page(self) -> None:
        self.figures.append(Figure(figsize=(_PAPER_MM[0] / 25.4, _PAPER_MM[1] / 25.4)))
        self.y_mm = 0.0
        self._heading(self)


def house_style() -> AbstractContextManager[None]:
    """Whatever the user's matplotlibrc says. Font type 42 keeps text as text."""
    return style.context(["default", _STYLE])


def printable(text: str) -> str:
    """A character that the font lacks, or that would hide or reorder others, shows its code."""
    text = "\n".join(unicodedata.normalize("NFC", text).replace("\t", " ").splitlines())
    return "".join(letter if _shows(letter) else f"[U+{ord(letter):04X}]" for letter in text)


def _wrap(text: str, pen: Pen, width_mm: float) -> Iterator[str]:
    """Between words, but not before a unit. A word that is wider than the line is split."""
    line, used_mm = "", 0.0
    for word in re.findall(r"[^ ]+(?: (?:ms|µV|Hz)\b[^ ]*)?| ", text):
        for piece in [word] if pen.width_mm(word) <= width_mm else word:
            if piece != " " and line and used_mm + pen.width_mm(piece) > width_mm:
                yield line.rstrip(" ")
                line, used_mm = "", 0.0
            line += piece
            used_mm += pen.width_mm(piece)
    yield line.rstrip(" ")


def _put(figure: Figure, cell: Cell, line: str, baseline_mm: float) -> None:
    x_mm = cell.x_mm + {"left": 0, "center": 0.5, "right": 1}[cell.align] * cell.width_mm
    pen = cell.pen
    weight = "bold" if pen.bold else "normal"
    x, y = _place(x_mm, baseline_mm)
    text = figure.text(x, y, line, size=pen.size_pt, weight=weight, color=pen.colour, ha=cell.align)
    if hasattr(text, "set_fontfeatures"):  # From matplotlib 3.11, a ligature costs a second font.
        text.set_fontfeatures(["-liga"])


def _place(x_mm: float, y_mm: float) -> tuple[float, float]:
    return (_LEFT_MM + x_mm) / _PAPER_MM[0], 1 - (_TOP_MM + y_mm) / _PAPER_MM[1]


def _box(
    x_mm: float, y_mm: float, width_mm: float, height_mm: float
) -> tuple[float, float, float, float]:
    return *_place(x_mm, y_mm + height_mm), width_mm / _PAPER_MM[0], height_mm / _PAPER_MM[1]


def _font_path(bold: bool) -> str:
    return str(_FONTS / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"))


@cache
def _font(bold: bool) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(_font_path(bold), 1000)


@cache
def _advance(letter: str, bold: bool) -> float:
    """As a share of the font's size."""
    return _font(bold).getlength(letter) / 1000


@cache
def _alphabet() -> set[int]:
    regular, bold = (set(FT2Font(_font_path(bold)).get_charmap()) for bold in (False, True))
    return regular & bold


def _shows(letter: str) -> bool:
    return letter == "\n" or (ord(letter) in _alphabet() and unicodedata.category(letter)[0] != "C")
