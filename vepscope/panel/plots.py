"""The panel's plots: the scrolling EEG, and one eye's VEP."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyqtgraph as pg
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QFrame, QProgressBar, QVBoxLayout

from acquisition.types import Floats
from realtime.engine import HISTORY_S
from realtime.peaks import points_up
from realtime.results import Result, Stopping
from vepscope.analysis.run import Snapshot
from vepscope.language import tr, translate
from vepscope.panel.style import BACKGROUND as BACKGROUND
from vepscope.panel.style import CARD, CAUTION, DIM, EYE_COLOURS, GOOD, INK, LINE
from vepscope.panel.widgets import plain_label, tooltip
from vepscope.report import text

_LANE_UV = 100.0
_MAX_TRIGGER_LINES = 100
_MAX_LANES = 8
_RANGES_UV = (2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 50.0, 100.0)


def quiet_plot(time_label: str) -> pg.PlotWidget:
    plot = pg.PlotWidget(background=CARD)
    plot.setMouseEnabled(False, False)
    plot.setMenuEnabled(False)
    plot.hideButtons()
    plot.disableAutoRange()
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen(LINE)
        plot.getAxis(side).setTextPen(DIM)
        plot.getAxis(side).enableAutoSIPrefix(False)
    if time_label:
        plot.setLabel("bottom", time_label)
    return plot


def vep_plot() -> pg.PlotWidget:
    plot = quiet_plot(tr("ms after the stimulus"))
    plot.setLabel("left", tr("µV, positive up"))
    plot.setXRange(-100, 400, padding=0)
    for angle in (0, 90):
        plot.addItem(pg.InfiniteLine(0, angle, pen=LINE))
    return plot


def common_range_uv(waves_uv: Iterable[Floats]) -> float:
    """One scale for both eyes, so that they can be compared at a glance."""
    peak_uv = max((float(np.abs(wave_uv).max(initial=0)) for wave_uv in waves_uv), default=8.0)
    return next((uv for uv in _RANGES_UV if uv >= 1.2 * peak_uv), 1.2 * peak_uv)


def name_checks(words: str) -> str:
    """Protocols name their conditions as `0.25deg`."""
    return re.sub(
        r"(?<![\w.-])(\d+(?:\.\d+)?)deg(?![\w-])",
        lambda match: tr("{deg:g}° checks", deg=float(match[1])),
        words,
    )


def as_plain_mean(result: Result) -> Result:
    """With no band, since the standard error is the estimate's."""
    return replace(
        result,
        method=tr("plain mean"),
        waveform_uv=result.mean_uv,
        peaks=result.mean_peaks,
        noise_uv=np.zeros_like(result.mean_uv),
    )


def describe_stopping(stopping: Stopping, period_s: float | None) -> str:
    if stopping.decision == "present":
        return tr("Stop rule met: precise enough")
    if stopping.decision == "absent":
        return tr("Stop rule met: quiet, and no response")
    state = tr("Waiting for a peak")
    if stopping.interval_ms is not None and stopping.interval_ms <= stopping.target_ms:
        state = tr("The interval is narrow enough, but more sweeps are needed")
    elif stopping.interval_ms is not None:
        state = tr(
            "Interval {interval_ms:.1f} ms wide, target {target_ms:g} ms",
            interval_ms=stopping.interval_ms,
            target_ms=stopping.target_ms,
        )
    if stopping.sweeps_left is None or period_s is None:
        return state
    left = text.describe_time_left(stopping.sweeps_left * period_s)
    return f"{state}  ·  {tr('about {time} to go', time=left)}"


