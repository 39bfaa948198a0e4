"""The scrolling EEG."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QFrame, QVBoxLayout

from realtime.engine import HISTORY_S
from vepscope.drawing.screen.plots import quiet_plot
from vepscope.drawing.screen.widgets import plain_label
from vepscope.language import tr
from vepscope.paradigms.interface.findings import Snapshot

_LANE_UV = 100.0
_MAX_TRIGGER_LINES = 100
_MAX_LANES = 8


class EegView(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self._plot = quiet_plot("")
        seconds = [(-s, f"−{s} s") for s in range(1, int(HISTORY_S))]
        self._plot.getAxis("bottom").setTicks([seconds])
        self._plot.setXRange(-HISTORY_S, 0, padding=0)
        self._plot.getAxis("left").setTicks([[]])
        self._caption = plain_label(name="hint")
        self.triggers = pg.PlotCurveItem(pen="#6b5d2a", connect="pairs")
        self._plot.addItem(self.triggers)
        self.traces: list[pg.PlotCurveItem] = []
        self._names: tuple[str, ...] = ()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(9, 6, 9, 4)
        layout.setSpacing(2)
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
