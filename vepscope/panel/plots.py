"""The panel's plots: the scrolling EEG, and one eye's VEP."""

import html

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QFrame, QLabel, QSizePolicy, QVBoxLayout

from realtime.engine import HISTORY_S
from realtime.peaks import points_up
from realtime.results import Result
from vepscope.analysis.run import Snapshot
from vepscope.report import text

BACKGROUND, CARD, INK, DIM = "#101317", "#191d23", "#dfe3e8", "#8d96a1"
_EYE_COLOURS = {"right": "#f08a6c", "left": "#6cb4f0", None: "#9ad0a8"}
_LANE_UV = 100.0
_MAX_LANES = 8


def plain_label(style: str = "", name: str = "") -> QLabel:
    """Shows its text as typed, and never makes the window wider."""
    label = QLabel()
    label.setObjectName(name)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setStyleSheet(style)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label


def _quiet_plot(time_label: str) -> pg.PlotWidget:
    plot = pg.PlotWidget(background=CARD)
    plot.setMouseEnabled(False, False)
    plot.setMenuEnabled(False)
    plot.hideButtons()
    plot.disableAutoRange()
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen("#39414b")
        plot.getAxis(side).setTextPen(DIM)
        plot.getAxis(side).enableAutoSIPrefix(False)
    plot.setLabel("bottom", time_label)
    return plot


class EegView(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self._plot = _quiet_plot("Seconds")
        self._plot.setXRange(-HISTORY_S, 0, padding=0)
        self._caption = plain_label(f"color: {DIM}")
        self.triggers = pg.PlotCurveItem(pen="#6b5d2a", connect="pairs")
        self._plot.addItem(self.triggers)
        self.traces: list[pg.PlotCurveItem] = []
        layout = QVBoxLayout(self)
        layout.addWidget(self._caption)
        layout.addWidget(self._plot)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        names = snapshot.channels[:_MAX_LANES]
        top_uv, bottom_uv = _LANE_UV * 0.7, _LANE_UV * (0.3 - len(names))
        if not self.traces:
            self.traces = [pg.PlotCurveItem(pen="#b9c2cc") for _ in names]
            for trace in self.traces:
                self._plot.addItem(trace)
            ticks = [(-lane * _LANE_UV, name) for lane, name in enumerate(names)]
            self._plot.getAxis("left").setTicks([ticks])
            self._plot.setYRange(bottom_uv, top_uv, padding=0)
            some = f", the first {_MAX_LANES} channels" * (len(snapshot.channels) > _MAX_LANES)
            self._caption.setText(
                f"Filtered EEG{some}, {_LANE_UV:g} µV between traces. Yellow lines are triggers."
            )
        for lane, trace in enumerate(self.traces):
            trace.setData(snapshot.eeg_times_s, snapshot.eeg_uv[lane] - lane * _LANE_UV)
        times_s = snapshot.trigger_times_s
        self.triggers.setData(np.repeat(times_s, 2), np.tile([bottom_uv, top_uv], len(times_s)))


class VepView(QFrame):
    def __init__(self, eye: str | None) -> None:
        super().__init__()
        self.setObjectName("card")
        self._eye = eye
        self._drawn: object = None
        colour = _EYE_COLOURS[eye]
        self.heading = plain_label(f"color: {colour}; font-weight: 600")
        self.finding = plain_label("font-size: 20px")
        self.sweeps = plain_label(f"color: {DIM}")
        self.quality = plain_label(f"color: {DIM}")
        self.caution = plain_label("color: #f0c46c")
        self._plot = _quiet_plot("ms after the stimulus")
        self._plot.setLabel("left", "µV, positive up")
        self._plot.setXRange(-100, 400, padding=0)
        for angle in (0, 90):
            self._plot.addItem(pg.InfiniteLine(0, angle, pen="#39414b"))
        self.band = (pg.PlotCurveItem(), pg.PlotCurveItem())
        shade = QColor(colour)
        shade.setAlpha(45)
        self.trace = pg.PlotCurveItem(pen=pg.mkPen(colour, width=2), antialias=True)
        self._mean = pg.PlotCurveItem(pen="#6c7682", antialias=True)
        self._intervals = pg.PlotCurveItem(pen=INK, connect="pairs")
        self._dots = pg.ScatterPlotItem(size=7, brush=INK, pen=None)
        self.peak_labels = [pg.TextItem(color=INK) for _ in range(3)]
        fill = pg.FillBetweenItem(*self.band, brush=shade)
        for item in (fill, self._mean, self.trace, self._intervals, self._dots, *self.peak_labels):
            self._plot.addItem(item)
        layout = QVBoxLayout(self)
        layout.setSpacing(3)
        for widget in (self.heading, self.finding, self._plot, self.sweeps, self.quality):
            layout.addWidget(widget, stretch=int(widget is self._plot))
        layout.addWidget(self.caution)
        self.show_result(None, 10.0)

    def show_result(self, result: Result | None, range_uv: float) -> None:
        state = (range_uv, result and (result.condition, result.rejected, result.mean_uv.tobytes()))
        if state == self._drawn:
            return
        self._drawn = state
        heading = f"{self._eye.capitalize()} eye" if self._eye else "Event"
        if result:
            heading += f"  ·  {result.condition}  ·  channel {result.channel}  ·  {result.method}"
        self.heading.setText(heading)
        self.finding.setText(text.describe_finding(result) if result else "No sweeps yet")
        self.sweeps.setText(text.describe_sweeps(result) if result else "")
        self.quality.setText(text.describe_quality(result) if result else "")
        caution = " ".join(result.warnings) if result else ""
        self.caution.setText(caution)
        self.caution.setToolTip(f"<p>{html.escape(caution)}</p>" if caution else "")
        self._plot.setYRange(-range_uv, range_uv, padding=0.04)

        nothing = np.empty(0)
        times_ms, wave_uv, noise_uv = (
            (result.times_ms, result.waveform_uv, result.noise_uv) if result else [nothing] * 3
        )
        if len(times_ms):
            self._plot.setXRange(times_ms[0], times_ms[-1], padding=0)
        self.trace.setData(times_ms, wave_uv)
        self._mean.setData(times_ms, result.mean_uv if result else nothing)
        for edge, sign in zip(self.band, (-1, 1), strict=True):
            edge.setData(times_ms, wave_uv + sign * 1.96 * noise_uv)

        peaks = result.peaks if result else {}
        at_ms = np.array([peak.latency_ms for peak in peaks.values()])
        at_uv = np.interp(at_ms, times_ms, wave_uv) if peaks else nothing
        self._dots.setData(at_ms, at_uv)
        intervals_ms = np.ravel([peak.latency_ci_ms for peak in peaks.values()])
        self._intervals.setData(intervals_ms, np.repeat(at_uv, 2))
        for label in self.peak_labels[len(peaks) :]:
            label.setText("")
        for label, name, x_ms, y_uv in zip(self.peak_labels, peaks, at_ms, at_uv, strict=False):
            label.setText(name)
            label.setAnchor((0.5, 1.1 if points_up(name) else -0.1))
            label.setPos(x_ms, y_uv)
