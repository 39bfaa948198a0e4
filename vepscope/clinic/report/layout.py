"""The report, from its heading to its signature, for any kind of test."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import Flowable, KeepTogether, Spacer

from acquisition.messages import Message
from vepscope.drawing.page import parts
from vepscope.drawing.page.document import to_pdf
from vepscope.drawing.page.parts import WIDTH_MM, banner, spread
from vepscope.drawing.page.type import BODY, DIM, SMALL, STRONG, URGENT, paragraph, style
from vepscope.language import tr, translate
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.defaults.wording import circumstances as words
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.interface.sheet import Body, Reviewed, Sheet
from vepscope.storage.visit import check_impedances

SIMULATED = Message("SIMULATED: made by the virtual rig, not recorded from a patient")


def render(sheet: Sheet) -> bytes:
    """The PDF, in the current language."""
    body, signature = sheet.analysis.paradigm.report.body, _signature(sheet.review)
    return to_pdf(
        tr("Visual evoked potentials"),
        list(_heading(sheet)),
        lambda stretch: list(_story(sheet, body(sheet, stretch), signature)),
        partial(footer, sheet),
    )


def _heading(sheet: Sheet) -> Iterator[Flowable]:
    """On every page, since pages get parted."""
    if info := sheet.info:
        who, when = tr("Patient {code}", code=info.patient), text.describe_moment(info.started)
    else:
        who, when = Path(sheet.analysis.input).name, ""
    what = (
        tr(paradigm_of(sheet.protocol.kind).title) if sheet.protocol else tr("Imported recording")
    )
    kind = sheet.analysis.paradigm
    title = paragraph(
        tr("Visual evoked potentials") if kind.is_shown or not kind.title else tr(kind.title),
        style(13, True),
    )
    yield spread(title, who, style(11, True), 102, WIDTH_MM)
    yield spread(paragraph(what, style(9)), when, style(9), 102, WIDTH_MM)
    yield parts.rule(DIM)
    if sheet.analysis.simulated:
        yield banner(tr(SIMULATED))


def footer(sheet: Sheet, number: int, count: int) -> Flowable:
    caution = tr(
        "These are measurements, not a diagnosis. vepscope is no certified medical device."
    )
    page = tr("Page {number} of {count}", number=number, count=count)
    about = paragraph(f"{caution}\n{words.describe_software(sheet.info)}", SMALL)
    return spread(about, page, SMALL, WIDTH_MM - 25, WIDTH_MM)


def _story(sheet: Sheet, body: Body, signature: tuple[str, ParagraphStyle]) -> Iterator[Flowable]:
    stated = [translate(each) for each in sheet.analysis.warnings if each not in body.warnings]
    warnings = dict.fromkeys([*stated, *check_impedances(sheet.visit.impedances_kohm)])
    yield paragraph(words.describe_patient(sheet.visit))
    if not sheet.analysis.timing.calibrated:
        yield banner(tr("UNCALIBRATED: latencies include an unknown delay"))
    yield from map(banner, sheet.notices)
    if sheet.review and sheet.review.record.leave_out_runs and not sheet.traces:
        runs = ", ".join(map(str, sheet.review.record.leave_out_runs))
        yield paragraph(tr("Runs left out in review: {runs}.", runs=runs), STRONG)
    if warnings:
        yield paragraph(tr("Warnings: {n}. Read them below the results.", n=len(warnings)), URGENT)
    yield from body.sections or [paragraph(tr("No sweeps were recorded."), style(10, True))]
    if warnings:
        yield from [*parts.section(tr("Warnings")), *parts.bullets(warnings)]
    yield from parts.section(tr("Comment and signature"))
    for line in sheet.review.record.comment.splitlines() if sheet.review else ():
        yield paragraph(line) if line.strip() else Spacer(0, BODY.leading / 2)
    yield paragraph(*signature)
    yield KeepTogether([Spacer(0, 3), parts.rule(), _settings(sheet, body)])


def _signature(review: Reviewed | None) -> tuple[str, ParagraphStyle]:
    """Checking a signature is too slow to repeat for each layout that is tried."""
    if review is None:
        return tr("Not signed"), STRONG
    void = review.record.signature and not review.signed
    return text.describe_signature(review), URGENT if void else STRONG


def _settings(sheet: Sheet, body: Body) -> Flowable:
    return parts.labelled(
        {
            tr("Reference"): body.reference,
            tr("Stimulus"): words.describe_stimulus(
                sheet.analysis.paradigm, sheet.protocol, sheet.info
            ),
            tr("Recording"): words.describe_recording(sheet.info, sheet.visit)
            if sheet.info
            else "",
            tr("Source"): words.describe_reading(sheet.info),
            tr("Calibration"): words.describe_calibration(sheet.analysis, sheet.info),
            tr("Analysis"): body.analysis,
            tr("Departures from ISCEV"): words.describe_deviations(sheet.analysis),
            tr("Laboratory"): sheet.visit.laboratory,
        }
    )
