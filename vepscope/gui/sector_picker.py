"""Sectors as the patient sees them. A click turns one on or off."""

import math
from collections.abc import Iterable

from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from stimulus.sector import Sector
from vepscope.drawing.screen.style import ACCENT, BACKGROUND, CARD, FAINT, INK


class SectorPicker(QWidget):
    """Rings are drawn equally wide, so that the central sectors can be hit."""

    changed = pyqtSignal(arguments=[])

    def __init__(self) -> None:
        super().__init__()
        self.sectors: tuple[Sector, ...] = ()
        self.chosen: set[int] = set()
        self.setMinimumSize(200, 200)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def show_sectors(self, sectors: tuple[Sector, ...], chosen: Iterable[int]) -> None:
        self.sectors, self.chosen = sectors, set(chosen)
        self.update()

    def choose(self, chosen: Iterable[int]) -> None:
        self.chosen = set(chosen)
        self.update()
        self.changed.emit()

    def centre_of(self, sector: Sector) -> QPointF:
        radius_px = self._radius_px(sector.ring - 0.4)
        angle = math.radians((sector.start_deg + sector.stop_deg) / 2)
        offset = QPointF(math.cos(angle), -math.sin(angle)) * radius_px
        return QRectF(self.rect()).center() + offset

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for sector in self.sectors:
            if event and self._outline(sector).contains(event.position()):
                self.choose(self.chosen ^ {sector.number})

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            font = painter.font()
            font.setPixelSize(10)
            painter.setFont(font)
            for sector in self.sectors:
                is_on = sector.number in self.chosen
                painter.setPen(QPen(QColor(CARD), 2))
                painter.setBrush(QColor(ACCENT if is_on else BACKGROUND))
                painter.drawPath(self._outline(sector))
                painter.setPen(QColor(INK if is_on else FAINT))
                box = QRectF(0, 0, 30, 20)
                box.moveCenter(self.centre_of(sector))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(sector.number))

    def _radius_px(self, ring: float) -> float:
        outermost_px = min(self.width(), self.height()) / 2 - 2
        return outermost_px * (ring + 0.7) / (self.sectors[-1].ring + 0.7)

    def _outline(self, sector: Sector) -> QPainterPath:
        def circle(ring: int) -> QRectF:
            radius_px = self._radius_px(ring) if ring else 0.01
            box = QRectF(0, 0, 2 * radius_px, 2 * radius_px)
            box.moveCenter(QRectF(self.rect()).center())
            return box

        span_deg = sector.stop_deg - sector.start_deg
        path = QPainterPath()
        path.arcMoveTo(circle(sector.ring), sector.start_deg)
        path.arcTo(circle(sector.ring), sector.start_deg, span_deg)
        path.arcTo(circle(sector.ring - 1), sector.stop_deg, -span_deg)
        path.closeSubpath()
        return path
