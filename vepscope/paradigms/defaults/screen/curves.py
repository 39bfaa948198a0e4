"""What the plots of averages draw alike."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtGui import QPolygonF

from acquisition.types import Floats
from realtime.results import Result
from vepscope.drawing.screen.style import CAUTION

RUN_COLOURS = ("#c9ced6", "#b79cf0", "#7fcfc4", "#e08fc0")


def thinned(times_ms: Floats, n_points: int) -> slice:
    """At least `n_points`, and under twice as many. Painting takes time by the point."""
    return slice(None, None, max(1, len(times_ms) // n_points))


def polygon(x: Floats, y: Floats) -> QPolygonF:
    points = pg.functions.create_qpolygonf(len(x))
    if len(x):
        pg.functions.ndarray_from_qpolygonf(points)[:] = np.column_stack([x, y])
    return points


def run_colours(n_runs: int) -> Sequence[str]:
    return [RUN_COLOURS[index % len(RUN_COLOURS)] for index in range(n_runs)]


class CandidateMarks(pg.ScatterPlotItem):
    """A hollow diamond on each wave that could be the main peak."""

    def __init__(self) -> None:
        super().__init__(symbol="d", size=20, pen=pg.mkPen(CAUTION, width=2), brush=None)

    def show_candidates(self, result: Result | None) -> None:
        if result and result.candidates:
            at_ms = [peak.latency_ms for peak in result.candidates]
            self.setData(at_ms, np.interp(at_ms, result.times_ms, result.waveform_uv))
        elif len(self.data):
            self.clear()
