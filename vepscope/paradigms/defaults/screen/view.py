"""One eye's average as it builds up: the reported channel, its runs, and every channel."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPen
from PyQt6.QtWidgets import QFrame, QGraphicsPolygonItem, QProgressBar

from realtime.peaks import is_crest
from realtime.results import Result, Stopping
from vepscope.drawing.screen.plots import name_checks, vep_plot
from vepscope.drawing.screen.style import CAUTION, DIM, EYE_COLOURS, GOOD, INK
from vepscope.drawing.screen.widgets import column, plain_label, row, tint, tooltip
from vepscope.language import tr
from vepscope.paradigms.defaults.screen import words
from vepscope.paradigms.defaults.screen.channels import ChannelsView
from vepscope.paradigms.defaults.screen.curves import CandidateMarks, polygon, run_colours, thinned
from vepscope.paradigms.defaults.screen.flag_box import FlagBox
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.interface.findings import main_name

_N_POINTS = 260
_LINE_PX = 18
_NOTHING = np.empty(0)


class VepView(QFrame):
    """
    Attributes
    ----------
    flags : not in this card, since both eyes' plots must keep one height. Its owner places it.
    runs : a thin curve for each run or half. With no runs to tell apart, one for the plain mean.
    """

    def __init__(self, eye: str | None) -> None:
        super().__init__()
        self.setObjectName("card")
        self._eye = eye
        self._range_uv = 0.0
        self._drawn: object = ()
        self._said: object = ()
        colour = EYE_COLOURS[eye]
        self.heading = plain_label(f"color: {colour}; font-weight: 600")
        self.finding = plain_label(name="title")
        self.sweeps, self.quality = plain_label(name="hint"), plain_label(name="hint")
        self.sides, self.run_key = plain_label(), plain_label()
        self.run_key.setTextFormat(Qt.TextFormat.RichText)
        self.flags = FlagBox()
        self.caution = self.flags.sentences
        self.stopping = plain_label()
        self.closing = QProgressBar()
        self.closing.setTextVisible(False)
        self.closing.setFixedWidth(90)
        self.channels = ChannelsView()
        self.channels.hide()
        self._plot = vep_plot()
        self._plot.getAxis("left").setWidth(50)
        self.band = QGraphicsPolygonItem()
        shade = QColor(colour)
        shade.setAlpha(45)
        self.band.setBrush(shade)
        self.band.setPen(QPen(Qt.PenStyle.NoPen))
        self.trace = pg.PlotCurveItem(pen=pg.mkPen(colour, width=2), antialias=True)
        self.runs: list[pg.PlotCurveItem] = []
        self.candidates = CandidateMarks()
        self._intervals = pg.PlotCurveItem(pen=INK, connect="pairs")
        self._dots = pg.ScatterPlotItem(size=7, brush=INK, pen=None)
        self.peak_labels = [pg.TextItem(color=INK) for _ in range(3)]
        marks = (self._intervals, self._dots, self.candidates, *self.peak_labels)
        for item in (self.band, self.trace, *marks):
            self._plot.addItem(item, ignoreBounds=True)
        # With or without words, so that the eyes stay level and no sweep moves the plots.
        for line in (self.stopping, self.run_key, self.sides, self.sweeps, self.quality):
            line.setFixedHeight(_LINE_PX)
        self.finding.setFixedHeight(26)
        layout = column(
            self.heading,
            self.finding,
            row(self.closing, self.stopping, 1),
            *(row(self._plot, 1, self.channels), 1),
            self.run_key,
            self.sides,
            row(self.sweeps, 1, self.quality, 1),
        )
        layout.setContentsMargins(9, 6, 9, 6)
        layout.setSpacing(2)
        self.setLayout(layout)
        self.show_result(None, 10.0)
        self.show_stopping(None, None, in_use=False)

    def show_stopping(
        self, stopping: Stopping | None, period_s: float | None, *, in_use: bool
    ) -> None:
        """The bar fills as the interval closes. Both eyes keep room for it, to stay level."""
        self.stopping.setVisible(in_use)
        self.closing.setVisible(in_use)
        self.stopping.setText(words.describe_stopping(stopping, period_s) if stopping else "")
        share = 0.0
        if stopping and stopping.decision != "continue":
            share = 1.0
        elif stopping and stopping.interval_ms:
            share = min(0.95, stopping.target_ms / stopping.interval_ms)
        self.closing.setValue(round(100 * share))

    def show_result(self, result: Result | None, range_uv: float) -> None:
        """Only what has changed is drawn again."""
        if (said := result and _wording(result)) != self._said:
            self._said = said
            self._say(result)
        if range_uv != self._range_uv:
            self._range_uv = range_uv
            ticks = [(uv, f"{uv:.3g}") for uv in np.linspace(-range_uv, range_uv, 5)]
            self._plot.getAxis("left").setTicks([ticks])
            self._plot.setYRange(-range_uv, range_uv, padding=0.06)
        if (drawn := result and _drawing(result)) != self._drawn:
            self._drawn = drawn
            self._draw_curves(result)
            self._draw_peaks(result)

    def show_span(self, first_ms: float, last_ms: float) -> None:
        if [first_ms, last_ms] != self._plot.viewRange()[0]:
            self._plot.setXRange(first_ms, last_ms, padding=0)

    def _say(self, result: Result | None) -> None:
        parts = [text.describe_eye(self._eye) if self._eye else tr("Event")]
        if result:
            channel = tr("channel {name}", name=result.channel)
            parts += [name_checks(result.condition), channel, result.method]
        self.heading.setText("  ·  ".join(parts))
        is_flagged = bool(result and result.flags)
        finding = words.describe_headline(result) if result else tr("No sweeps yet")
        self.finding.setText(f"{words.FLAG_SIGN} " * is_flagged + finding)
        tint(self.finding, CAUTION if is_flagged else INK)
        tint(self.stopping, DIM if is_flagged else GOOD)
        runs, sides = (result.by_run, result.asymmetry) if result else ((), None)
        self.run_key.setText(words.describe_runs(result, run_colours(len(runs))) if result else "")
        self.sides.setText(words.describe_sides(sides))
        tint(self.sides, CAUTION if sides and sides.significant else DIM)
        self.sweeps.setText(text.describe_sweeps(result) if result else "")
        self.quality.setText(text.describe_quality(result) if result else "")
        for cut_short in (self.sweeps, self.quality, self.sides):
            cut_short.setToolTip(tooltip(cut_short.text()))

    def _draw_curves(self, result: Result | None) -> None:
        times_ms, wave_uv, noise_uv = (
            (result.times_ms, result.waveform_uv, result.noise_uv) if result else [_NOTHING] * 3
        )
        if len(times_ms):
            self.show_span(times_ms[0], times_ms[-1])
        shown = thinned(times_ms, _N_POINTS)
        x_ms, y_uv, half_uv = times_ms[shown], wave_uv[shown], 1.96 * noise_uv[shown]
        self.trace.setData(x_ms, y_uv)
        self.band.setPolygon(
            polygon(np.r_[x_ms, x_ms[::-1]], np.r_[y_uv + half_uv, (y_uv - half_uv)[::-1]])
        )
        means_uv = ([run.mean_uv for run in result.by_run] or [result.mean_uv]) if result else []
        for colour in run_colours(len(means_uv))[len(self.runs) :]:
            faded = QColor(colour)
            faded.setAlpha(150)
            self.runs.append(pg.PlotCurveItem(pen=faded, antialias=True))
            self._plot.addItem(self.runs[-1], ignoreBounds=True)
            self.runs[-1].stackBefore(self.trace)
        for index, curve in enumerate(self.runs):
            has_sweeps = index < len(means_uv) and len(means_uv[index]) == len(times_ms)
            curve.setVisible(has_sweeps)
            if has_sweeps:
                curve.setData(x_ms, means_uv[index][shown])

    def _draw_peaks(self, result: Result | None) -> None:
        """Where the main peak is in doubt so are its neighbours: only the candidates are marked."""
        self.candidates.show_candidates(result)
        self.candidates.setVisible(bool(result and result.candidates))
        peaks = list(result.peaks.items()) if result else []
        if result and len(result.candidates) > 1:
            peaks = [(f"{main_name(result)}?", peak) for peak in result.candidates]
        at_ms = np.array([peak.latency_ms for _, peak in peaks])
        at_uv = np.interp(at_ms, result.times_ms, result.waveform_uv) if result and peaks else at_ms
        self._dots.setData(at_ms, at_uv)
        intervals_ms = np.ravel([p.latency_ci_ms or (p.latency_ms,) * 2 for _, p in peaks])
        self._intervals.setData(intervals_ms, np.repeat(at_uv, 2))
        while len(self.peak_labels) < len(peaks):
            self.peak_labels.append(pg.TextItem(color=INK))
            self._plot.addItem(self.peak_labels[-1], ignoreBounds=True)
        for label in self.peak_labels[len(peaks) :]:
            label.setText("")
        for label, (name, _), x_ms, y_uv in zip(
            self.peak_labels, peaks, at_ms, at_uv, strict=False
        ):
            if name != label.toPlainText():
                label.setText(name)
                is_up = result and is_crest(result.times_ms, result.waveform_uv, x_ms)
                label.setAnchor((0.5, 1.2 if is_up else -0.2))
            label.setPos(x_ms, y_uv)


def _drawing(result: Result) -> object:
    waves_uv = (result.waveform_uv, result.mean_uv, *(run.mean_uv for run in result.by_run))
    return [wave_uv.tobytes() for wave_uv in waves_uv], result.peaks, result.candidates


def _wording(result: Result) -> object:
    return (
        (result.condition, result.channel, result.method, result.n_sweeps, result.rejected),
        (result.response_present, result.p_value, result.steady_state, result.quality),
        (result.peaks, result.candidates, result.flags, words.describe_sides(result.asymmetry)),
        [(run.n_sweeps, run.response_present, run.peaks) for run in result.by_run],
    )
