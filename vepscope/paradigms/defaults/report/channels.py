"""Every recorded channel, and the left against the right side of the head."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import zip_longest

import numpy as np
from reportlab.platypus import Flowable, KeepTogether, Spacer

from acquisition.types import Floats
from realtime.results import Asymmetry, Result
from vepscope.drawing.colours import ON_PAPER
from vepscope.drawing.page.drawing import Sparkline
from vepscope.drawing.page.parts import Cell, section, table
from vepscope.drawing.page.type import BODY, NOTE, SMALL, STRONG, URGENT, paragraph
from vepscope.language import tr
from vepscope.paradigms.defaults.report.panel import GAP_MM, Panel
from vepscope.paradigms.defaults.report.plots import Span, span_ms, span_uv

_NAME_MM = 13
# The latency, its interval, the amplitude and the sweeps.
_FIGURES_MM = (10, 19, 8, 7)
_MANY = 8
# A dead or noisy channel must not flatten the others, so it is clipped.
_LARGEST_SCALE = 2.0


def all_channels(
    rows: Sequence[Sequence[Panel]], main_uv: Span, stretch: float
) -> Iterator[Flowable]:
    results = [panel.trace.result for row in rows for panel in row if panel.trace]
    measured = [channel for result in results for channel in result.by_channel]
    names = list(dict.fromkeys(channel.channel for channel in measured))
    if len(names) < 2:
        return
    curves = [channel.mean_uv for channel in measured] + [_difference(r)[1] for r in results]
    low_uv, high_uv = span_uv(curves, 0.06)
    scale_uv = max(low_uv, _LARGEST_SCALE * main_uv[0]), min(high_uv, _LARGEST_SCALE * main_uv[1])
    height_mm = (7.0 if len(names) <= _MANY else 6.0) * stretch
    heading = section(tr("Every channel"), 24 + 3 * height_mm)
    for row in rows:
        size_mm = row[0].width_mm - _NAME_MM - sum(_FIGURES_MM), height_mm
        columns = [list(_lines(panel, names, scale_uv, size_mm)) for panel in row]
        joined = _joined(columns, (_NAME_MM, size_mm[0], *_FIGURES_MM, GAP_MM))
        yield from [KeepTogether([*heading, joined])] if len(names) <= _MANY else [*heading, joined]
        heading = [Spacer(0, 3)]
    key = tr(
        "►: the reported channel. n: sweeps. Latencies are in ms. Each trace spans {low:.0f} to "
        "{high:+.0f} µV, with a line every 100 ms from the stimulus.",
        low=scale_uv[0],
        high=scale_uv[1],
    )
    yield paragraph(key, SMALL)


def _lines(panel: Panel, names: list[str], scale_uv: Span, size_mm: Span) -> Iterator[list[Cell]]:
    if panel.trace is None or not (result := panel.trace.result).by_channel:
        return
    yield [panel.heading()]
    any_peak = any(channel.peaks for channel in result.by_channel)
    figures = (panel.main, tr("95% interval"), "µV") if any_peak else ("", "", "")
    yield [tr("Channel"), "", *figures, "n"]
    for channel in sorted(result.by_channel, key=lambda each: names.index(each.channel)):
        peak, name = channel.peaks.get(panel.main), channel.channel
        curve = _curve(
            result, channel.mean_uv, scale_uv, size_mm, peak.latency_ms if peak else None
        )
        yield [
            "► " * (name == result.channel) + name,
            curve,
            *panel.figures(channel),
            str(channel.n_sweeps),
        ]
    name, difference_uv = _difference(result)
    if name:
        yield [name, _curve(result, difference_uv, scale_uv, size_mm, None)]


def _joined(columns: list[list[list[Cell]]], widths_mm: Sequence[float]) -> Flowable:
    """The eyes' lines in one table, so that it can run on to the next page."""
    n = len(widths_mm)
    rows = [
        [cell for part in line for cell in [*part, *[""] * n][:n]][:-1]
        for line in zip_longest(*columns, fillvalue=())
    ]
    if not rows:
        return Spacer(0, 0)
    firsts = range(0, n * len(columns), n)
    titles = [("SPAN", (first, 0), (first + n - 2, 0)) for first in firsts]
    looks, widths_mm = dict.fromkeys(range(2, len(rows)), NOTE), [*widths_mm] * len(columns)
    return table(rows, widths_mm[:-1], looks, *titles, left=firsts, n_headings=2)


def _difference(result: Result) -> tuple[str, Floats]:
    """The name and the trace of the left channel minus the right, if there are both."""
    means_uv = {
        channel.channel: channel.mean_uv for channel in result.by_channel if channel.n_sweeps
    }
    if (sides := result.asymmetry) and {sides.left, sides.right} <= set(means_uv):
        return f"{sides.left} − {sides.right}", means_uv[sides.left] - means_uv[sides.right]
    return "", np.empty(0)


def _curve(
    result: Result, wave_uv: Floats, scale_uv: Span, size_mm: Span, dot_ms: float | None
) -> Cell:
    if not wave_uv.size or not result.times_ms.size:
        return ""
    (first_ms, last_ms), (low_uv, high_uv) = span_ms(result), scale_uv
    length_ms, range_uv = last_ms - first_ms, high_uv - low_uv
    return Sparkline(
        (result.times_ms - first_ms) / length_ms,
        (wave_uv - low_uv) / range_uv,
        size_mm,
        ON_PAPER[result.eye],
        rules=list((np.arange(0, last_ms, 100) - first_ms) / length_ms),
        zero=-low_uv / range_uv,
        dot=None if dot_ms is None else (dot_ms - first_ms) / length_ms,
    )


def sides_of_head(rows: Sequence[Sequence[Panel]]) -> Iterator[Flowable]:
    lines: list[Flowable] = []
    any_index = False
    for row in rows:
        found = [(p.title, s) for p in row if (s := p.trace and p.trace.result.asymmetry)]
        lines += [_compared(title, sides) for title, sides in found]
        if found and (index := found[0][1].chiasm_index) is not None:
            any_index, pattern = True, found[0][1].pattern
            verdict = {
                "crossed": tr("Crossed asymmetry: the sides change places with the eye."),
                "uncrossed": tr("Uncrossed asymmetry: the sides differ alike for both eyes."),
                None: tr("No crossed or uncrossed pattern."),
            }[pattern]
            figure = tr("Chiasm index {index:+z.2f}.", index=index)
            lines += [paragraph(f"{verdict} {figure}", URGENT if pattern else BODY), Spacer(0, 3)]
    if any_index:
        key = tr(
            "The index is the correlation of the two eyes' left-minus-right traces, from −1 "
            "(crossed) to +1 (uncrossed). It tells no pattern unless both eyes show an asymmetry."
        )
        lines.append(paragraph(key, SMALL))
    if lines:  # With no asymmetry, they need no heading of their own.
        yield KeepTogether([*section(tr("Left and right of the head"), 0) * any_index, *lines])


def _compared(title: str, sides: Asymmetry) -> Flowable:
    sizes = tr(
        "{title}: left ({left}) {left_uv:.1f} µV, right ({right}) {right_uv:.1f} µV, trough to "
        "peak.",
        title=title,
        **asdict(sides),
    )
    verdict = tr("⚠ The sides differ.") if sides.significant else tr("No clear asymmetry.")
    return paragraph(f"{sizes} {verdict}", STRONG if sides.significant else NOTE)
