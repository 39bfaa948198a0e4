"""Cued against named targets."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.ssvep.outcome import SsvepOutcome


def draw(figure: SubFigure, analysis: Analysis) -> list[str]:
    outcome = analysis.findings["ssvep"]
    draw_confusion(figure.add_axes((0.15, 0.08, 0.75, 0.88)), outcome)
    return outcome.describe()


def draw_confusion(axes: Axes, outcome: SsvepOutcome) -> None:
    counts = np.array(outcome.confusion)
    labels = [f"{rate_hz:.3g} Hz" for rate_hz in outcome.rates_hz]
    axes.imshow(counts, cmap="Blues", vmin=0, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if count > 0.6 * counts.max() else "black"
        axes.text(column, row, str(count), ha="center", va="center", color=colour)
    axes.set_xticks(range(len(labels) + 1), [*labels, "no target"])
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlabel=f"Named, in {outcome.window_s:g} s", ylabel="Cued")
