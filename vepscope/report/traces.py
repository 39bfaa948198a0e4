"""The report's traces, two to a row, each with its figures below it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from realtime.peaks import points_up
from realtime.results import Result
from vepscope.language import tr
from vepscope.report import text
from vepscope.report.colours import ON_PAPER
from vepscope.report.pages import ALERT, BODY, DIM, NOTE, RULE, SMALL, STRONG, Cell, Pages, Pen
from vepscope.review.marks import Reading, Trace
from vepscope.review.record import Limits
from vepscope.review.reference import crosses_limit, standing
from vepscope.review.views import RunTrace

COLUMN_MM = 88.0
_COLUMNS_X_MM = (0.0, 94.0)
_AXIS_MM = 10.0
# Where the table's columns start, and how wide they are.
_TABLE_MM = ((0, 12), (12, 24), (36, 26), (62, 26))
_FIRST_MS = -50.0
_FLAGGED = Pen(bold=True, colour=ALERT)


@dataclass(frozen=True)
class Panel:
    """One place in a row. `trace` is None for an eye that was planned and not recorded."""

    title: str
    eye: str | None
    trace: Trace | None
    runs: Sequence[RunTrace] = ()
    limits: Limits | None = None
    notes: Sequence[str] = ()


def common_scale_uv(panels: Sequence[Panel]) -> tuple[float, float]:
    """One scale for the whole report, so that sizes compare by eye."""
    curves = [np.array([-1.0, 1.0])]
    for panel in panels:
        if panel.trace:
            result = panel.trace.result
            curves += [result.waveform_uv, result.mean_uv, *(r.mean_uv for r in _shown(panel))]
    values_uv = np.concatenate(curves)
    room_uv = 0.16 * np.ptp(values_uv)
    return values_uv.min() - room_uv, values_uv.max() + room_uv


def has_other_mean(result: Result) -> bool:
    return not np.array_equal(result.mean_uv, result.waveform_uv)


def draw_row(
    pages: Pages, panels: Sequence[Panel], scale_uv: tuple[float, float], height_mm: float
) -> None:
    def row(cells_of: Callable[[Panel], list[Cell]]) -> None:
        _side_by_side(pages, [cells_of(panel) for panel in panels])

    row(lambda p: [Cell(p.title, Pen(9, True, ON_PAPER[p.eye]), width_mm=COLUMN_MM)])
    row(lambda p: [Cell(_headline(p), Pen(10, bold=True), width_mm=COLUMN_MM)])
    row(_against_limits)
    drawn = [p.trace is not None and p.trace.result.times_ms.size > 0 for p in panels]
    if any(drawn):
        pages.need(height_mm + 6)
        pages.skip(1)
        for panel, x_mm, is_drawn in zip(panels, _COLUMNS_X_MM, drawn, strict=False):
            if is_drawn:
                _draw(pages.axes(x_mm + _AXIS_MM, COLUMN_MM - _AXIS_MM, height_mm), panel, scale_uv)
        pages.skip(height_mm + 4.6)
    for cells in zip_longest(*map(_table, panels), fillvalue=[]):
        _side_by_side(pages, cells)
    for notes in zip_longest(*map(_notes, panels), fillvalue=[]):
        _side_by_side(pages, notes)


def _side_by_side(pages: Pages, columns: Sequence[list[Cell]]) -> None:
    placed = zip(columns, _COLUMNS_X_MM, strict=False)
    pages.row(*(replace(cell, x_mm=cell.x_mm + x_mm) for cells, x_mm in placed for cell in cells))


def _headline(panel: Panel) -> str:
    return text.describe_trace(panel.trace) if panel.trace else tr("Not recorded")


def _against_limits(panel: Panel) -> list[Cell]:
    peak, limits = panel.trace and panel.trace.main, panel.limits
    if not peak or not limits:
        return []
    cells = []
    if limits.latency_ms:
        place = standing(peak.latency_ms, limits.latency_ms)
        words = {
            "below": tr("▼ Latency below range"),
            "within": tr("Latency within range"),
            "above": tr("▲ Latency above range"),
        }[place]
        cells.append(Cell(words, BODY if place == "within" else _FLAGGED, 0, COLUMN_MM / 2))
    if limits.amplitude_uv:
        place = standing(peak.amplitude_uv, limits.amplitude_uv)
        words = {
            "below": tr("▼ Amplitude below range"),
            "within": tr("Amplitude within range"),
            "above": tr("▲ Amplitude above range"),
        }[place]
        pen = BODY if place == "within" else _FLAGGED
        cells.append(Cell(words, pen, COLUMN_MM / 2, COLUMN_MM / 2, "right"))
    return cells


def _table(panel: Panel) -> list[list[Cell]]:
    if not panel.trace or not panel.trace.peaks:
        return []
    rows = [(SMALL, (tr("Peak"), tr("Latency, ms"), tr("95% interval"), tr("Amplitude, µV")))]
    for name, peak in panel.trace.peaks.items():
        interval = text.describe_interval(peak.latency_ci_ms)
        values = (name, f"{peak.latency_ms:.1f}", interval, f"{peak.amplitude_uv:.1f}")
        rows.append((STRONG if name == panel.trace.main_name else BODY, values))
    return [
        [
            Cell(value, pen, x_mm, width_mm, "right" if x_mm else "left")
            for value, (x_mm, width_mm) in zip(values, _TABLE_MM, strict=True)
        ]
        for pen, values in rows
    ]


def _notes(panel: Panel) -> list[list[Cell]]:
    if panel.trace is None:
        return []
    trace, result = panel.trace, panel.trace.result
    measures = [text.describe_sweeps(result), text.describe_quality(result)]
    measures.append(text.describe_plain_mean(result))
    remarks = [_describe_manual(name, peak) for name, peak in trace.peaks.items() if peak.manual]
    remarks += [*panel.notes, *text.describe_lapsed(trace)]
    ruled_out = result.stopping and result.stopping.decision == "absent"
    if result.n_sweeps and not result.response_present and not ruled_out:
        remarks.append(tr("A response could still lie under the noise."))
    limits_ms = panel.limits and panel.limits.latency_ms
    if trace.main and limits_ms and crosses_limit(trace.main, limits_ms):
        remarks.append(tr("The latency's interval crosses a limit of the range."))
    return [
        [Cell("\n".join(filter(None, lines)), pen, width_mm=COLUMN_MM)]
        for lines, pen in ((measures, SMALL), (remarks, NOTE))
    ]


def _describe_manual(name: str, peak: Reading) -> str:
    if (found := peak.automatic) is None:
        return tr("{name} set by hand; none was found automatically.", name=name)
    return tr(
        "{name} set by hand; automatic: {ms:.1f} ms ({interval}), {uv:.1f} µV.",
        name=name,
        ms=found.latency_ms,
        interval=text.describe_interval(found.latency_ci_ms),
        uv=found.amplitude_uv,
    )


def _shown(panel: Panel) -> list[RunTrace]:
    """A single run is the plain mean over again."""
    runs = [run for run in panel.runs if run.n_sweeps and not run.left_out]
    return runs if len(runs) > 1 else []


def _draw(axes: Axes, panel: Panel, scale_uv: tuple[float, float]) -> None:
    assert panel.trace is not None
    result, colour = panel.trace.result, ON_PAPER[panel.eye]
    times_ms = result.times_ms
    if panel.limits and panel.limits.latency_ms:
        axes.axvspan(*panel.limits.latency_ms, color="#e3efe1", linewidth=0)
    axes.axhline(0, color=RULE, linewidth=0.5)
    axes.axvline(0, color=RULE, linewidth=0.5)
    for run in _shown(panel):
        axes.plot(run.times_ms, run.mean_uv, color=colour, alpha=0.45, linewidth=0.45)
    if has_other_mean(result):
        axes.plot(times_ms, result.mean_uv, color="#444444", linewidth=0.55, dashes=(3, 2))
    axes.plot(times_ms, result.waveform_uv, color=colour, linewidth=1.4)
    for name, peak in panel.trace.peaks.items():
        height_uv = float(np.interp(peak.latency_ms, times_ms, result.waveform_uv))
        if peak.latency_ci_ms:
            axes.plot(peak.latency_ci_ms, [height_uv] * 2, color="black", linewidth=0.8)
        marker, face = ("D", "white") if peak.manual else ("o", "black")
        axes.plot([peak.latency_ms], [height_uv], marker, color="black", ms=3, mfc=face)
        # Clear of the plain mean too, which often stands further out.
        mean_uv = float(np.interp(peak.latency_ms, times_ms, result.mean_uv))
        up = points_up(name)
        axes.annotate(
            name,
            (peak.latency_ms, (max if up else min)(height_uv, mean_uv)),
            xytext=(0, 4 if up else -9.5),
            textcoords="offset points",
            ha="center",
            weight="bold",
        )
    axes.set(xlim=(max(times_ms[0], _FIRST_MS), times_ms[-1]), ylim=scale_uv)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], prune="upper"))
    axes.tick_params(length=2, width=0.5, pad=1.5, colors=DIM, labelsize=6.5)
    axes.set_ylabel(tr("µV, positive up"), color=DIM, size=6.5, labelpad=1.5)
    axes.annotate(
        "ms", (1, 0), (0, 2), "axes fraction", "offset points", ha="right", color=DIM, size=6.5
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(color=DIM, linewidth=0.5)
