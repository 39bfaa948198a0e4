"""What the plots on the operator's screen share."""

import re
from collections.abc import Iterable

import numpy as np
import pyqtgraph as pg

from acquisition.types import Floats
from vepscope.drawing.screen.style import BACKGROUND as BACKGROUND
from vepscope.drawing.screen.style import CARD, DIM, LINE
from vepscope.language import tr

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
