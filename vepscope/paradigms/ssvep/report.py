"""An SSVEP test on the report: which target was cued, and which was named."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vepscope.drawing.page.drawing import Plot
from vepscope.drawing.page.parts import WIDTH_MM, section, table
from vepscope.drawing.page.type import ALERT, BOLD, RULE, paragraph
from vepscope.language import tr, translate
from vepscope.paradigms.interface.sheet import Body, Sheet

_FIRST_COLUMN_MM = 42.0


def body(sheet: Sheet, stretch: float) -> Body:
    outcome = sheet.analysis.findings["ssvep"]
    heading, *lines = outcome.describe()
    sections = [*section(heading), *map(paragraph, lines)]
    if not outcome.n_trials:
        return Body(sections)
    names = [translate(name) for name in outcome.targets]
    cued = [f"{name}, {hz:.2f} Hz" for name, hz in zip(names, outcome.rates_hz, strict=True)]
    rows = [[tr("Cued ↓   Named →"), *names, tr("no target")]]
    rows += [[name, *map(str, row)] for name, row in zip(cued, outcome.confusion, strict=True)]
    n_counts = len(names) + 1
    widths_mm = [_FIRST_COLUMN_MM] + [(WIDTH_MM - _FIRST_COLUMN_MM) / n_counts] * n_counts
    diagonal = [("FONTNAME", (n, n), (n, n), BOLD) for n in range(1, len(rows))]
    counts = table(rows, widths_mm, {}, *diagonal, ("TOPPADDING", (0, 0), (-1, -1), 4 * stretch))
    bars = Plot(partial(_paint, cued, outcome.confusion), WIDTH_MM, 50 * stretch)
    return Body([*sections, counts, bars])


def _paint(cued: list[str], confusion: tuple[tuple[int, ...], ...], figure: Figure) -> None:
    counts = np.array(confusion)
    right, unnamed = counts.diagonal(), counts[:, -1]
    axes, start = figure.add_axes((0.2, 0.17, 0.78, 0.68)), np.zeros(len(cued))
    for label, colour, trials in (
        (tr("Named rightly"), "#3d7a4a", right),
        (tr("Named wrongly"), ALERT, counts.sum(axis=1) - right - unnamed),
        (tr("no target").capitalize(), RULE, unnamed),
    ):
        axes.barh(cued, trials, 0.6, start, color=colour, label=label)
        start = start + trials
    axes.invert_yaxis()
    axes.set(xlabel=tr("Trials"), xlim=(0, max(start.max(), 1)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
