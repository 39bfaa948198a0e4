"""The live map of the visual field. A click on a sector shows its waveform."""

from typing import cast

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF, QTransform
from PyQt6.QtWidgets import QComboBox, QFrame, QGridLayout, QVBoxLayout, QWidget
from pyqtgraph.functions import arrayToQPolygonF

from acquisition.types import Floats
from realtime.multifocal.results import Field, PlotName
from vepscope.drawing.screen.plots import quiet_plot
from vepscope.drawing.screen.style import BACKGROUND, CAUTION, DIM, EYE_COLOURS, INK, LINE
from vepscope.drawing.screen.widgets import paragraph, plain_label, tooltip
from vepscope.language import tr
from vepscope.paradigms.defaults.wording.text import describe_eye
from vepscope.paradigms.interface.findings import Analysis, Snapshot
from vepscope.paradigms.multifocal import layout, pooled_text
from vepscope.paradigms.multifocal import text as field_text

_EYES: tuple[PlotName, ...] = ("right", "left")
_STRONG, _EVEN, _SILENT_TRACE = "#2f7d5b", "#2a313a", "#77808b"


class SectorMap(QWidget):
    """
    Attributes
    ----------
    fills : the colour of each sector that has a value.
    """

    clicked = pyqtSignal(int, arguments=["number"])

    def __init__(self, corners: tuple[str, str] = ("", "")) -> None:
        super().__init__()
        self.setMinimumSize(120, 120)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._corners = corners
        self._outlines: dict[int, QPolygonF] = {}
        self.fills: dict[int, QColor] = {}
        self.traces: list[tuple[QPolygonF, str]] = []
        self.marked: dict[int, str] = {}

    def set_cells(self, cells: dict[int, layout.Cell]) -> None:
        self._outlines = {n: arrayToQPolygonF(*cell.outline.T) for n, cell in cells.items()}

    def to_pixels(self) -> QTransform:
        radius = min(self.width(), self.height()) / 2 - 2
        return QTransform(radius, 0, 0, -radius, self.width() / 2, self.height() / 2)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        point = self.to_pixels().inverted()[0].map(event.position() if event else QPointF())
        for number, outline in self._outlines.items():
            if outline.containsPoint(point, Qt.FillRule.OddEvenFill):
                self.clicked.emit(number)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(DIM))
        sides = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight
        for side, text in zip(sides, self._corners, strict=True):
            painter.drawText(self.rect(), side | Qt.AlignmentFlag.AlignBottom, text and tr(text))
        painter.setTransform(self.to_pixels())
        painter.setPen(_pen(LINE))
        for number, outline in self._outlines.items():
            painter.setBrush(self.fills.get(number, QColor(BACKGROUND)))
            painter.drawPolygon(outline)
        for trace, colour in self.traces:
            painter.setPen(_pen(colour))
            painter.drawPolyline(trace)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for number, colour in self.marked.items():
            painter.setPen(_pen(colour, 2))
            painter.drawPolygon(self._outlines[number])
        painter.end()


