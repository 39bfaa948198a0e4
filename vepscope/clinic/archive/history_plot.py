"""Draw a patient's results over time."""

import math
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from vepscope.clinic.archive.history import History, Series, series_title
from vepscope.clinic.export.destination import new_file
from vepscope.drawing.colours import ON_PAPER, ON_SCREEN
from vepscope.errors import VepscopeError
from vepscope.language import tr
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.interface.history import Point
from vepscope.storage.folder import read_any_info

_LIGHT = {"paper": "white", "ink": "#202328", **ON_PAPER}
_DARK = {"paper": "#14171c", "ink": "#c9ced6", **ON_SCREEN}
_MARKERS = "os^Dv<>ph"
# So that the scatter of a stable patient does not fill the plot and look like a change.
_MIN_SPAN_MS = 30.0
_FLAG_HEIGHTS = {"right": 1.13, "left": 1.05}


def history_figure(found: History, dark: bool = False) -> Figure:
    colours = _DARK if dark else _LIGHT
    ink = colours["ink"]
    size = (9, 6 + 0.2 * len(found.series))
    figure = Figure(figsize=size, layout="constrained", facecolor=colours["paper"])
    title = " · ".join(filter(None, [found.patient, found.laboratory]))
    figure.suptitle(title, color=ink, fontweight="bold", parse_math=False)
    if not found.series:
        figure.text(0.5, 0.5, tr("There are no results to plot."), color=ink, ha="center")
        return figure

    points = [point for series in found.series for point in series.points]
    whole = [point for point in points if not point.sectors and point.logmar is None]
    panels = {
        "latency": (tr("Latency (ms)"), any(point.latency_ms is not None for point in whole)),
        "amplitude": (tr("Amplitude (µV)"), bool(whole)),
        "sectors": (tr("Sectors responding (%)"), any(point.sectors for point in points)),
        "logmar": ("logMAR", any(point.logmar is not None for point in points)),
    }
    names = [name for name, (_, used) in panels.items() if used]
    top: Figure | SubFigure = figure
    if session := found.last_changed:
        top, below = figure.subfigures(2, 1, height_ratios=(1 + len(names), 2), squeeze=False)[:, 0]
        top.set_facecolor("none")
        below.set_facecolor("white")
        paradigm_of(read_any_info(session).kind).draw_change(below, session)
    column = top.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    plots = dict(zip(names, column, strict=True))
    labels = list(dict.fromkeys(series.label for series in found.series))
    handles = []
    for series in found.series:
        style: dict[str, Any] = {
            "color": colours[series.eye],
            "marker": _MARKERS[labels.index(series.label) % len(_MARKERS)],
            "linestyle": "-" if series.calibrated and not series.simulated else ":",
        }
        _draw(series, plots, style, colours["paper"])
        handles.append(Line2D([], [], label=series_title(series), **style))
    keys: list[tuple[str, dict[str, Any], bool]] = [
        (tr("marked by hand"), {"marker": "o", "mfc": "none"}, any(p.manual for p in whole)),
        (tr("no response or no peak"), {"marker": "x"}, any(p.amplitude_uv is None for p in whole)),
        (tr("flagged, and not confirmed"), {"marker": "$?$"}, bool(found.unconfirmed)),
    ]
    handles += [Line2D([], [], color=ink, ls="", label=text, **kw) for text, kw, on in keys if on]
    for peak in found.unconfirmed:  # Above the axes, where it stands for no value.
        day, height = dates.date2num(peak.started.replace(tzinfo=None)), _FLAG_HEIGHTS[peak.eye]
        place = ("data", "axes fraction")
        mark: dict[str, Any] = {"ha": "center", "va": "center", "size": 12, "weight": "bold"}
        column[0].annotate(
            "?",
            (day, height),
            xycoords=place,
            color=colours[peak.eye],
            annotation_clip=False,
            **mark,
        )

    _scale(plots, points, [visit.started for visit in found.unconfirmed])
    for name, axes in plots.items():
        axes.set_ylabel(panels[name][0], color=ink)
        axes.set_facecolor(colours["paper"])
        axes.tick_params(colors=ink)
        axes.grid(color=ink, alpha=0.12)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(ink)
    note = tr("Bars are 95% intervals. A measurement, not a diagnosis.")
    if number := len(found.notes) - len(found.unconfirmed):
        note += " " + tr("Sessions not plotted: {number}.", number=number)
    column[-1].set_xlabel(note, color=ink, fontsize=8)
    legend = figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=2 if max(len(series_title(series)) for series in found.series) <= 64 else 1,
        frameon=False,
        labelcolor=ink,
        fontsize=9,
    )
    for item in legend.get_texts():
        item.set_parse_math(False)
    return figure


