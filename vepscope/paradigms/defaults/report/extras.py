"""What a kind of test adds to its traces, on the report."""

from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.figure import Figure
from reportlab.platypus import Flowable

from vepscope.drawing.charts import Chart
from vepscope.drawing.colours import ON_PAPER
from vepscope.drawing.page.drawing import Plot
from vepscope.drawing.page.parts import WIDTH_MM, box
from vepscope.drawing.page.type import RULE, paragraph
from vepscope.paradigms.interface.sheet import Sheet

_ROW_MM = 50.0


def sections(sheet: Sheet) -> Iterator[Flowable]:
    extras, findings = sheet.analysis.paradigm.extras, sheet.analysis.findings
    results = [trace.as_marked() for trace in sheet.traces]
    if lines := extras.lines(results, findings):
        yield box([paragraph(line) for line in lines], colour=RULE)
    charts = extras.charts(results, findings)
    for first in range(0, len(charts), 2):
        yield Plot(partial(_paint, charts[first : first + 2]), WIDTH_MM, _ROW_MM)


def _paint(charts: Sequence[Chart], figure: Figure) -> None:
    for column, chart in enumerate(charts):
        axes = figure.add_axes((0.07 + column / 2, 0.2, 0.41, 0.68))
        for curve in chart.curves:
            axes.plot(
                curve.x,
                curve.y,
                color=ON_PAPER[curve.eye],
                alpha=0.35 + 0.65 * curve.strength,
                linestyle="--" if curve.dashed else "-",
                marker="o" if curve.dots else "",
                markersize=3,
                linewidth=0.9,
                label=curve.label or None,
            )
        if chart.ticks:
            axes.set_xticks(*map(list, zip(*chart.ticks, strict=True)))
        if any(curve.label for curve in chart.curves):
            axes.legend(frameon=False, fontsize=6, loc="upper right")
        axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
        axes.set_title(chart.title, fontsize=8, pad=2, y=1)
        axes.spines[["top", "right"]].set_visible(False)
