"""Every recorded channel's plain mean and main peak, on one scale."""

import math
from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QHelpEvent, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QToolTip, QWidget

from realtime.results import ChannelResult, Result
from vepscope.drawing.screen.style import CARD, DIM, EYE_COLOURS, INK, LINE, RAISED
from vepscope.drawing.screen.widgets import tooltip
from vepscope.language import tr
from vepscope.paradigms.defaults.screen.curves import polygon, thinned
from vepscope.paradigms.defaults.screen.words import FLAG_SIGN, describe_part, main_peak
from vepscope.paradigms.defaults.wording.text import describe_eye

_LINE_PX = 14
_LEAST_CELL_PX = 34
# One loose electrode must not flatten the others. Its trace is cut off instead.
_MAX_TIMES_REPORTED = 3.0


def channel_range_uv(results: Sequence[Result]) -> float:
    waves_uv = (channel.mean_uv for result in results for channel in result.by_channel)
    largest_uv = max((np.abs(wave_uv).max(initial=0) for wave_uv in waves_uv), default=0)
    reported_uv = max((np.abs(result.mean_uv).max(initial=0) for result in results), default=0)
    return max(1, math.ceil(min(largest_uv, _MAX_TIMES_REPORTED * reported_uv or largest_uv)))


def _describe(result: Result, part: ChannelResult) -> tuple[str, ...]:
    """The flags speak for the reported channel, whose figure must not look sure here."""
    in_doubt = bool(result.flags and part.channel == result.channel and main_peak(result, part))
    return tuple(FLAG_SIGN * in_doubt + words for words in describe_part(result, part))


class ChannelsView(QWidget):
    """A cell for each channel, with the results drawn over each other in their eyes' colours.

    It paints itself, since a plot for each of 32 channels would take longer than a redraw has.

    Attributes
    ----------
    cells : for each channel's name, each result that has it, with that channel's part.
    """

    def __init__(self) -> None:
        super().__init__()
        self.cells: dict[str, list[tuple[Result, ChannelResult]]] = {}
        self._range_uv = 1.0
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_channels(self, results: Sequence[Result], range_uv: float) -> None:
        self.cells, self._range_uv = {}, range_uv
        for result in results:
            for channel in result.by_channel:
                self.cells.setdefault(channel.channel, []).append((result, channel))
        self.update()

    def make_room(self, n_channels: int, width_px: int) -> None:
        """`width_px` suits one column. A lone channel is the large plot, and needs no cell."""
        self.setVisible(n_channels > 1)
        self.setFixedWidth(width_px if n_channels <= 6 else max(width_px, 290))

    def describe(self, name: str) -> str:
        findings = (
            (f"{describe_eye(result.eye)}: " if result.eye else "") + _describe(result, part)[0]
            for result, part in self.cells[name]
        )
        return f"{name}. {'; '.join(findings)}"

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent):
            names = (n for n, box in self.boxes().items() if box.contains(QPointF(event.pos())))
            QToolTip.showText(event.globalPos(), tooltip("".join(map(self.describe, names))), self)
            return True
        return super().event(event)

    def boxes(self) -> dict[str, QRectF]:
        height_px, count = self.height() - _LINE_PX, max(1, len(self.cells))
        n_columns = math.ceil(count / max(1, height_px // _LEAST_CELL_PX))
        n_columns = min(n_columns, math.ceil(math.sqrt(count / 2)))
        width_px, height_px = self.width() // n_columns, height_px // math.ceil(count / n_columns)
        places = (divmod(index, n_columns) for index in range(count))
        return {
            name: QRectF(x * width_px, _LINE_PX + y * height_px, width_px - 2, height_px - 1)
            for name, (y, x) in zip(self.cells, places, strict=False)
        }

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(CARD))
            if not self.cells:
                return
            font = QFont(self.font())
            font.setPixelSize(11 if len(self.cells) <= 12 else 9)
            painter.setFont(font)
            painter.setPen(QColor(DIM))
            caption = tr("±{uv:g} µV. Boxed: reported", uv=self._range_uv)
            painter.drawText(QPointF(3, _LINE_PX - 4), caption)
            for name, box in self.boxes().items():
                painter.setClipRect(box.adjusted(0, 0, 1, 1))
                is_reported = any(result.channel == name for result, _ in self.cells[name])
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
                painter.setPen(QColor(DIM if is_reported else LINE))
                if is_reported:
                    painter.fillRect(box, QColor(RAISED))
                    painter.drawRect(box)
                else:
                    painter.drawLine(box.bottomLeft(), box.bottomRight())
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                below_words = box.adjusted(2, font.pixelSize() + 3, -2, 0)
                for result, part in self.cells[name]:
                    self._paint_trace(painter, below_words, result, part)
                self._paint_words(painter, box, name)

    def _paint_trace(
        self, painter: QPainter, box: QRectF, result: Result, part: ChannelResult
    ) -> None:
        times_ms = result.times_ms
        if not 1 < len(times_ms) == len(part.mean_uv):
            return
        x = box.left() + box.width() * (times_ms - times_ms[0]) / (times_ms[-1] - times_ms[0])
        share = np.clip(part.mean_uv / self._range_uv, -1.5, 1.5)
        y = box.center().y() - box.height() / 2 * share
        shown = thinned(times_ms, max(30, int(box.width() * 0.6)))
        painter.setPen(QPen(QColor(EYE_COLOURS.get(result.eye, INK)), 0))
        painter.drawPolyline(polygon(x[shown], y[shown]))
        if peak := main_peak(result, part):
            at_x, at_y = (float(np.interp(peak.latency_ms, times_ms, v)) for v in (x, y))
            painter.fillRect(QRectF(at_x - 1.5, at_y - 1.5, 3, 3), QColor(INK))

    def _paint_words(self, painter: QPainter, box: QRectF, name: str) -> None:
        """As fully as they fit. The name gives way to the numbers."""
        metrics = QFontMetricsF(painter.font())
        width_of, gap_px = metrics.horizontalAdvance, metrics.height() / 2
        for findings in zip(*(_describe(*cell) for cell in self.cells[name]), strict=True):
            spare_px = box.width() - 5 - sum(width_of(words) + gap_px for words in findings)
            if spare_px >= width_of(name):
                break
        x, y = box.right() - 2, box.top() + metrics.ascent() + 1
        for (result, _), words in reversed(list(zip(self.cells[name], findings, strict=True))):
            x -= width_of(words)
            painter.setPen(QColor(EYE_COLOURS.get(result.eye, INK)))
            painter.drawText(QPointF(x, y), words)
            x -= gap_px
        painter.setPen(QColor(INK))
        short = metrics.elidedText(name, Qt.TextElideMode.ElideLeft, spare_px + gap_px)
        painter.drawText(QPointF(box.left() + 3, y), short)
