"""One eye's trace with its peaks, and its runs drawn over each other."""

from collections.abc import Iterable, Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from acquisition.types import Floats
from realtime.peaks import is_crest
from realtime.results import Result
from vepscope.drawing.colours import ON_PAPER
from vepscope.drawing.page.type import ALERT, DIM, RULE
from vepscope.language import tr
from vepscope.paradigms.defaults.report.panel import Panel

Span = tuple[float, float]

_FIRST_MS = -50.0
_RUN_COLOURS = ("#1b1e23", "#c77700", "#00806a", "#8a4fa8", "#7a8088")
_RUN_DASHES = ((), (3.0, 1.2), (1.0, 1.0))


def span_uv(curves: Iterable[Floats], room: float) -> Span:
    """`room` is the share of their range that is added at each end."""
    values_uv = np.concatenate([[-1.0, 1.0], *curves])
    room_uv = room * np.ptp(values_uv)
    return values_uv.min() - room_uv, values_uv.max() + room_uv


def common_scale_uv(panels: Sequence[Panel]) -> Span:
    """One scale for the whole report, so that sizes compare by eye."""
    results = [panel.trace.result for panel in panels if panel.trace]
    curves = [curve for result in results for curve in (result.waveform_uv, result.mean_uv)]
    return span_uv([*curves, *(run.mean_uv for panel in panels for run in panel.runs)], 0.2)


def span_ms(result: Result) -> Span:
    return max(result.times_ms[0], _FIRST_MS), result.times_ms[-1]


def has_other_mean(result: Result) -> bool:
    return not np.array_equal(result.mean_uv, result.waveform_uv)


def run_line(index: int) -> tuple[str, tuple[float, ...]]:
    """A colour and dashes, so that runs differ in black and white too."""
    return _RUN_COLOURS[index % len(_RUN_COLOURS)], _RUN_DASHES[index % len(_RUN_DASHES)]


def paint_trace(panel: Panel, scale_uv: Span, figure: Figure) -> None:
    assert panel.trace is not None
    trace, result = panel.trace, panel.trace.result
    axes, times_ms = _axes(figure, result, scale_uv, tr("µV, positive up")), result.times_ms
    if panel.limits and panel.limits.latency_ms:
        axes.axvspan(*panel.limits.latency_ms, color="#e3efe1", linewidth=0)
    if has_other_mean(result):
        axes.plot(times_ms, result.mean_uv, color="#444444", linewidth=0.55, dashes=(3, 2))
    axes.plot(times_ms, result.waveform_uv, color=ON_PAPER[panel.eye], linewidth=1.4)

    def mark(label: str, ms: float, interval: Span | None, colour: str, shape: str) -> None:
        height_uv = float(np.interp(ms, times_ms, result.waveform_uv))
        if interval:
            axes.plot(interval, [height_uv] * 2, color=colour, linewidth=0.8)
        face = colour if shape == "o" else "white"
        axes.plot([ms], [height_uv], shape, color=colour, ms=3, mfc=face)
        up = is_crest(times_ms, result.waveform_uv, ms)
        # Clear of the plain mean too, which often stands further out.
        outer_uv = (max if up else min)(height_uv, float(np.interp(ms, times_ms, result.mean_uv)))
        offset: dict[str, Any] = {"xytext": (0, 4 if up else -9.5), "textcoords": "offset points"}
        axes.annotate(label, (ms, outer_uv), ha="center", weight="bold", color=colour, **offset)

    rivals = {round(peak.latency_ms, 1) for peak in result.candidates}
    chosen_ms = round(trace.main.latency_ms, 1) if trace.main and trace.confirmed else None
    for name, peak in trace.peaks.items():
        doubted = name == panel.main and trace.needs_confirmation
        if not (doubted and round(peak.latency_ms, 1) in rivals):
            label, colour = (f"{name}?", ALERT) if doubted else (name, "black")
            shape = "D" if peak.manual else "o"
            mark(label, peak.latency_ms, peak.latency_ci_ms, colour, shape)
    for letter, rival in zip(ascii_uppercase, result.candidates, strict=False):
        if round(rival.latency_ms, 1) != chosen_ms:
            label, colour = (letter, DIM) if trace.confirmed else (f"{letter}?", ALERT)
            mark(label, rival.latency_ms, rival.latency_ci_ms, colour, "s")


def paint_runs(panel: Panel, scale_uv: Span, figure: Figure) -> None:
    assert panel.trace is not None
    axes = _axes(figure, panel.trace.result, scale_uv, "µV")
    for index, run in enumerate(panel.runs):
        if not run.mean_uv.size:
            continue
        colour, dashes = run_line(index)
        axes.plot(run.times_ms, run.mean_uv, color=colour, linewidth=0.8, dashes=dashes)
        if peak := run.measured and run.measured.peaks.get(panel.main):
            height_uv = np.interp(peak.latency_ms, run.times_ms, run.mean_uv)
            axes.plot([peak.latency_ms], [height_uv], "o", color=colour, ms=2.5)


def _axes(figure: Figure, result: Result, scale_uv: Span, label: str) -> Axes:
    left, bottom = np.array([0.38, 0.17]) / figure.get_size_inches()
    axes = figure.add_axes((left, bottom, 1 - left, 1 - 1.35 * bottom))
    axes.axhline(0, color=RULE, linewidth=0.5)
    axes.axvline(0, color=RULE, linewidth=0.5)
    axes.set(xlim=span_ms(result), ylim=scale_uv)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], prune="upper"))
    axes.tick_params(length=2, width=0.5, pad=1.5, colors=DIM, labelsize=6.5)
    small: dict[str, Any] = {"color": DIM, "size": 6.5}
    figure.text(0, (1 + bottom) / 2, label, rotation=90, va="center", **small)
    figure.text(1, bottom + 0.02, "ms", ha="right", **small)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(color=DIM, linewidth=0.5)
    return axes
