"""A multifocal result on paper: trace arrays, maps and clusters."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import SubFigure
from numpy import arange, column_stack, interp, linspace, sign

from realtime.multifocal.results import Field
from vepscope.drawing.colours import ON_PAPER
from vepscope.language import tr
from vepscope.paradigms.defaults.wording.text import describe_eye
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.multifocal import layout
from vepscope.paradigms.multifocal.visits import Course

_KEY_STEPS = 30  # Three and five levels divide it.
_NO_DATA = "#f4f4f4"
_SNR = colormaps["gray"]
_LEVELS = ListedColormap(["white", "#9a9a9a", "black"])
_VERDICTS = ListedColormap(["black", "white"])
_CHANGES = ListedColormap(["black", "#9a9a9a", "white", "#b9dcc2", "#2f7d5b"])
_TRACES_MM, _ROW_MM = 78.0, 32.0


def height_mm(field: Field) -> float:
    return _TRACES_MM + _ROW_MM * (2 if field.plots.keys() & {"right", "left"} else 1)


def draw_field(figure: SubFigure, field: Field) -> None:
    """For each eye its traces, its grey scale and its probability plots, as the patient sees."""
    row = _ROW_MM / height_mm(field)
    top = 1 - _TRACES_MM / height_mm(field)

    def place(side: int, column: int, line: int) -> Axes:
        left = side * 0.505 + column * 0.165
        return figure.add_axes((left, top - row * (line + 1), 0.13, row * 0.85))

    for side, name in enumerate(("right", "left")):
        _traces(figure.add_axes((side / 2, top + 0.01, 0.5, 0.96 - top)), field, name)
        eye = field.of_eye(name)
        if (shares := layout.quadrant_shares(field, name)) is not None:
            axes = _map(place(side, 0, 0), field, tr("Quadrant responds"), shares, _SNR)
            _key(axes, _VERDICTS, {0.25: tr("no"), 0.75: tr("yes")})
        else:
            shares = {s.number: layout.snr_share(s.snr) for s in (eye.sectors if eye else ())}
            axes = _map(place(side, 0, 0), field, tr("Grey scale: SNR"), shares, _SNR)
            _key(axes, _SNR, {layout.snr_share(snr): f"{snr:g}" for snr in (1, 2, layout.MAX_SNR)})
        plots: list[tuple[Any, int, int, str]] = [
            ("ratio", 1, 0, tr("Size: other eye")),
            ("delay", 2, 0, tr("Latency: other eye")),
            (name, 1, 1, tr("Size: norms")),
            (f"{name}_latency", 2, 1, tr("Latency: norms")),
        ]
        for plot, column, line, title in plots:
            if plot in field.plots:
                sds = field.plots[plot] if line else layout.against_fellow(field, plot, name)
                levels = {n: (layout.level(min(sd, 0)) + 0.5) / 3 for n, sd in sds.items()}
                axes = _map(place(side, column, line), field, title, levels, _LEVELS)
                _key(axes, _LEVELS, {1 / 2: "5%", 5 / 6: "1%"})
                own = (c for c in field.clusters if (c.plot, c.eye) == (plot, name))
                _outline(axes, field, [number for cluster in own for number in cluster.sectors])
    key = tr(
        "As the patient sees the field; rings are not to scale. Grey traces: no response. "
        "Orange: a cluster. Hatched: too faint to judge."
    )
    figure.text(0.0, 0.0, key, fontsize=6.5, color="dimgrey", va="top")


def draw_pooled(figure: SubFigure, field: Field) -> None:
    """Each eye's pooled waveform, with its P100 and that peak's interval."""
    axes = figure.add_axes((0.17, 0.16, 0.8, 0.74))
    for eye in field.pooled:
        style = {"color": ON_PAPER[eye.eye], "lw": 1.2, "ls": "-" if eye.responds else ":"}
        axes.plot(eye.times_ms, eye.waveform_uv, label=describe_eye(eye.eye), **style)  # type: ignore[arg-type]
        for peak in eye.peaks.values():
            top_uv = interp(peak.latency_ms, eye.times_ms, eye.waveform_uv)
            axes.plot(peak.latency_ms, top_uv, "o", ms=3, color=ON_PAPER[eye.eye])
            axes.plot(peak.latency_ci_ms or (), [top_uv] * 2, lw=0.8, color=ON_PAPER[eye.eye])
    axes.set_title(tr("Pooled response. Dotted: none detected"), fontsize=7, pad=2, y=1)
    axes.set_xlabel("ms", fontsize=7, labelpad=1)
    axes.set_ylabel("µV", fontsize=7, labelpad=1)
    axes.tick_params(labelsize=6.5)
    axes.legend(fontsize=6.5, frameon=False, loc="upper right")


def draw_course(figure: SubFigure, course: Course) -> None:
    """Each eye's change since the first visit, and its size over all of them."""
    field = course.visits[-1][1]
    for change in course.changes:
        levels = {n: (2.5 + sign(sd) * layout.level(sd)) / 5 for n, sd in change.plot.items()}
        axes = figure.add_axes((0.27 if change.eye == "left" else 0.0, 0.05, 0.19, 0.8))
        _map(axes, field, describe_eye(change.eye), levels, _CHANGES)
        _key(axes, _CHANGES, {0.1: tr("smaller"), 0.9: tr("larger")})
        _outline(axes, field, [*change.smaller, *change.larger, *change.later, *change.earlier])
    axes = figure.add_axes((0.62, 0.16, 0.36, 0.7))
    for name in ("right", "left"):
        days, sizes_db = course.sizes_db(name)
        axes.plot([day.timestamp() for day in days], sizes_db, "o-", ms=3, color=ON_PAPER[name])
    ends = [course.visits[0][0], course.visits[-1][0]]
    axes.set_xticks([day.timestamp() for day in ends], [f"{day:%Y-%m-%d}" for day in ends])
    axes.set_ylim(min(axes.get_ylim()[0], -8), max(axes.get_ylim()[1], 4))
    axes.margins(x=0.15)
    axes.tick_params(labelsize=6.5)
    axes.set_title(tr("Mean size against the first visit, dB"), fontsize=7.5, pad=2, y=1)


