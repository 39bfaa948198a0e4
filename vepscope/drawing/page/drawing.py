"""Pictures as flowables. Lines stay lines and text stays text, and nothing is drawn until the
page is, so that a layout can be tried cheaply."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Transform
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.pdfgen.pathobject import PDFPathObject
from reportlab.platypus import Flowable

from acquisition.types import Floats
from vepscope.drawing.page.type import BOLD, REGULAR, RULE, printable

_POINTS_PER_INCH = 72
_HOUSE_STYLE = {"font.size": 7, "text.parse_math": False}


class Plot(Flowable):
    """What `paint` puts on a matplotlib figure, whatever the user's matplotlibrc says."""

    def __init__(self, paint: Callable[[Figure], None], width_mm: float, height_mm: float) -> None:
        super().__init__()
        self.paint, self.width, self.height = paint, width_mm * mm, height_mm * mm

    def draw(self) -> None:
        inches = self.width / _POINTS_PER_INCH, self.height / _POINTS_PER_INCH
        with matplotlib.style.context(["default", _HOUSE_STYLE]):
            figure = Figure(inches, _POINTS_PER_INCH, frameon=False)
            self.paint(figure)
            figure.draw(_Renderer(self.canv, self.width, self.height))


@dataclass
class Sparkline(Flowable):
    """A small curve with no axes. `x` and `y` run from 0 to 1, and what lies beyond is clipped.

    `rules` are the x of upright lines, `zero` the y of a level one, and `dot` the x of a mark.
    """

    x: Floats
    y: Floats
    size_mm: tuple[float, float]
    colour: str
    dashes: Sequence[float] = ()
    rules: Sequence[float] = ()
    zero: float = -1.0
    dot: float | None = None

    def __post_init__(self) -> None:
        super().__init__()
        self.width, self.height = (side_mm * mm for side_mm in self.size_mm)

    def draw(self) -> None:
        canvas, width, height = self.canv, self.width, self.height
        _clip(canvas, _outline(Path.unit_rectangle(), Affine2D().scale(width, height)))
        canvas.setStrokeColor(RULE)
        canvas.setLineWidth(0.3)
        canvas.line(0, self.zero * height, width, self.zero * height)
        canvas.lines([(x * width, 0, x * width, height) for x in self.rules])
        canvas.setStrokeColor(self.colour)
        canvas.setLineWidth(0.8)
        canvas.setDash(list(self.dashes))
        curve = Path(np.column_stack([self.x, self.y]))
        canvas.drawPath(_outline(curve, Affine2D().scale(width, height)))
        if self.dot is not None:
            canvas.setFillColor("black")
            canvas.circle(self.dot * width, np.interp(self.dot, self.x, self.y) * height, 1.1, 0, 1)


class _Renderer(RendererBase):
    """matplotlib's drawing calls, made on a ReportLab canvas."""

    def __init__(self, canvas: Canvas, width: float, height: float) -> None:
        super().__init__()
        self.canvas, self.size = canvas, (width, height)

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.size

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        font, size_pt = _font(prop)
        return stringWidth(printable(s), font, size_pt), 0.97 * size_pt, 0.21 * size_pt

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *_: Any, **__: Any
    ) -> None:
        self.canvas.saveState()
        self.canvas.setFillColorRGB(*gc.get_rgb())
        self.canvas.setFont(*_font(prop))
        self.canvas.translate(x, y)
        self.canvas.rotate(angle)
        self.canvas.drawString(0, 0, printable(s))
        self.canvas.restoreState()

    def draw_path(self, gc: Any, path: Path, transform: Transform, rgbFace: Any = None) -> None:
        canvas, outline = self.canvas, _outline(path, transform)
        canvas.saveState()
        if limits := gc.get_clip_rectangle():
            corners = Affine2D().scale(*limits.size).translate(*limits.p0)
            _clip(canvas, _outline(Path.unit_rectangle(), corners))
        canvas.setStrokeColorRGB(*gc.get_rgb())
        canvas.setLineWidth(gc.get_linewidth())
        canvas.setLineJoin(1)
        canvas.setDash(list(gc.get_dashes()[1] or ()))
        if filled := rgbFace is not None:
            canvas.setFillColorRGB(*rgbFace)
        canvas.drawPath(outline, gc.get_linewidth() > 0, filled)
        if gc.get_hatch():  # Always slanting lines.
            _clip(canvas, outline)
            x, y, width, height = path.get_extents(transform).bounds
            starts = np.arange(x - height, x + width, 3.0)
            canvas.lines([(start, y, start + height, y + height) for start in starts])
        canvas.restoreState()


def _font(properties: FontProperties) -> tuple[str, float]:
    return BOLD if properties.get_weight() == "bold" else REGULAR, properties.get_size_in_points()


def _outline(path: Path, transform: Transform) -> PDFPathObject:
    outline = PDFPathObject()
    steps: dict[Any, Any] = {
        Path.MOVETO: outline.moveTo,
        Path.LINETO: outline.lineTo,
        Path.CURVE4: outline.curveTo,
    }
    for points, code in path.iter_segments(transform):
        if code == Path.CLOSEPOLY:
            outline.close()
        else:
            steps[code](*points.tolist())
    return outline


def _clip(canvas: Canvas, outline: PDFPathObject) -> None:
    canvas.clipPath(outline, stroke=0, fill=0)
