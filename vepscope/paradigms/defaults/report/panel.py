"""What is shown of one eye and condition, gathered from the analysis and the review."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from reportlab.platypus import Flowable

from acquisition.types import Floats
from realtime.detection import MIN_SWEEPS
from realtime.results import ChannelResult, RunResult
from vepscope.drawing.colours import ON_PAPER
from vepscope.drawing.page.parts import WIDTH_MM
from vepscope.drawing.page.type import paragraph, style
from vepscope.language import tr
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.defaults.wording.circumstances import describe_condition
from vepscope.paradigms.interface.findings import main_name
from vepscope.paradigms.interface.marks import Trace
from vepscope.paradigms.interface.sheet import Sheet
from vepscope.storage.review import Limits

GAP_MM = 6.0


@dataclass(frozen=True)
class Run:
    """`measured` is None in results that were stored before runs were measured apart."""

    name: str
    n_sweeps: int
    times_ms: Floats
    mean_uv: Floats
    measured: RunResult | None = None


@dataclass(frozen=True)
class Panel:
    """`trace` is None for an eye that was planned and not recorded. `main` names the main peak."""

    title: str
    eye: str | None
    main: str
    trace: Trace | None
    runs: Sequence[Run] = ()
    limits: Limits | None = None
    notes: Sequence[str] = ()
    width_mm: float = WIDTH_MM

    def heading(self, size_pt: float = 8) -> Flowable:
        return paragraph(self.title, style(size_pt, True, ON_PAPER[self.eye]))

    def figures(self, part: RunResult | ChannelResult) -> tuple[str, str, str]:
        """The latency, interval and amplitude of a run or a channel, or why there are none."""
        if peak := part.peaks.get(self.main):
            digits, ends_ms = text.latency_digits(peak.latency_ms), peak.latency_ci_ms
            interval = text.describe_interval(ends_ms, digits) if ends_ms else "–"
            return f"{peak.latency_ms:.{digits}f}", interval, f"{peak.amplitude_uv:.{digits}f}"
        if not part.response_present and part.n_sweeps < MIN_SWEEPS:
            return "–", tr("too few") if part.n_sweeps else tr("no sweeps"), "–"
        if not part.response_present:
            return "–", tr("not detected"), "–"
        steady = self.trace and self.trace.result.steady_state
        return "–", tr("response") if steady else tr("no clear peak"), "–"


def rows_of(sheet: Sheet) -> list[tuple[str | None, list[Panel]]]:
    """Panels take the whole width if no row has two."""
    rows = list(_rows(sheet))
    n_columns = max((len(row) for _, row in rows), default=1)
    width_mm = (WIDTH_MM + GAP_MM) / n_columns - GAP_MM
    return [(name, [replace(panel, width_mm=width_mm) for panel in row]) for name, row in rows]


def _rows(sheet: Sheet) -> Iterator[tuple[str | None, list[Panel]]]:
    """A condition's eyes side by side, or else events two by two."""
    main, protocol = sheet.analysis.response.main, sheet.protocol
    if protocol is None:
        panels = [
            Panel(
                text.title(t.result),
                t.result.eye,
                main_name(t.result),
                t,
                _runs(sheet, t),
                notes=_choices(sheet, t),
            )
            for t in sheet.traces
        ]
        for first in range(0, len(panels), 2):
            pair = [trace.result for trace in sheet.traces[first : first + 2]]
            are_eyes = {result.eye for result in pair} == {"right", "left"}
            is_one = are_eyes and pair[0].condition == pair[1].condition
            yield pair[0].condition if is_one else None, panels[first : first + 2]
        return
    found = {(trace.result.eye, trace.result.condition): trace for trace in sheet.traces}
    eyes = [eye for eye in ("right", "left") if {eye, "both"} & {*protocol.eyes}]
    for name in (condition.name for condition in protocol.conditions):
        if sheet.review or any((eye, name) in found for eye in eyes):
            yield name, [_panel(sheet, eye, name, main, found.get((eye, name))) for eye in eyes]


def _panel(sheet: Sheet, eye: str, condition: str, main: str, trace: Trace | None) -> Panel:
    title = f"{text.describe_eye(eye)}, {describe_condition(sheet.protocol, condition)}"
    if trace is None:
        return Panel(title, eye, main, None)
    limits = sheet.reference.limits.get(condition)
    return Panel(title, eye, main, trace, _runs(sheet, trace), limits, notes=_choices(sheet, trace))


def _runs(sheet: Sheet, trace: Trace) -> list[Run]:
    """A single run is the plain mean over again, so it is not shown."""
    result, review, runs = trace.result, sheet.review, []
    numbers = [run.run for run in result.by_run]
    if review:  # A run keeps its number when an earlier one is left out.
        left_out = review.record.leave_out_runs
        kept = [block.run for block in review.blocks_of(trace) if block.number not in left_out]
        numbers = kept if len(kept) == len(numbers) else numbers
    for number, run in zip(numbers, result.by_run, strict=True):
        half = tr("First half") if run.run == 1 else tr("Second half")
        name = half if run.half else tr("Run {number}", number=number)
        runs.append(Run(name, run.n_sweeps, result.times_ms, run.mean_uv, run))
    if not runs and review and len(review.blocks_of(trace)) > 1:
        runs = [
            Run(tr("Run {number}", number=run.repeat), run.n_sweeps, run.times_ms, run.mean_uv)
            for run in review.runs(trace)
            if run.n_sweeps and not run.left_out
        ]
    return runs if len(runs) > 1 else []


def _choices(sheet: Sheet, trace: Trace) -> list[str]:
    """What the reviewer left out or chose, and what the finding was without that."""
    if (review := sheet.review) is None:
        return []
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
            if (result.eye, result.condition) == (trace.result.eye, trace.result.condition)
        ]
    return notes