def save_history(found: History, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise VepscopeError("End the name {name} in .png, .pdf or .svg.", name=path.name)
    with new_file(path, replace=True) as draft:
        history_figure(found).savefig(draft, dpi=130)


def _scale(plots: dict[str, Axes], points: list[Point], others: list[datetime]) -> None:
    days = [day.replace(tzinfo=None) for day in (*(point.started for point in points), *others)]
    margin = max((max(days) - min(days)) / 15, timedelta(days=3))
    first = next(iter(plots.values()))
    first.set_xlim(dates.date2num(min(days) - margin), dates.date2num(max(days) + margin))
    first.xaxis.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=7))
    first.xaxis.set_major_formatter(dates.DateFormatter("%Y-%m-%d"))
    if latency := plots.get("latency"):
        low_ms, high_ms = latency.get_ylim()
        spare_ms = max(0.0, _MIN_SPAN_MS - (high_ms - low_ms)) / 2
        latency.set_ylim(low_ms - spare_ms, high_ms + spare_ms)
    if amplitude := plots.get("amplitude"):
        amplitude.set_ylim(0, 1.15 * max(1.0, *(abs(point.amplitude_uv or 0) for point in points)))
    if sectors := plots.get("sectors"):
        sectors.set_ylim(-5, 105)


def _draw(series: Series, plots: dict[str, Axes], style: dict[str, Any], paper: str) -> None:
    """A visit without a value breaks the line, and is shown by a cross on the time axis."""
    colour, points = style["color"], series.points
    days = dates.date2num([point.started.replace(tzinfo=None) for point in points])
    if shares := [100 * point.sectors[0] / point.sectors[1] for point in points if point.sectors]:
        plots["sectors"].plot(days, shares, **style)
        return
    if points[0].logmar is not None:
        plots["logmar"].plot(days, [point.logmar or 0.0 for point in points], **style)
        for day, point in zip(days, points, strict=True):
            if point.is_bound:
                plots["logmar"].annotate(" ≤", (day, point.logmar or 0), color=colour)
        return
    values = {
        "latency": [math.nan if p.latency_ms is None else p.latency_ms for p in points],
        "amplitude": [math.nan if p.amplitude_uv is None else abs(p.amplitude_uv) for p in points],
    }
    manual = [index for index, point in enumerate(points) if point.manual]
    for name in values.keys() & plots.keys():
        plots[name].plot(days, values[name], **style)
        for index in manual:
            plots[name].plot(days[index], values[name][index], **style, mfc=paper, ms=8)
    amplitude = plots["amplitude"]
    for day, point in zip(days, points, strict=True):
        if point.latency_ci_ms:
            plots["latency"].vlines(day, *point.latency_ci_ms, color=colour, linewidth=1)
        if point.amplitude_uv is None:
            size = 11 if series.eye == "right" else 7
            amplitude.plot(day, 0, "x", color=colour, ms=size, mew=2, clip_on=False, zorder=5)
        elif any(other.channel != point.channel for other in points):
            amplitude.annotate(
                point.channel,
                (day, abs(point.amplitude_uv)),
                xytext=(5, 5),
                textcoords="offset points",
                color=colour,
                fontsize=8,
                parse_math=False,
            )
