"""A multifocal test on the report, laid out as perimetry is. A map names its own norms."""

from collections.abc import Callable, Iterator
from pathlib import Path

from matplotlib.figure import Figure, SubFigure
from reportlab.platypus import Flowable, KeepTogether, Spacer

from realtime.multifocal.results import Field
from vepscope.drawing.page import parts
from vepscope.drawing.page.drawing import Plot
from vepscope.drawing.page.parts import WIDTH_MM
from vepscope.drawing.page.type import BODY, NOTE, RULE, STRONG, URGENT, paragraph
from vepscope.language import tr
from vepscope.paradigms.defaults.wording.circumstances import describe_analysis
from vepscope.paradigms.defaults.wording.text import describe_eye
from vepscope.paradigms.interface.sheet import Body, Sheet
from vepscope.paradigms.multifocal import indices, pooled_text, text
from vepscope.paradigms.multifocal.figure import draw_course, draw_field, draw_pooled, height_mm
from vepscope.paradigms.multifocal.visits import course_of
from vepscope.storage.archive import archive_of


def body(sheet: Sheet, stretch: float) -> Body:
    field = sheet.analysis.findings["field"]
    settings = describe_analysis(sheet.analysis, sheet.reject_uv)
    return Body(list(_sections(sheet, field, stretch)) if field.eyes else [], analysis=settings)


def _sections(sheet: Sheet, field: Field, stretch: float) -> Iterator[Flowable]:
    first, *others = text.describe_clusters(field)
    lines = [paragraph(first, URGENT if field.clusters else STRONG), *map(paragraph, others)]
    for eye in field.pooled:
        finding, level = pooled_text.describe_pooled(eye), pooled_text.describe_level(eye)
        lines.append(paragraph(f"{describe_eye(eye.eye)}: {finding}. {level}"))
    if indices.is_unreliable(field):
        lines.append(paragraph(tr(text.UNRELIABLE), URGENT))
    yield parts.box(lines, colour=RULE)
    if field.pooled:
        widths = (26, *(42,) * len(field.pooled))
        regions = parts.table(pooled_text.region_rows(field), widths, {})
        wave = _plot(lambda part: draw_pooled(part, field), 62, 68)
        yield parts.grid([[regions, "", wave]], (110, 4, 68))
        yield Spacer(0, 8)
    yield _tables(field, bool(sheet.info and sheet.info.rig and sheet.info.rig.camera))
    yield Spacer(0, 8)
    yield _plot(lambda part: draw_field(part, field), height_mm(field) * min(max(stretch, 0.9), 1))
    yield Spacer(0, 12)
    yield from (paragraph(line, NOTE) for line in text.describe_details(field))
    session = Path(sheet.analysis.input)
    is_filed = sheet.review and archive_of(session)
    if is_filed and (course := course_of(session, sheet.analysis.to_json())):
        heading = parts.section(tr("Change between visits"), 0)
        words = (paragraph(line, BODY) for line in text.describe_course(course))
        yield KeepTogether([*heading, *words, _plot(lambda p: draw_course(p, course), 45)])


def _plot(
    draw: Callable[[SubFigure], None], height_mm: float, width_mm: float = WIDTH_MM
) -> Flowable:
    def paint(figure: Figure) -> None:
        draw(figure.add_subfigure(figure.add_gridspec()[0]))

    return Plot(paint, width_mm, height_mm)


def _tables(field: Field, has_camera: bool) -> Flowable:
    eyes = [describe_eye("right"), describe_eye("left")]
    summary = [[tr("Summary"), *eyes], *indices.summary_rows(field)]
    reliability = [[tr("Reliability"), *eyes], *indices.reliability_rows(field, has_camera)]
    tables = parts.table(summary, (42, 29, 29), {}), parts.table(reliability, (34, 20, 20), {})
    return parts.grid([[tables[0], "", tables[1]]], (100, 8, 74))
