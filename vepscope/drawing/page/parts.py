"""Headings, tables, boxes and notes, as Platypus flowables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from reportlab.lib.enums import TA_CENTER, TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import CondPageBreak, Flowable, HRFlowable, Table

from vepscope.drawing.page.type import ALERT, BODY, NOTE, RULE, SMALL, paragraph, printable, style

WIDTH_MM = 182.0
Cell = str | Flowable | Sequence[Flowable]
_ALL = (0, 0), (-1, -1)


def rule(colour: str = RULE) -> Flowable:
    return HRFlowable("100%", 0.5, color=colour, spaceBefore=2, spaceAfter=3)


def section(title: str, room_mm: float = 16) -> list[Flowable]:
    """A heading, which goes to the next page unless there is `room_mm` left."""
    return [CondPageBreak(room_mm * mm), paragraph(title, style(9, True, spaceBefore=6)), rule()]


def bullets(lines: Iterable[str]) -> list[Flowable]:
    look = style(7, leftIndent=3 * mm, bulletFontName=NOTE.fontName, bulletFontSize=7)
    return [paragraph(line, look, "•") for line in lines]


def grid(
    rows: Sequence[Sequence[Cell]], widths_mm: Sequence[float], *commands: Any, **options: Any
) -> Table:
    """Cells with no padding. `commands` are those of a `TableStyle`."""
    plain: list[Any] = [(f"{side}PADDING", *_ALL, 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    plain += [("FONT", *_ALL, BODY.fontName, 1, 0)]  # An empty cell takes no room.
    return Table(
        [[cell or "" for cell in row] for row in rows],
        [width_mm * mm for width_mm in widths_mm],
        style=[*plain, ("VALIGN", *_ALL, "TOP"), *commands],
        hAlign="LEFT",
        **options,
    )


def table(
    rows: Sequence[Sequence[Cell]],
    widths_mm: Sequence[float],
    looks: Mapping[int, ParagraphStyle],
    *commands: Any,
    left: Sequence[int] = (0,),
    n_headings: int = 1,
) -> Table:
    """Figures under headings, which every page repeats. `looks` are by row, `left` by column."""
    ruled: list[Any] = [("VALIGN", *_ALL, "MIDDLE"), ("ALIGN", *_ALL, "RIGHT")]
    ruled += [("ALIGN", (column, 0), (column, -1), "LEFT") for column in left]
    ruled += [("LINEBELOW", (0, n_headings - 1), (-1, n_headings - 1), 0.3, RULE)]
    cells = [list(row) for row in rows]
    for number, row in enumerate(cells):
        look = looks.get(number, SMALL if number < n_headings else BODY)
        span = (0, number), (-1, number)
        ruled += [("FONT", *span, look.fontName, look.fontSize, look.leading)]
        ruled += [("TEXTCOLOR", *span, look.textColor)]
        for column, cell in enumerate(row):
            if isinstance(cell, str):
                row[column] = _fitted(cell, look, widths_mm[column], column in left)
    return grid(cells, widths_mm, *ruled, *commands, repeatRows=n_headings, spaceBefore=2)


def _fitted(text: str, look: ParagraphStyle, width_mm: float, left: bool) -> Cell:
    """A paragraph only where the text must wrap, since a bare string is far quicker to set."""
    if stringWidth(text, look.fontName, look.fontSize) <= width_mm * mm:
        return printable(text)
    return paragraph(text, ParagraphStyle("", look, alignment=TA_LEFT if left else TA_RIGHT))


def box(content: Sequence[Flowable], width_mm: float = WIDTH_MM, colour: str = ALERT) -> Table:
    fill = "#fdeeee" if colour == ALERT else "#f3f4f6"
    frame: list[Any] = [("BOX", *_ALL, 0.8, colour), ("BACKGROUND", *_ALL, fill)]
    frame += [(f"{side}PADDING", *_ALL, 3) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    return grid([[content]], [width_mm], *frame, splitInRow=1, spaceBefore=2, spaceAfter=2)


def banner(text: str) -> Table:
    return box([paragraph(text, style(9, True, ALERT, alignment=TA_CENTER))])


def spread(
    left: Flowable, right: str, look: ParagraphStyle, left_mm: float, all_mm: float
) -> Table:
    """One thing at each end of a line."""
    other = paragraph(right, ParagraphStyle("", look, alignment=TA_RIGHT))
    return grid([[left, other]], [left_mm, all_mm - left_mm], ("VALIGN", *_ALL, "BOTTOM"))


def labelled(values: Mapping[str, str]) -> Table:
    """Those that are empty are left out."""
    rows = [[paragraph(k, style(7, True)), paragraph(v, NOTE)] for k, v in values.items() if v]
    return grid(rows, [23, WIDTH_MM - 23], splitInRow=1)