class FieldView(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self._field: Field | None = None
        self._drawn: object = None
        self.selected: int | None = None
        self.live = False
        self.maps = {eye: SectorMap(layout.sides(eye)) for eye in _EYES} | {"ratio": SectorMap()}
        self.headings = {
            eye: plain_label(f"color: {EYE_COLOURS[eye]}; font-weight: 600") for eye in _EYES
        }
        self.captions = {name: paragraph(name="hint") for name in self.maps}
        self.compared = QComboBox()
        self.compared.addItem(tr("Size, right ÷ left"), "ratio")
        self.compared.addItem(tr("Right later, ms"), "delay")
        self.shading = QComboBox()
        self.shading.addItems([tr("Measured"), tr("Probability")])
        self.sector = plain_label("font-weight: 600")
        self.readings = {eye: paragraph() for eye in _EYES}
        self.note = plain_label(f"color: {DIM}")
        self._plot = quiet_plot("ms")
        self._plot.setLabel("left", "µV")
        self.curves = {
            eye: pg.PlotCurveItem(pen=pg.mkPen(EYE_COLOURS[eye], width=2)) for eye in _EYES
        }
        for eye, curve in self.curves.items():
            self._plot.addItem(curve)
            self.headings[eye].setText(describe_eye(eye))
            self.readings[eye].setStyleSheet(f"color: {EYE_COLOURS[eye]}")
        for box in (self.compared, self.shading):
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            box.currentIndexChanged.connect(self._draw)
        for sector_map in self.maps.values():
            sector_map.clicked.connect(self.select)
        self._lay_out()

    def show_field(self, field: Field | None) -> None:
        """Redraws only after a change, since snapshots come far more often than new maps."""
        self._field = field
        state = field and (
            field.norms,
            [[s.snr for s in e.sectors] + [e.recorded_s] for e in field.eyes],
        )
        if state != self._drawn:
            self._drawn = state
            self._draw()

    def select(self, number: int) -> None:
        self.selected = number
        self._draw()

    def _draw(self) -> None:
        if (field := self._field) is None:
            return
        cells, scale_uv = layout.cells(field.places), layout.trace_scale_uv(field)
        if self.selected not in cells:
            self.selected = field.places[0].number
        self.shading.setVisible(bool(field.plots))
        normed = bool(field.plots) and self.shading.currentIndex() == 1
        for name, sector_map in self.maps.items():
            plot = cast(PlotName, self.compared.currentData() if name == "ratio" else name)
            sector_map.set_cells(cells)
            sector_map.fills = _levels(field, plot) if normed else _measured(field, plot)
            clustered = (n for c in field.clusters if plot in (c.plot, c.eye) for n in c.sectors)
            sector_map.marked = dict.fromkeys(clustered, CAUTION) | {self.selected: INK}
            sector_map.update()
        for name in _EYES:
            self._draw_eye(name, field, cells, scale_uv)
        peak_uv = max(np.abs(curve.yData).max(initial=scale_uv) for curve in self.curves.values())
        self._plot.setYRange(-peak_uv, peak_uv)
        self.sector.setText(tr("Sector {number}", number=self.selected))
        self.captions["ratio"].setText(tr("Each sector has the colour of its weaker eye."))
        if normed:
            key = tr("Brighter: past the 5% and the 1% level.")
        elif any(eye.finest_level != "sector" for eye in field.pooled):
            key = tr("Green: a quadrant that responds. Sectors are too faint to judge one by one.")
        else:
            key = tr("Greener: higher SNR, 1 to 4.")
        notes = [key, *(row.strip() for row in field_text.describe_clusters(field))]
        self.note.setText(" ".join(notes))
        self.note.setToolTip(tooltip(" ".join(notes)))

    def _draw_eye(
        self, name: PlotName, field: Field, cells: dict[int, layout.Cell], scale_uv: float
    ) -> None:
        self.maps[name].traces = []
        caption = reading = ""
        wave: tuple[Floats, Floats] = np.empty(0), np.empty(0)
        if eye := field.of_eye(name):
            time = field_text.describe_time(eye, live=self.live)
            caption = f"{field_text.describe_finding(field, eye)}\n{time}"
            if pooled := field.pooled_of(name):
                caption += f"\n{pooled_text.describe_level(pooled)}"
            for sector in eye.sectors:
                thinned_uv = sector.waveform_uv[:: 1 + len(sector.waveform_uv) // 60]
                line = arrayToQPolygonF(*cells[sector.number].trace(thinned_uv, scale_uv))
                colour = "white" if sector.response_present else _SILENT_TRACE
                self.maps[name].traces.append((line, colour))
                if sector.number == self.selected:
                    reading = field_text.describe_sector(sector)
                    wave = eye.times_ms, sector.waveform_uv
                    self._plot.setXRange(0, eye.times_ms[-1], padding=0)
        self.captions[name].setText(caption)
        self.captions[name].setToolTip(pooled_text.describe_regions(field, name))
        self.readings[name].setText(reading)
        self.curves[name].setData(*wave)

    def _lay_out(self) -> None:
        detail = QVBoxLayout()
        detail.addWidget(self._plot, stretch=1)
        for reading in self.readings.values():
            detail.addWidget(reading)
        grid = QGridLayout(self)
        grid.setHorizontalSpacing(24)
        for column, heading in enumerate((*self.headings.values(), self.compared, self.sector)):
            grid.addWidget(heading, 0, column)
            grid.setColumnStretch(column, 1)
        for column, name in enumerate(self.maps):
            grid.addWidget(self.maps[name], 1, column)
            grid.addWidget(self.captions[name], 2, column)
        grid.setRowStretch(1, 1)
        grid.addLayout(detail, 1, 3, 2, 1)
        grid.addWidget(self.note, 3, 0, 1, 4)
        grid.addWidget(self.shading, 0, 3, Qt.AlignmentFlag.AlignRight)
        self.shading.hide()


def _measured(field: Field, plot: PlotName) -> dict[int, QColor]:
    if plot in _EYES:
        if (shares := layout.quadrant_shares(field, plot)) is not None:
            return {n: _blend(BACKGROUND, _STRONG, share) for n, share in shares.items()}
        eye = field.of_eye(plot)
        sectors = eye.sectors if eye else ()
        return {s.number: _blend(BACKGROUND, _STRONG, layout.snr_share(s.snr)) for s in sectors}
    if plot == "ratio":
        values = {p.number: p.log_ratio for p in field.between_eyes}
        most = layout.MAX_LOG_RATIO
    else:
        values = {p.number: p.delay_ms for p in field.between_eyes}
        most = -layout.MAX_DELAY_MS
    return {number: _sided(value / most) for number, value in values.items() if value is not None}


def _levels(field: Field, plot: PlotName) -> dict[int, QColor]:
    distances_sd = field.plots.get(plot, {}).items()
    if plot in _EYES:
        distances_sd = distances_sd or layout.against_fellow(field, "ratio", plot).items()
        colour = EYE_COLOURS[plot]
        return {n: _blend(_EVEN, colour, 0.4 * layout.level(min(sd, 0))) for n, sd in distances_sd}
    return {n: _sided(np.sign(sd) * layout.level(sd) / 2) for n, sd in distances_sd}


def _sided(share: float) -> QColor:
    """The colour of the weaker eye, which is the right one for a negative `share`."""
    return _blend(_EVEN, EYE_COLOURS["right" if share < 0 else "left"], min(1.0, abs(share)))


def _blend(first: str, second: str, share: float) -> QColor:
    ends = np.array([QColor(first).getRgb()[:3], QColor(second).getRgb()[:3]], float)
    return QColor(*(round(value) for value in (1 - share) * ends[0] + share * ends[1]))


def _pen(colour: str, width_px: float = 1.0) -> QPen:
    pen = QPen(QColor(colour), width_px)
    pen.setCosmetic(True)
    return pen


make_view = FieldView


def show(view: FieldView, source: Snapshot | Analysis) -> None:
    view.live = isinstance(source, Snapshot)
    view.show_field(source.findings["field"])
