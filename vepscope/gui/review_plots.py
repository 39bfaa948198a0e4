"""The review's plots: the traces with their marks, the single sweeps, and the spectrum."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QFrame, QLabel, QWidget

from acquisition.types import Floats
from realtime.peaks import is_crest
from realtime.results import Result
from vepscope.drawing.screen.plots import common_range_uv, quiet_plot, vep_plot
from vepscope.drawing.screen.style import CARD, CAUTION, EYE_COLOURS, GOOD, INK
from vepscope.drawing.screen.widgets import column, plain_label, row, tooltip
from vepscope.gui.reviewer import TraceView
from vepscope.language import tr
from vepscope.paradigms.defaults.screen.channels import ChannelsView, channel_range_uv
from vepscope.paradigms.defaults.screen.curves import CandidateMarks
from vepscope.paradigms.defaults.wording.text import describe_eye


def _colour(eye: str | None, alpha: int = 255) -> QColor:
    colour = QColor(EYE_COLOURS.get(eye, INK))
    colour.setAlpha(alpha)
    return colour


def _repeats(view: TraceView) -> list[tuple[Floats, Floats]]:
    """The times and the mean of each run in use or, where there is only one, of its halves."""
    result = view.trace.result
    halves = [(result.times_ms, r.mean_uv) for r in result.by_run if r.half and r.mean_uv.size]
    return halves or [(run.times_ms, run.mean_uv) for run in view.runs if not run.left_out]


class _Card(QFrame):
    """A plot under one line of explanation, whose content is replaced as a whole."""

    def __init__(self, plot: pg.PlotWidget, *beside: QWidget) -> None:
        super().__init__()
        self.setObjectName("card")
        self.plot = plot
        self.caption: QLabel = plain_label(name="hint")
        self._items: list[pg.GraphicsObject] = []
        layout = column(self.caption, row(plot, 1, *beside), 1)
        layout.setContentsMargins(9, 6, 9, 4)
        layout.setSpacing(2)
        self.setLayout(layout)

    def _begin(self, caption: str) -> None:
        self.caption.setText(caption)
        self.caption.setToolTip(tooltip(caption))
        for item in self._items:
            self.plot.removeItem(item)
        self._items = []

    def _add(self, item: pg.GraphicsObject) -> None:
        self.plot.addItem(item)
        self._items.append(item)

    def _curve(self, x: object, y: object, colour: QColor, **pen: object) -> None:
        self._add(pg.PlotCurveItem(x, y, pen=pg.mkPen(colour, **pen), antialias=True))


class PeakMark(pg.TargetItem):
    """Slides along its trace. One that was placed by hand is a square."""

    def __init__(
        self, result: Result, name: str, latency_ms: float, manual: bool, in_doubt: bool = False
    ) -> None:
        self._result = result
        super().__init__(
            (latency_ms, 0),
            size=12,
            symbol="s" if manual else "o",
            pen=pg.mkPen(CAUTION if manual else INK, width=2),
            brush=_colour(result.eye),
            hoverPen=pg.mkPen("white", width=3),
            hoverBrush=INK,
        )
        # The right eye's label stands to one side and the left's to the other, clear of each other.
        # A late peak has no room to its right.
        to_right = result.eye == "left" and latency_ms < 0.7 * result.times_ms[-1]
        is_up = is_crest(result.times_ms, result.waveform_uv, latency_ms)
        anchor = (-0.1 if to_right else 1.1, 1.1 if is_up else -0.1)
        self.setLabel(
            lambda x_ms, _: f"{name}{'?' * in_doubt} {x_ms:.1f}",
            {"color": _colour(result.eye), "anchor": anchor, "offset": (0, 0)},
        )

    def setPos(self, *place: object) -> None:
        times_ms, wave_uv = self._result.times_ms, self._result.waveform_uv
        x_ms = float(np.clip(pg.Point(*place).x(), 1.0, times_ms[-1]))
        super().setPos(x_ms, float(np.interp(x_ms, times_ms, wave_uv)))


class TracesView(_Card):
    moved = pyqtSignal(object, str, float, arguments=["trace", "name", "latency_ms"])

    def __init__(self) -> None:
        channels = ChannelsView()
        super().__init__(vep_plot(), channels)
        self.channels = channels
        self.candidates: dict[str | None, CandidateMarks] = {}
        self.marks: dict[tuple[str | None, str], PeakMark] = {}

    def show_traces(
        self,
        views: Sequence[TraceView],
        range_ms: tuple[float, float] | None,
        *,
        with_runs: bool,
        movable: bool,
    ) -> None:
        """The range is left out while a trace is in doubt, lest its peak seem to lie within."""
        if any(view.trace.needs_confirmation for view in views):
            range_ms = None
        results = [view.trace.result for view in views]
        self.channels.make_room(max((len(r.by_channel) for r in results), default=0), 200)
        self.channels.show_channels(results, channel_range_uv(results))
        has_halves = any(run.half for result in results for run in result.by_run)
        thin = tr("Thin: each run, or the halves of one.") if has_halves else tr("Thin: each run.")
        notes = [tr("Thick line: the estimate."), thin * with_runs]
        notes.append(tr("Diamonds: candidates.") * any(result.candidates for result in results))
        notes.append(tr("Green: the range of latency.") * bool(range_ms))
        notes.append(
            tr("Drag a mark to move it.") * (movable and any(v.trace.peaks for v in views))
        )
        self._begin(" ".join(filter(None, notes)))
        self.marks, self.candidates = {}, {}
        if range_ms:
            shade = QColor(GOOD)
            shade.setAlpha(22)
            self._add(pg.LinearRegionItem(range_ms, brush=shade, pen=shade, movable=False))
        waves_uv = []
        for view in views:
            result = view.trace.result
            for times_ms, mean_uv in _repeats(view) if with_runs else ():
                self._curve(times_ms, mean_uv, _colour(result.eye, 130))
                waves_uv.append(mean_uv)
            self._curve(result.times_ms, result.waveform_uv, _colour(result.eye), width=2.5)
            waves_uv.append(result.waveform_uv)
            if len(result.times_ms):
                self.plot.setXRange(result.times_ms[0], result.times_ms[-1], padding=0)
        for view in views:
            candidates = self.candidates[view.trace.result.eye] = CandidateMarks()
            candidates.show_candidates(view.trace.result)
            self._add(candidates)
            for name in view.trace.peaks:
                self._add_mark(view, name, movable)
        range_uv = common_range_uv(waves_uv)
        self.plot.setYRange(-range_uv, range_uv, padding=0.04)

    def _add_mark(self, view: TraceView, name: str, movable: bool) -> None:
        trace, peak = view.trace, view.trace.peaks[name]
        mark = PeakMark(trace.result, name, peak.latency_ms, peak.manual, trace.needs_confirmation)
        mark.movable = movable
        if movable:
            mark.setCursor(Qt.CursorShape.SizeHorCursor)
        mark.sigPositionChangeFinished.connect(
            lambda dropped: self.moved.emit(trace, name, dropped.pos().x())
        )
        self.marks[trace.result.eye, name] = mark
        self._add(mark)


class SweepsView(_Card):
    def __init__(self) -> None:
        super().__init__(quiet_plot(""))
        self.image: pg.ImageItem | None = None

    def show_sweeps(self, view: TraceView, limit_uv: float) -> None:
        eye, sweeps = view.trace.result.eye, view.image
        self._begin(
            tr("{eye}: sweeps by ms, ±{uv:.0f} µV", eye=describe_eye(eye or ""), uv=limit_uv)
        )
        self.caption.setStyleSheet(f"color: {_colour(eye).name()}")
        self.setToolTip(tooltip(tr("One row for each kept sweep. Yellow is positive.")))
        self.image = None
        if not len(sweeps.uv):
            return
        self.image = pg.ImageItem(sweeps.uv, axisOrder="row-major", levels=(-limit_uv, limit_uv))
        colours = pg.ColorMap([0, 0.5, 1], [QColor("#8a7dff"), QColor(CARD), QColor("#ffd966")])
        self.image.setLookupTable(colours.getLookupTable(nPts=256))
        self.image.setAutoDownsample(True)
        first_ms, last_ms = sweeps.times_ms[[0, -1]]
        self.image.setRect(QRectF(first_ms, 0, last_ms - first_ms, len(sweeps.uv)))
        self._add(self.image)
        for border in np.flatnonzero(np.diff(sweeps.runs)) + 1:
            self._curve([first_ms, last_ms], [border, border], QColor(INK))
        self.plot.setRange(xRange=(first_ms, last_ms), yRange=(0, len(sweeps.uv)), padding=0)


class SpectrumView(_Card):
    def __init__(self) -> None:
        super().__init__(quiet_plot(""))

    def show_spectra(self, views: Sequence[TraceView]) -> None:
        self._begin(tr("Spectrum, µV by Hz. Dotted: noise."))
        highest_uv, highest_hz = 0.1, 1.0
        for view in views:
            spectrum, colour = view.spectrum, _colour(view.trace.result.eye)
            self._curve(spectrum.frequencies_hz, spectrum.response_uv, colour, width=1.5)
            self._curve(
                spectrum.frequencies_hz, spectrum.noise_uv, colour, style=Qt.PenStyle.DotLine
            )
            highest_uv = np.max([*spectrum.response_uv, *spectrum.noise_uv, highest_uv])
            highest_hz = spectrum.frequencies_hz.max(initial=highest_hz)
        self.plot.setRange(xRange=(0, highest_hz), yRange=(0, 1.1 * highest_uv), padding=0)
