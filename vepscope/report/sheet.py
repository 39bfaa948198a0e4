"""The report, from its heading to its signature."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from realtime.peaks import COMPLEXES
from stimulus.protocol import Protocol
from vepscope.analysis.run import Analysis
from vepscope.archive.visit import Visit, check_impedances
from vepscope.language import tr, translate
from vepscope.report import circumstances as words
from vepscope.report import text, traces
from vepscope.report.pages import (
    ALERT,
    BODY,
    DIM,
    SMALL,
    STRONG,
    WIDTH_MM,
    Cell,
    Pages,
    Pen,
    house_style,
)
from vepscope.report.traces import Panel
from vepscope.review.marks import Trace
from vepscope.review.record import Reference
from vepscope.review.reference import eye_difference, standing
from vepscope.review.review import Review
from vepscope.session.folder import SessionInfo

_NOTE = Pen(7)
_LABEL_MM = 23.0
# A row's title, table and notes, besides its plots.
_ROW_TEXT_MM = 48.0


@dataclass(frozen=True)
class Sheet:
    """What goes on a report. A plain recording has no `info`, `visit` or `review`."""

    analysis: Analysis
    traces: tuple[Trace, ...]
    reference: Reference
    protocol: Protocol | None
    reject_uv: float | None
    info: SessionInfo | None = None
    visit: Visit = field(default_factory=Visit)
    review: Review | None = None
    notices: tuple[str, ...] = ()


def lay_out(sheet: Sheet) -> Pages:
    """In the current language. The plots give way a little if that saves a page."""
    with house_style():
        tall = _lay_out(sheet, 1.0)
        crowded = len(tall.figures) == 2 and sheet.traces
        pages = min(tall, _lay_out(sheet, 0.7), key=lambda p: len(p.figures)) if crowded else tall
        pages.add_footers(lambda number, count: _footer(sheet, number, count))
    return pages


def _lay_out(sheet: Sheet, plot_scale: float) -> Pages:
    pages = Pages(lambda pages: _heading(pages, sheet))
    warnings = _warnings(sheet)
    _opening(pages, sheet, len(warnings))
    _results(pages, sheet, plot_scale)
    if warnings:
        pages.section(tr("Warnings"))
        for warning in warnings:
            pages.row(Cell("•", _NOTE), Cell(warning, _NOTE, 3, WIDTH_MM - 3))
    _settings(pages, sheet)
    _sign_off(pages, sheet)
    return pages


def _heading(pages: Pages, sheet: Sheet) -> None:
    """On every page, since pages get parted."""
    if info := sheet.info:
        who, when = tr("Patient {code}", code=info.patient), text.describe_moment(info.started)
    else:
        who, when = Path(sheet.analysis.input).name, ""
    what = words.describe_kind(sheet.protocol.kind) if sheet.protocol else tr("Imported recording")
    pages.row(
        Cell(tr("Visual evoked potentials"), Pen(13, bold=True), 0, 102),
        Cell(who, Pen(11, bold=True), 102, WIDTH_MM - 102, "right"),
    )
    pages.row(Cell(what, Pen(9), 0, 102), Cell(when, Pen(9), 102, WIDTH_MM - 102, "right"))
    pages.skip(0.6)
    pages.rule(colour=DIM)
    if sheet.analysis.simulated:
        pages.banner(tr("SIMULATED: made by the virtual rig, not recorded from a patient"))
    pages.skip(1)


def _footer(sheet: Sheet, number: int, count: int) -> list[Cell]:
    caution = tr(
        "These are measurements, not a diagnosis. vepscope is no certified medical device."
    )
    page = tr("Page {number} of {count}", number=number, count=count)
    return [
        Cell(f"{caution}\n{words.describe_software(sheet.info)}", SMALL, 0, WIDTH_MM - 25),
        Cell(page, SMALL, WIDTH_MM - 25, 25, "right"),
    ]


def _opening(pages: Pages, sheet: Sheet, n_warnings: int) -> None:
    pages.write(words.describe_patient(sheet.visit))
    if not sheet.analysis.timing.calibrated:
        pages.banner(tr("UNCALIBRATED: latencies include an unknown delay"))
    for notice in sheet.notices:
        pages.banner(notice)
    if n_warnings:
        count = tr("Warnings: {n}. Read them below the results.", n=n_warnings)
        pages.write(count, Pen(bold=True, colour=ALERT))


def _warnings(sheet: Sheet) -> list[str]:
    stated = [*map(translate, sheet.analysis.warnings)]
    return list(dict.fromkeys([*stated, *check_impedances(sheet.visit.impedances_kohm)]))


def _results(pages: Pages, sheet: Sheet, plot_scale: float) -> None:
    analysis = sheet.analysis
    if getattr(analysis, "field", None) is not None:
        return
    if getattr(analysis, "ssvep", None) is not None:
        return
    if not sheet.traces:
        pages.skip(3)
        pages.write(tr("No sweeps were recorded."), Pen(10, bold=True))
    else:
        _trace_rows(pages, sheet, plot_scale)


def _trace_rows(pages: Pages, sheet: Sheet, plot_scale: float) -> None:
    rows = list(_rows(sheet))
    panels = [panel for _, row in rows for panel in row]
    scale_uv = traces.common_scale_uv(panels)
    height_mm = plot_scale * (64.0 if len(rows) == 1 else 38.0)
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
        for block in review.blocks
        if block.number in review.record.leave_out_runs
        and (block.eye, review.info.protocol.conditions[block.condition].name) == (eye, condition)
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
        ratio = difference.amplitude_ratio
        sizes = tr("Amplitude, left over right: {ratio:.2f}", ratio=ratio) if ratio else ""
        pages.row(
            Cell(", ".join(parts), Pen(9, True, ALERT) if beyond else Pen(9, True), 0, 116),
            Cell(sizes, BODY, 116, WIDTH_MM - 116, "right"),
        )
    if limits:
        pages.write(words.describe_limits(sheet.reference, limits), _NOTE)
    elif sheet.reference.source:
        pages.write(tr("No reference range holds for this condition."), _NOTE)


def _key(sheet: Sheet, panels: list[Panel]) -> str:
    results = [trace.result for trace in sheet.traces if trace.result.n_sweeps]
    if not results:
        return ""
    parts = [tr("Thick line: the estimate.")]
    if any(result.method != "mean" for result in results):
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


def _settings(pages: Pages, sheet: Sheet) -> None:
    info, analysis = sheet.info, sheet.analysis
    rows = [
        (tr("Reference"), words.describe_reference(sheet.reference)),
        (tr("Stimulus"), words.describe_stimulus(sheet.protocol, info)),
        (tr("Recording"), words.describe_recording(info, sheet.visit) if info else ""),
        (tr("Calibration"), words.describe_calibration(analysis, info)),
        (tr("Analysis"), words.describe_analysis(analysis, sheet.reject_uv)),
        (tr("Laboratory"), sheet.visit.laboratory),
    ]
    pages.need(12)
    pages.skip(2)
    for label, value in rows:
        if value:
            pages.row(
                Cell(label, Pen(7, bold=True), 0, _LABEL_MM),
                Cell(value, _NOTE, _LABEL_MM, WIDTH_MM - _LABEL_MM),
            )


def _sign_off(pages: Pages, sheet: Sheet) -> None:
    review = sheet.review
    if review and review.record.comment:
        pages.section(tr("Comment"))
        pages.write(review.record.comment)
    pages.skip(2)
    if review is None:
        pages.write(tr("Not signed"), STRONG)
    else:
        void = review.record.signature and not review.signed
        pages.write(
            text.describe_signature(review), Pen(bold=True, colour=ALERT) if void else STRONG
        )