class EegView(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self._plot = quiet_plot(tr("Seconds"))
        self._plot.setXRange(-HISTORY_S, 0, padding=0)
        self._plot.getAxis("left").setTicks([[]])
        self._caption = plain_label(name="hint")
        self.triggers = pg.PlotCurveItem(pen="#6b5d2a", connect="pairs")
        self._plot.addItem(self.triggers)
        self.traces: list[pg.PlotCurveItem] = []
        self._names: tuple[str, ...] = ()
        layout = QVBoxLayout(self)
        layout.setSpacing(3)
        layout.addWidget(self._caption)
        layout.addWidget(self._plot)

    def clear(self) -> None:
        for curve in (*self.traces, self.triggers):
            curve.setData([], [])

    def show_snapshot(self, snapshot: Snapshot) -> None:
        names = snapshot.channels[:_MAX_LANES]
        top_uv, bottom_uv = _LANE_UV * 0.7, _LANE_UV * (0.3 - len(names))
        if names != self._names:
            self._names = names
            for trace in self.traces:
                self._plot.removeItem(trace)
            self.traces = [pg.PlotCurveItem(pen="#b9c2cc") for _ in names]
            for trace in self.traces:
                self._plot.addItem(trace)
            ticks = [(-lane * _LANE_UV, name) for lane, name in enumerate(names)]
            self._plot.getAxis("left").setTicks([ticks])
            self._plot.setYRange(bottom_uv, top_uv, padding=0)
            caption = tr(
                "Filtered EEG, {uv:g} µV between traces. Yellow lines are triggers.", uv=_LANE_UV
            )
            if len(snapshot.channels) > _MAX_LANES:
                caption += " " + tr("The first {count} channels are shown.", count=_MAX_LANES)
            self._caption.setText(caption)
        for lane, trace in enumerate(self.traces):
            trace.setData(snapshot.eeg_times_s, snapshot.eeg_uv[lane] - lane * _LANE_UV)
        times_s = snapshot.trigger_times_s
        if len(times_s) > _MAX_TRIGGER_LINES:  # At every frame, they would hide the EEG.
            top_uv = bottom_uv + _LANE_UV / 4
        self.triggers.setData(np.repeat(times_s, 2), np.tile([bottom_uv, top_uv], len(times_s)))


class VepView(QFrame):
    def __init__(self, eye: str | None) -> None:
        super().__init__()
        self.setObjectName("card")
        self._eye = eye
        self._drawn: object = None
        colour = EYE_COLOURS[eye]
        self.heading = plain_label(f"color: {colour}; font-weight: 600")
        self.finding = plain_label("font-size: 20px")
        self.sweeps = plain_label(name="hint")
        self.quality = plain_label(name="hint")
        self.caution = plain_label(f"color: {CAUTION}")
        self.stopping = plain_label(f"color: {GOOD}")
        self.closing = QProgressBar()
        self.closing.setTextVisible(False)
        self._plot = vep_plot()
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
        above = (self.heading, self.finding, self.stopping, self.closing)
        for widget in (*above, self._plot, self.sweeps, self.quality, self.caution):
            layout.addWidget(widget, stretch=int(widget is self._plot))
        self.show_result(None, 10.0)
        self.show_stopping(None, None, in_use=False)

    def show_stopping(
        self, stopping: Stopping | None, period_s: float | None, *, in_use: bool
    ) -> None:
        """The bar fills as the interval closes. Both eyes keep room for it, to stay level."""
        self.stopping.setVisible(in_use)
        self.closing.setVisible(in_use)
        self.stopping.setText(describe_stopping(stopping, period_s) if stopping else "")
        share = 0.0
        if stopping and stopping.decision != "continue":
            share = 1.0
        elif stopping and stopping.interval_ms:
            share = min(0.95, stopping.target_ms / stopping.interval_ms)
        self.closing.setValue(round(100 * share))

    def show_result(self, result: Result | None, range_uv: float) -> None:
        state = (
            range_uv,
            result and (result.condition, result.method, result.rejected, result.mean_uv.tobytes()),
        )
        if state == self._drawn:
            return
        self._drawn = state
        parts = [text.describe_eye(self._eye) if self._eye else tr("Event")]
        if result:
            channel = tr("channel {name}", name=result.channel)
            parts += [name_checks(result.condition), channel, result.method]
        self.heading.setText("  ·  ".join(parts))
        self.finding.setText(text.describe_finding(result) if result else tr("No sweeps yet"))
        self.sweeps.setText(text.describe_sweeps(result) if result else "")
        self.sweeps.setToolTip(tooltip(self.sweeps.text()))
        self.quality.setText(text.describe_quality(result) if result else "")
        caution = " ".join(map(translate, result.warnings)) if result else ""
        self.caution.setText(caution)
        self.caution.setToolTip(tooltip(caution))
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
