"""One eye's column: the finding with its flags, the trace with its peaks, and the runs."""

from collections.abc import Iterator
from functools import partial
from string import ascii_uppercase

import numpy as np
from reportlab.platypus import Flowable

from realtime.reading.flags import doubts
from realtime.results import Peak
from vepscope.drawing.page.drawing import Plot, Sparkline
from vepscope.drawing.page.parts import Cell, box, spread, table
from vepscope.drawing.page.type import (
    ALERT,
    DIM,
    INK,
    NOTE,
    SMALL,
    STRONG,
    URGENT,
    paragraph,
    style,
)
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.reference import crosses_limit
from vepscope.paradigms.defaults.report import plots, ranges
from vepscope.paradigms.defaults.report.panel import Panel
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.interface.marks import Reading, Trace

_TRACE_MM, _RUNS_MM = 40.0, 24.0


def finding(panel: Panel, scale_uv: plots.Span, stretch: float) -> list[list[Flowable]]:
    """In three parts, each of which stands level with the other eye's."""
    title = panel.heading(9)
    if (trace := panel.trace) is None:
        return [[title, paragraph(tr("Not recorded"), style(10, True))], [], []]
    channel = tr("channel {name}", name=trace.result.channel)
    top: list[Flowable] = [
        spread(title, channel, style(8), 0.7 * panel.width_mm, panel.width_mm),
        paragraph(
            _headline(panel, trace), style(10, True, ALERT if trace.needs_confirmation else INK)
        ),
        *ranges.standings(panel),
        *_flags(trace, panel.width_mm),
    ]
    plot = Plot(partial(plots.paint_trace, panel, scale_uv), panel.width_mm, _TRACE_MM * stretch)
    return [
        top,
        [plot] if trace.result.times_ms.size else [],
        [*_peaks(trace, panel.width_mm), *_notes(panel, trace)],
    ]


def runs(panel: Panel, scale_uv: plots.Span, stretch: float) -> list[list[Flowable]]:
    if not panel.runs or not panel.trace or not panel.trace.result.times_ms.size:
        return [[]]
    rows: list[list[Cell]] = [["", "", f"{panel.main}, ms", tr("95% interval"), "µV", tr("Sweeps")]]
    for index, run in enumerate(panel.runs):
        key = Sparkline(np.arange(2.0), np.full(2, 0.5), (5, 2), *plots.run_line(index))
        figures = panel.figures(run.measured) if run.measured else ("", "", "")
        rows.append([key, run.name, *figures, str(run.n_sweeps)])
    if not any(run.measured and run.measured.peaks for run in panel.runs):
        rows[0][2:5] = "", "", ""
    plot = Plot(partial(plots.paint_runs, panel, scale_uv), panel.width_mm, _RUNS_MM * stretch)
    widths_mm = [share * panel.width_mm / 88 for share in (6, 22, 15, 22, 10, 13)]
    return [[panel.heading(), plot, table(rows, widths_mm, {}, left=(0, 1))]]


def _headline(panel: Panel, trace: Trace) -> str:
    if len(trace.result.candidates) < 2 or trace.confirmed:
        return text.describe_trace(trace)
    *first, last = (f"{peak.latency_ms:.1f}" for peak in trace.result.candidates)
    return tr("{name} at {first} or {last} ms", name=panel.main, first=", ".join(first), last=last)


def _flags(trace: Trace, width_mm: float) -> list[Flowable]:
    """With every warning of this result, since the flags' sentences are among them."""
    lines = [paragraph(translate(warning), NOTE) for warning in trace.result.warnings]
    colour = DIM if trace.flags and not trace.needs_confirmation else ALERT
    if trace.flags:
        lines.insert(0, paragraph(f"⚠ {text.name_flags(trace.flags)}", style(9, True, colour)))
    if doubts(trace.flags) and trace.main:
        accepted = tr("A clinician has confirmed this peak.")
        pending = tr("Not compared with a range or the other eye until a clinician confirms it.")
        lines.append(paragraph(accepted if trace.confirmed else pending, style(7, True)))
    return [box(lines, width_mm, colour)] if lines else []


def _peaks(trace: Trace, width_mm: float) -> list[Flowable]:
    named: dict[str, Peak | Reading] = dict(trace.peaks)
    for letter, peak in zip(ascii_uppercase, trace.result.candidates, strict=False):
        named[tr("Candidate {letter}", letter=letter)] = peak
    rows = [[tr("Peak"), tr("Latency, ms"), tr("95% interval"), tr("Amplitude, µV")]]
    looks = {}
    for name, each in named.items():
        if name == trace.main_name:
            looks[len(rows)] = URGENT if trace.needs_confirmation else STRONG
            name += " ⚠" * trace.needs_confirmation
        unknown, digits = trace.result.p_value is None, text.latency_digits(each.latency_ms)
        interval = "–" if unknown else text.describe_interval(each.latency_ci_ms, digits)
        latency, size = (f"{value:.{digits}f}" for value in (each.latency_ms, each.amplitude_uv))
        rows.append([name, latency, interval, size])
    return (
        [table(rows, [share * width_mm for share in (0.23, 0.23, 0.27, 0.27)], looks)]
        if named
        else []
    )


def _notes(panel: Panel, trace: Trace) -> Iterator[Flowable]:
    result = trace.result
    measures = [
        text.describe_train,
        text.describe_sweeps,
        text.describe_quality,
        text.describe_plain_mean,
    ]
    yield paragraph("\n".join(filter(None, (describe(result) for describe in measures))), SMALL)
    remarks = [_describe_manual(name, peak) for name, peak in trace.peaks.items() if peak.manual]
    remarks += [*panel.notes, *text.describe_lapsed(trace)]
    ruled_out = result.stopping and result.stopping.decision == "absent"
    if result.n_sweeps and not result.response_present and not ruled_out:
        remarks.append(tr("A response could still lie under the noise."))
    limits_ms = not trace.needs_confirmation and panel.limits and panel.limits.latency_ms
    if trace.main and limits_ms and crosses_limit(trace.main, limits_ms):
        remarks.append(tr("The latency's interval crosses a limit of the range."))
    yield from (paragraph(remark, NOTE) for remark in remarks)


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
