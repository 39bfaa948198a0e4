"""What a kind of test adds to its traces, on the screen."""

from collections.abc import Sequence

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QFrame

from vepscope.drawing.charts import Chart
from vepscope.drawing.screen.plots import quiet_plot
from vepscope.drawing.screen.style import DIM, EYE_COLOURS
from vepscope.drawing.screen.widgets import column, paragraph, row, scrolled


class ExtrasView(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.text = paragraph()
        self._plots: list[pg.PlotWidget] = []
        self._row = row(scrolled(self.text), 1)
        layout = column(self._row)
        layout.setContentsMargins(8, 4, 8, 4)
        self.setLayout(layout)

    def show_extras(self, lines: Sequence[str], charts: Sequence[Chart]) -> None:
        self.text.setText("\n".join(lines))
        self.setMaximumHeight(400 if charts else 64)
        while len(self._plots) < len(charts):
            self._plots.append(quiet_plot(""))
            self._plots[-1].addLegend(offset=(-2, 2), labelTextSize="7pt", verSpacing=-8)
            self._row.addWidget(self._plots[-1], 1)
        for index, plot in enumerate(self._plots):
            plot.setVisible(index < len(charts))
        for plot, chart in zip(self._plots, charts, strict=False):
            plot.clear()
            plot.setTitle(chart.title, color=DIM, size="9pt")
            plot.setLabels(bottom=chart.x_label, left=chart.y_label)
            plot.getAxis("bottom").setTicks([list(chart.ticks)] if chart.ticks else None)
            for curve in chart.curves:
                colour = QColor(EYE_COLOURS[curve.eye])
                colour.setAlphaF(0.4 + 0.6 * curve.strength)
                style = Qt.PenStyle.DashLine if curve.dashed else Qt.PenStyle.SolidLine
                dots = {"symbol": "o", "symbolSize": 5, "symbolBrush": colour} if curve.dots else {}
                pen = pg.mkPen(colour, style=style)
                plot.plot(curve.x, curve.y, pen=pen, name=curve.label or None, **dots)
            plot.autoRange()