def _traces(axes: Axes, field: Field, name: str) -> None:
    cells, eye = layout.cells(field.places), field.of_eye(name)
    _map(axes, field, describe_eye(name), {}, _SNR, empty="white", edge="#dddddd")
    axes.title.set(color=ON_PAPER[name], fontsize=10, fontweight="bold")
    if not eye or not eye.sectors:
        absence = tr("too little data for a map" if eye else "not recorded")
        axes.text(0, 0, absence, ha="center", fontsize=9)
        return
    scale_uv = layout.trace_scale_uv(field)
    lines = [column_stack(cells[s.number].trace(s.waveform_uv, scale_uv)) for s in eye.sectors]
    colours = [ON_PAPER[name] if s.response_present else "#8c8c8c" for s in eye.sectors]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.7))
    for number, cell in cells.items():
        x, y = cell.centre[0] - cell.width / 2, cell.centre[1] - cell.width * 0.42
        axes.text(x, y, str(number), fontsize=3.8, color="grey", va="center")
    width = next(iter(cells.values())).width
    axes.plot([-1, -1, -1 + width], [-0.92 + width / 2, -0.92, -0.92], color="black", linewidth=0.8)
    small: dict[str, Any] = {"fontsize": 6.5, "color": "dimgrey"}
    axes.text(-1.0, -0.9 + width / 2, f"+{scale_uv:g} µV", **small)
    axes.text(-1.0, -0.95, f"{eye.times_ms[-1]:.0f} ms", va="top", **small)
    axes.text(1.0, -0.95, f"±{max(p.outer_deg for p in field.places):.3g}°", ha="right", **small)
    for x, align, side in zip((-1, 1), ("left", "right"), layout.sides(name), strict=True):
        axes.text(x, 0.9, tr(side), ha=align, **small)


def _outline(axes: Axes, field: Field, numbers: list[int]) -> None:
    cells = layout.cells(field.places)
    marked = [cells[number].outline for number in numbers]
    axes.add_collection(PolyCollection(marked, facecolors="none", edgecolors="#f0a000", lw=0.8))


def _map(
    axes: Axes,
    field: Field,
    title: str,
    shares: Mapping[int, float],
    colours: Colormap,
    empty: str = _NO_DATA,
    edge: str = "#b0b0b0",
) -> Axes:
    """`shares` run from 0 to 1 along `colours`."""
    cells = layout.cells(field.places)
    fills = [colours(float(shares[number])) if number in shares else empty for number in cells]
    outlines = [cell.outline for cell in cells.values()]
    axes.add_collection(PolyCollection(outlines, facecolors=fills, edgecolors=edge, lw=0.3))
    if shares or (field.pooled and empty == _NO_DATA):
        missing = [cell.outline for number, cell in cells.items() if number not in shares]
        axes.add_collection(
            PolyCollection(missing, facecolors="none", edgecolors=edge, lw=0.3, hatch="//////")
        )
    axes.set(xlim=(-1.03, 1.03), ylim=(-1.03, 1.03), aspect="equal")
    axes.set_title(title, fontsize=7, pad=2, y=1)  # A given height spares a costly search.
    axes.set_axis_off()
    return axes


def _key(axes: Axes, colours: Colormap, ticks: Mapping[float, str]) -> None:
    """Beside the map, in its own coordinates: a colour bar's axes would be slow to draw."""
    edges = linspace(-0.7, 0.7, _KEY_STEPS + 1)
    steps = [_bar(low, high) for low, high in pairwise(edges)]
    fills = colours((arange(_KEY_STEPS) + 0.5) / _KEY_STEPS)
    axes.add_collection(PolyCollection(steps, fc=fills, ec="face", lw=0.1, clip_on=False))
    axes.add_collection(PolyCollection([_bar(-0.7, 0.7)], fc="none", ec="k", lw=0.3, clip_on=False))
    for share, text in ticks.items():
        axes.text(1.25, 1.4 * share - 0.7, text, fontsize=6, va="center")


def _bar(low: float, high: float) -> list[tuple[float, float]]:
    return [(1.11, low), (1.21, low), (1.21, high), (1.11, high)]


def draw(figure: SubFigure, analysis: Analysis) -> list[str]:
    if (field := analysis.findings["field"]).pooled:
        above, figure = figure.subfigures(2, 1, squeeze=False, height_ratios=(1, 3))[:, 0]
        draw_pooled(above, field)
    if field.eyes:
        draw_field(figure.subfigures(1, 3, squeeze=False, width_ratios=(1, 30, 1))[0, 1], field)
    return []
