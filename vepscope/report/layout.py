"""The report, from its heading to its signature."""

from pathlib import Path

from realtime.multifocal.results import Field
from vepscope.archive.visit import check_impedances
from vepscope.language import tr, translate
from vepscope.report import circumstances as words
from vepscope.report import text
from vepscope.report.conditions import PLOTS_MM, write_conditions
from vepscope.report.pages import (
    ALERT,
    DIM,
    NOTE,
    SMALL,
    STRONG,
    WIDTH_MM,
    Cell,
    Pages,
    Pen,
    house_style,
)
from vepscope.report.sheet import Sheet
from vepscope.report.targets import write_targets

_LABEL_MM = 23.0
# The least that a page's heading takes.
_HEADING_MM = 8.0
_MIN_PLOT_SCALE = 0.6


def lay_out(sheet: Sheet) -> Pages:
    """In the current language. The plots give way a little if that saves a page."""
    with house_style():
        pages = _lay_out(sheet, 1.0)
        if len(pages.figures) == 2 and sheet.traces and pages.y_mm < PLOTS_MM:
            scale = max(_MIN_PLOT_SCALE, 1 - (pages.y_mm - _HEADING_MM) / PLOTS_MM)
            pages = min(pages, _lay_out(sheet, scale), key=lambda each: len(each.figures))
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
            pages.row(Cell("•", NOTE), Cell(warning, NOTE, 3, WIDTH_MM - 3))
    _sign_off(pages, sheet)
    _settings(pages, sheet)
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
    if sheet.review and sheet.review.record.leave_out_runs and not sheet.traces:
        runs = ", ".join(map(str, sheet.review.record.leave_out_runs))
        pages.write(tr("Runs left out in review: {runs}.", runs=runs), STRONG)
    if n_warnings:
        count = tr("Warnings: {n}. Read them below the results.", n=n_warnings)
        pages.write(count, Pen(bold=True, colour=ALERT))


def _warnings(sheet: Sheet) -> list[str]:
    stated = [*map(translate, sheet.analysis.warnings)]
    return list(dict.fromkeys([*stated, *check_impedances(sheet.visit.impedances_kohm)]))


def _results(pages: Pages, sheet: Sheet, plot_scale: float) -> None:
    analysis = sheet.analysis
    if analysis.field and analysis.field.eyes:
        _field(pages, analysis.field)
    elif analysis.ssvep is not None:
        write_targets(pages, analysis.ssvep)
    elif not sheet.traces:
        pages.skip(3)
        pages.write(tr("No sweeps were recorded."), Pen(10, bold=True))
    else:
        write_conditions(pages, sheet, plot_scale)


def _field(pages: Pages, field: Field) -> None:
    from vepscope.report.field_figure import HEIGHT_MM, draw_field
    from vepscope.report.field_text import describe_field

    draw_field(pages.subfigure(HEIGHT_MM), field)
    pages.skip(4)
    pages.write("\n".join(describe_field(field)))


def _settings(pages: Pages, sheet: Sheet) -> None:
    info, analysis = sheet.info, sheet.analysis
    # A map names its own norms, and the SSVEP classifier has bands of its own.
    whole_field = analysis.field is None and analysis.ssvep is None
    rows = [
        (tr("Reference"), words.describe_reference(sheet.reference) if whole_field else ""),
        (tr("Stimulus"), words.describe_stimulus(sheet.protocol, info)),
        (tr("Recording"), words.describe_recording(info, sheet.visit) if info else ""),
        (tr("Calibration"), words.describe_calibration(analysis, info)),
        (
            tr("Analysis"),
            "" if analysis.ssvep else words.describe_analysis(analysis, sheet.reject_uv),
        ),
        (tr("Laboratory"), sheet.visit.laboratory),
    ]
    pages.need(12)
    pages.skip(1.5)
    pages.rule()
    pages.skip(1)
    for label, value in rows:
        if value:
            pages.row(
                Cell(label, Pen(7, bold=True), 0, _LABEL_MM),
                Cell(value, NOTE, _LABEL_MM, WIDTH_MM - _LABEL_MM),
            )


def _sign_off(pages: Pages, sheet: Sheet) -> None:
    review = sheet.review
    pages.section(tr("Comment and signature"))
    if review and review.record.comment:
        pages.write(review.record.comment)
        pages.skip(1)
    if review is None:
        pages.write(tr("Not signed"), STRONG)
    else:
        void = review.record.signature and not review.signed
        pages.write(
            text.describe_signature(review), Pen(bold=True, colour=ALERT) if void else STRONG
        )
