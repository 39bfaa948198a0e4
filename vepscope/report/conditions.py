"""Whole-field results on the report: for each condition, the eyes and their difference."""

from collections.abc import Iterator

from realtime.peaks import COMPLEXES
from vepscope.language import tr
from vepscope.report import circumstances as words
from vepscope.report import text, traces
from vepscope.report.pages import (
    ALERT,
    BODY,
    DIM,
    NOTE,
    WIDTH_MM,
    Cell,
    Pages,
    Pen,
)
from vepscope.report.sheet import Sheet
from vepscope.report.traces import Panel
from vepscope.review.marks import Trace
from vepscope.review.reference import eye_difference, printed_ratio, standing

# The height that the plots of one page share.
PLOTS_MM = 76.0
# A row's title, table and notes, besides its plots.
_ROW_TEXT_MM = 48.0


def write_conditions(pages: Pages, sheet: Sheet, plot_scale: float) -> None:
    rows = list(_rows(sheet))
    panels = [panel for _, row in rows for panel in row]
    scale_uv = traces.common_scale_uv(panels)
    height_mm = plot_scale * PLOTS_MM * (0.8 if len(rows) == 1 else 0.5)
    for condition, row in rows:
        pages.need(height_mm + _ROW_TEXT_MM)
        pages.skip(2)
        traces.draw_row(pages, row, scale_uv, height_mm)
        pages.skip(1.2)
        if condition is not None:
            _between_eyes(pages, sheet, condition)
        pages.skip(1.2)
        pages.rule()
    pages.skip(0.6)
    pages.write(_key(sheet, panels), Pen(6.5, colour=DIM))


def _rows(sheet: Sheet) -> Iterator[tuple[str | None, list[Panel]]]:
    """A condition's eyes side by side, or else events two by two."""
    protocol = sheet.protocol
    if protocol is None:
        panels = [Panel(text.title(trace.result), None, trace) for trace in sheet.traces]
        yield from ((None, panels[first : first + 2]) for first in range(0, len(panels), 2))
        return
    found = {(trace.result.eye, trace.result.condition): trace for trace in sheet.traces}
    for condition in protocol.conditions:
        eyes = [eye for eye in ("right", "left") if eye in protocol.eyes]
        name = condition.name
        if sheet.review or any((eye, name) in found for eye in eyes):
            yield name, [_panel(sheet, eye, name, found.get((eye, name))) for eye in eyes]


def _panel(sheet: Sheet, eye: str, condition: str, trace: Trace | None) -> Panel:
    title = f"{text.describe_eye(eye)}, {words.describe_condition(sheet.protocol, condition)}"
    limits, review = sheet.reference.limits.get(condition), sheet.review
    if trace is None or review is None:
        return Panel(title, eye, trace, limits=limits)
    runs = review.runs(trace) if review.info.protocol.runs > 1 else []
    notes = [
        tr("Run {repeat} of this eye was left out in review.", repeat=block.run)
        for block in review.blocks_of(trace)
        if block.number in review.record.leave_out_runs
    ]
    if notes or review.record.method or review.record.channel:
        notes += [
            tr(
                "Before review ({channel}, {method}): {finding}",
                channel=result.channel,
                method=result.method,
                finding=text.describe_finding(result),
            )
            for result in review.automatic.results
            if (result.eye, result.condition) == (eye, condition)
        ]
    return Panel(title, eye, trace, runs, limits, notes)


def _between_eyes(pages: Pages, sheet: Sheet, condition: str) -> None:
    limits = sheet.reference.limits.get(condition)
    if difference := eye_difference(sheet.traces, condition):
        parts = [tr("Left minus right: {ms:+z.1f} ms", ms=difference.latency_ms)]
        if difference.manual:
            parts.append(tr("manual"))
        limit_ms = limits.eye_difference_ms if limits else None
        beyond = limit_ms and standing(difference.latency_ms, (-limit_ms, limit_ms)) != "within"
        if limit_ms:
            parts.append(tr("▲ beyond range") if beyond else tr("within range"))
        _difference_row(pages, ", ".join(parts), bool(beyond), difference.amplitude_ratio)
    steady = {
        t.result.eye: t.result.steady_state for t in sheet.traces if t.result.condition == condition
    }
    if (right := steady.get("right")) and (left := steady.get("left")):
        lag_deg = (round(left.phase_deg) - round(right.phase_deg) + 180) % 360 - 180
        lag = tr("Phase lag, left minus right: {deg:+z.0f}°", deg=lag_deg)
        _difference_row(pages, lag, False, printed_ratio(left.amplitude_uv, right.amplitude_uv, 2))
    if limits:
        pages.write(words.describe_limits(sheet.reference, limits), NOTE)
    elif sheet.reference.source:
        pages.write(tr("No reference range holds for this condition."), NOTE)


def _difference_row(pages: Pages, timing: str, flagged: bool, ratio: float | None) -> None:
    sizes = tr("Amplitude, left over right: {ratio:.2f}", ratio=ratio) if ratio else ""
    pages.row(
        Cell(timing, Pen(9, True, ALERT) if flagged else Pen(9, True), 0, 120),
        Cell(sizes, BODY, 120, WIDTH_MM - 120, "right"),
    )


def _key(sheet: Sheet, panels: list[Panel]) -> str:
    results = [trace.result for trace in sheet.traces if trace.result.n_sweeps]
    if not results:
        return ""
    parts = [tr("Thick line: the estimate.")]
    if any(map(traces.has_other_mean, results)):
        parts.append(tr("Dashed: the plain mean."))
    if any(len(panel.runs) > 1 for panel in panels):
        parts.append(tr("Thin: each run."))
    if sheet.reference.source:
        parts.append(tr("Green: the range of latency."))
    shape = COMPLEXES.get(sheet.analysis.kind)
    if shape and any(trace.peaks for trace in sheet.traces):
        before, main, _ = shape.names
        template = "The {main}'s amplitude is measured from the {before}, the others from baseline."
        parts.append(tr(template, main=main, before=before))
    parts.append(
        tr(
            "CCR: correlation of two half-averages. SDR: signal over noise; 2 or more is "
            "acceptable. NRR: the noise left. p: the test for a response."
        )
    )
    return " ".join(parts)
