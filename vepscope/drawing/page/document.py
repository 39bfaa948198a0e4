"""A4 pages with a heading and a footer, and a story that is stretched to fill them."""

import io
from collections.abc import Callable, Sequence
from typing import Any

from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate

from vepscope.drawing.page.parts import WIDTH_MM, grid
from vepscope.drawing.page.type import REGULAR
from vepscope.version import __version__

# Given how far its pictures are to be stretched, from their usual height at 1.
Story = Callable[[float], list[Flowable]]

_STRETCHES = (0.7, 0.85, 1.0, 1.15, 1.35, 1.6, 2.0, 2.5)
_LEFT, _TOP, _BOTTOM = 14 * mm, A4[1] - 11 * mm, 16 * mm


def to_pdf(
    title: str, heading: Sequence[Flowable], story: Story, footer: Callable[[int, int], Flowable]
) -> bytes:
    """On as few pages as can be, with the emptiest of them as full as can be.

    `footer` is given the page's number and the number of pages.
    """
    head = grid([[heading]], [WIDTH_MM])
    frame_top = _TOP - head.wrap(WIDTH_MM * mm, A4[1])[1] - mm
    area = _LEFT, _BOTTOM, WIDTH_MM * mm, frame_top - _BOTTOM, 0, 0, 0, 0
    blanks: dict[float, list[float]] = {}
    for stretch in _STRETCHES:
        blanks[stretch] = _blanks(story(stretch), area)
        if len(blanks[stretch]) > min(map(len, blanks.values())):
            break
    best = min(blanks, key=lambda each: (len(blanks[each]), max(blanks[each])))

    def decorate(canvas: Canvas, document: BaseDocTemplate) -> None:
        head.drawOn(canvas, _LEFT, frame_top + mm)
        foot = footer(document.page, len(blanks[best]))
        foot.drawOn(canvas, _LEFT, _BOTTOM - 1.5 * mm - foot.wrap(WIDTH_MM * mm, _BOTTOM)[1])

    content = io.BytesIO()
    BaseDocTemplate(
        content,
        **_template(Frame(*area), onPage=decorate),
        title=title,
        author="",
        subject="",
        creator=f"vepscope {__version__}",
        initialFontName=REGULAR,
    ).build(story(best))
    return content.getvalue()


def _template(frame: Frame, **options: Any) -> dict[str, Any]:
    return {"pageTemplates": [PageTemplate(frames=[frame], **options)], "pagesize": A4}


def _blanks(story: list[Flowable], area: tuple[Any, ...]) -> list[float]:
    """The height that `story` leaves empty on each of its pages. Nothing is drawn."""
    lowest: dict[int, float] = {}

    def place(canvas: Canvas, x: float, y: float, _sW: float = 0) -> None:
        lowest[canvas.getPageNumber()] = y - _BOTTOM

    class DryFrame(Frame):
        def add(self, flowable: Any, canv: Canvas, trySplit: Any = 0) -> Any:
            flowable.drawOn = place
            return super().add(flowable, canv, trySplit)

    BaseDocTemplate(io.BytesIO(), **_template(DryFrame(*area))).build(story)
    return list(lowest.values())
