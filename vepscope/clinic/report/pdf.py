"""Write a report, and keep a session's `report.pdf` and `results.json` in step."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from acquisition.append_file import write_atomically
from vepscope.analysis.api import analyze
from vepscope.analysis.options import Options
from vepscope.analysis.origins import as_filed
from vepscope.clinic.report import stored
from vepscope.clinic.report.layout import render as _render
from vepscope.clinic.review.review import Review
from vepscope.errors import VepscopeError
from vepscope.language import Language, current_language, set_language, tr
from vepscope.paradigms.defaults.reference import choose_reference
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.marks import read_trace
from vepscope.paradigms.interface.sheet import Sheet
from vepscope.storage import folder
from vepscope.storage.private import make_private
from vepscope.storage.settings_files import load_protocol
from vepscope.storage.visit import Visit, read_visit

REPORT = stored.REPORT
_PREVIEW_DPI = 200


def write_report(
    session: Path,
    language: Language | None = None,
    *,
    review: Review | None = None,
    analysis: Analysis | None = None,
) -> Path:
    """Write the session's report, and the same figures to its results.json.

    A `review` that is open, or the session's automatic `analysis`, saves analysing it again.
    What this would replace is kept under a number if it was signed, or holds other figures.
    """
    with speaking(language):
        review = review or Review(session, analysis=analysis)
        content, before = review.to_json(), stored.read_results(session)
        pdf = _render(sheet_of(review))
        stored.keep_earlier(review, before, content)
        write_pdf(session / REPORT, pdf)
        stored.write_results(session, before, content)
    return session / REPORT


def report_pages(review: Review, language: Language | None = None) -> list[Figure]:
    """The pages that `write_report` would save now, to look at. Nothing is written."""
    from pypdfium2 import PdfDocument

    with speaking(language):
        content = _render(sheet_of(review))
    figures = []
    with closing(PdfDocument(content)) as document:
        for page in document:
            figures.append(Figure((page.get_width() / 72, page.get_height() / 72)))
            picture = page.render(_PREVIEW_DPI / 72).to_pil().convert("RGB")
            axes = figures[-1].add_axes((0, 0, 1, 1))
            axes.imshow(picture, aspect="auto")
            axes.set_axis_off()
    return figures


def write_copy(review: Review, path: Path, language: Language | None = None) -> None:
    """The session's report in another place. The session is left as it is."""
    with speaking(language):
        sheet = sheet_of(review)
        if stored.reports_other_figures(stored.read_results(review.session), review.to_json()):
            notice = tr("Analysed again: these figures differ from those stored with the session")
            sheet = replace(sheet, notices=(*sheet.notices, notice))
        write_pdf(path, _render(sheet))


def write_unreviewed(
    source: Path, options: Options, path: Path, language: Language | None = None
) -> Analysis:
    """The report of a plain recording, or of a session under other options than its own."""
    with speaking(language):
        analysis = analyze(source, options)
        info, visit = None, Visit()
        notices: tuple[str, ...] = ()
        protocol = load_protocol(options.protocol) if options.protocol else None
        if source.is_dir():
            info = folder.read_any_info(source)
            options = as_filed(options, info)
            protocol, (visit, notices) = info.protocol, _visit_of(source)
            notices += (tr("Not the session's own report: analysed with other options"),)
        settings = protocol.analysis if protocol else analysis.response
        sheet = Sheet(
            analysis=analysis,
            traces=tuple(read_trace(analysis.kind, result) for result in analysis.results),
            reference=choose_reference(analysis, protocol, info, options.norms),
            protocol=protocol,
            reject_uv=options.reject_uv or settings.reject_uv,
            info=info,
            visit=visit,
            notices=notices,
        )
        write_pdf(path, _render(sheet))
    return analysis


def sheet_of(review: Review) -> Sheet:
    visit, notices = _visit_of(review.session)
    protocol = review.info.protocol
    settings = protocol.analysis if protocol else review.analysis.response
    return Sheet(
        analysis=review.analysis,
        traces=review.traces,
        reference=review.reference,
        protocol=protocol,
        reject_uv=as_filed(Options(), review.info).reject_uv or settings.reject_uv,
        info=review.info,
        visit=visit,
        review=review,
        notices=(*review.notices, *notices),
    )


def _visit_of(session: Path) -> tuple[Visit, tuple[str, ...]]:
    """A damaged record costs the patient's details, but not the report."""
    try:
        return read_visit(session), ()
    except VepscopeError:
        return Visit(), (tr("visit.json cannot be read, so the patient's details are missing"),)


@contextmanager
def speaking(language: Language | None) -> Iterator[None]:
    before = current_language()
    if language in (None, before):
        yield
        return
    set_language(language or before)
    try:
        yield
    finally:
        set_language(before)


def write_pdf(path: Path, content: bytes) -> None:
    try:
        write_atomically(path, content)
        with suppress(OSError):  # A memory stick has no permissions.
            make_private(path)
    except OSError as error:
        raise VepscopeError(
            "{path} cannot be written ({cause}). Close it if it is open, and check the folder's "
            "permissions and the disk.",
            path=path,
            cause=error.strerror,
        ) from error
