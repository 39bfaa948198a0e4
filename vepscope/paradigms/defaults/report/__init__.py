"""A whole-field test on the report. Each condition's eyes, then their runs, then every channel."""

from collections.abc import Callable, Iterator, Sequence

from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether, Spacer

from acquisition.messages import Message
from realtime.peaks import COMPLEXES as COMPLEXES
from vepscope.drawing.page.parts import grid, rule, section
from vepscope.drawing.page.type import BODY, DIM, paragraph, style
from vepscope.language import tr
from vepscope.paradigms.defaults.report import extras, eye, plots, ranges
from vepscope.paradigms.defaults.report.channels import all_channels, sides_of_head
from vepscope.paradigms.defaults.report.panel import GAP_MM, Panel, rows_of
from vepscope.paradigms.defaults.wording.circumstances import describe_analysis
from vepscope.paradigms.interface.findings import titled_warnings
from vepscope.paradigms.interface.sheet import Body, Sheet

CHANNEL_CHOICES = {
    "midline": Message("Reported channel: {name}, because it lies on the occipital midline."),
    "named": Message("Reported channel: {name}, chosen by name."),
    "best": Message(
        "Reported channel: {name}, for the best signal-to-noise ratio, not for its place."
    ),
    "only": Message("Reported channel: {name}, the only one analysed."),
}


def body(sheet: Sheet, stretch: float) -> Body:
    results = [trace.result for trace in sheet.traces]
    return Body(
        list(_sections(sheet, stretch)) if results else [],
        ranges.describe_reference(sheet.reference),
        describe_analysis(sheet.analysis, sheet.reject_uv),
        frozenset(titled_warnings(results)),
    )


def _sections(sheet: Sheet, stretch: float) -> Iterator[Flowable]:
    yield from extras.sections(sheet)
    if not sheet.analysis.paradigm.extras.SHOWS_TRACES:
        return
    rows = rows_of(sheet)
    panels = [panel for _, row in rows for panel in row]
    scale_uv = plots.common_scale_uv(panels)
    channels = ", ".join(dict.fromkeys(trace.result.channel for trace in sheet.traces))
    if sheet.analysis.paradigm.channel_choice != "named":  # There each eye has its own.
        yield paragraph(tr(CHANNEL_CHOICES[sheet.analysis.channel_choice], name=channels), BODY)
    for condition, row in rows:
        between = ranges.between_eyes(sheet, condition) if condition is not None else ()
        findings = _side_by_side(eye.finding, row, scale_uv, stretch)
        yield KeepTogether([rule(DIM), findings, Spacer(0, 3), *between])
    yield paragraph(" ".join(_key(sheet, panels)), style(6.5, colour=DIM, spaceBefore=3))
    heading = section(tr("Replication"), 0)
    for row in (row for _, row in rows if any(panel.runs for panel in row)):
        yield KeepTogether([*heading, _side_by_side(eye.runs, row, scale_uv, stretch)])
        heading = [Spacer(0, 4)]
    yield from all_channels([row for _, row in rows], scale_uv, stretch)
    yield from sides_of_head([row for _, row in rows])


def _side_by_side(
    column: Callable[..., list[list[Flowable]]], row: Sequence[Panel], *sizes: object
) -> Flowable:
    columns = [column(panel, *sizes) for panel in row]
    cells = [[first, "", *others] for first, *others in zip(*columns, strict=True)]
    widths_mm = row[0].width_mm, GAP_MM * (len(row) - 1), row[0].width_mm
    n_points = 40 * mm  # A split that leaves less than this on either page is not worth making.
    return grid(cells, widths_mm[: len(row) + 1], splitInRow=n_points)


def _key(sheet: Sheet, panels: list[Panel]) -> Iterator[str]:
    results = [trace.result for trace in sheet.traces if trace.result.n_sweeps]
    if not results:
        return
    yield tr("Thick line: the estimate.")
    if any(map(plots.has_other_mean, results)):
        yield tr("Dashed: the plain mean.")
    if sheet.reference.source:
        yield tr("Green: the range of latency.")
    if any(panel.runs for panel in panels) or any(len(r.by_channel) > 1 for r in results):
        yield tr("Runs and channels are drawn as plain means, and take no manual marks.")
    response = sheet.analysis.response
    main, (before, after) = response.main, response.neighbours
    if any(trace.peaks for trace in sheet.traces):
        if response[main].amplitude_from is None:
            yield tr("Amplitudes are measured from the baseline.")
        elif response[main].amplitude_from != before:
            yield tr("Each amplitude is measured from the trough after its peak.")
        elif after and response[after].amplitude_from == main:
            yield tr(
                "The {main} is measured from the {before}, and the {after} from it.",
                main=main,
                before=before,
                after=after,
            )
        else:
            yield tr(
                "The {main}'s amplitude is measured from the {before}, the others from baseline.",
                main=main,
                before=before,
            )
    yield tr(
        "CCR: correlation of two half-averages. SDR: signal over noise; 2 or more is "
        "acceptable. NRR: the noise left. p: the test for a response."
    )
