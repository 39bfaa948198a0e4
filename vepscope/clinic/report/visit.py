"""One report for all the tests of a visit: their findings on a first page, then each in full."""

import io
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from pypdfium2 import PdfDocument
from reportlab.platypus import Flowable

from vepscope.clinic.report import layout, pdf
from vepscope.clinic.review.review import Review
from vepscope.drawing.page import parts
from vepscope.drawing.page.document import to_pdf
from vepscope.drawing.page.type import NOTE, URGENT, paragraph, style
from vepscope.errors import VepscopeError
from vepscope.language import Language, tr
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.defaults.wording.circumstances import describe_patient
from vepscope.paradigms.defaults.wording.placement import title_of
from vepscope.paradigms.interface.sheet import Sheet

VISIT_REPORT = "visit-report.pdf"


def write_visit_report(
    sessions: Sequence[Path], path: Path, language: Language | None = None
) -> Path:
    reviews = [Review(session) for session in sessions]
    if len({review.info.patient.casefold() for review in reviews}) > 1:
        raise VepscopeError("These sessions are of different patients. Give those of one visit.")
    with pdf.speaking(language), closing(PdfDocument.new()) as whole:
        sheets = [pdf.sheet_of(review) for review in reviews]
        heading: list[Flowable] = [
            paragraph(tr("Visit of patient {code}", code=reviews[0].info.patient), style(13, True))
        ]
        if any(sheet.analysis.simulated for sheet in sheets):
            heading.append(parts.banner(tr(layout.SIMULATED)))
        first = to_pdf(
            tr("Visual evoked potentials"),
            [*heading, parts.rule()],
            lambda _: list(_summary(sheets)),
            lambda number, count: layout.footer(sheets[0], number, count),
        )
        for content in (first, *map(layout.render, sheets)):
            with closing(PdfDocument(content)) as part:
                whole.import_pages(part)
        whole.save(buffer := io.BytesIO())
    pdf.write_pdf(path, buffer.getvalue())
    return path


def _summary(sheets: Sequence[Sheet]) -> Iterator[Flowable]:
    yield paragraph(describe_patient(sheets[0].visit))
    for sheet in sheets:
        assert sheet.info and sheet.review
        name = title_of(sheet.protocol) if sheet.protocol else tr("Imported recording")
        title = f"{name}, {text.describe_moment(sheet.info.started)}"
        yield from parts.section(title)
        yield from map(paragraph, _findings(sheet))
        if count := len(sheet.analysis.warnings):
            yield paragraph(tr("Warnings: {n}. Read them in this test's pages.", n=count), URGENT)
        yield paragraph(text.describe_signature(sheet.review), NOTE)


def _findings(sheet: Sheet) -> Iterator[str]:
    paradigm, results = sheet.analysis.paradigm, [trace.as_marked() for trace in sheet.traces]
    if not paradigm.has_sweeps:
        yield from filter(None, paradigm.text.describe(sheet.analysis))
        return
    for result in results if paradigm.extras.SHOWS_TRACES else ():
        flags = f" [{text.name_flags(result.flags)}]" if result.flags else ""
        yield f"{text.title(result)}: {text.describe_finding(result)}{flags}"
    yield from paradigm.extras.lines(results, sheet.analysis.findings)
