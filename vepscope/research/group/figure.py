"""A study's figure: each table's latencies and SNRs, by channel and method."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from realtime.reading.flags import doubts
from vepscope.language import tr
from vepscope.research.group.study import Study, Table, flags_of, spread
from vepscope.research.group.text import measures_of, title_of

_MAX_TABLES = 24


def save_study(study: Study, path: Path) -> None:
    tables = study.tables[:_MAX_TABLES]
    with rc_context({"text.parse_math": False}):  # Names come from files.
        figure = Figure(figsize=(12, 3 * len(tables) + 1), layout="constrained")
        rows = figure.subplots(len(tables), 2, squeeze=False, sharey="col")
        for row, table in zip(rows, tables, strict=True):
            for axes, (name, label) in zip(row, measures_of(table.heading).items(), strict=True):
                _draw(axes, table, name, study.methods)
                axes.set_ylabel(label)
            flags = ", ".join(flags_of(table.cells))
            row[0].set_title(title_of(table.heading), loc="left", fontsize=10)
            row[1].set_title(flags and tr("Flags: {names}.", names=flags), loc="left", fontsize=9)
        keys = [Line2D([], [], color=f"C{at}", marker="s") for at in range(len(study.methods))]
        figure.legend(keys, study.methods, loc="outside upper center", ncols=5, frameon=False)
        legend = tr(
            "Squares and bars: mean and SD. Dots: people, hollow with a flag other than "
            "overlap. Below: how many of them have a value."
        )
        figure.supxlabel(legend, fontsize=10)
        figure.savefig(path, dpi=150)


def _draw(axes: Axes, table: Table, name: str, methods: tuple[str, ...]) -> None:
    channels = list(dict.fromkeys(cell.channel for cell in table.cells))
    width = 0.8 / len(methods)
    for (channel, method), cells in table.columns().items():
        at = methods.index(method)
        place, colour = channels.index(channel) - 0.4 + width * (at + 0.5), f"C{at}"
        mean, sd, count = spread(cells, name)
        below = axes.get_xaxis_transform()
        axes.text(place, 0.02, f"{count}/{len(cells)}", transform=below, ha="center", fontsize=8)
        if mean is not None:
            axes.errorbar(place + 0.2 * width, mean, sd, fmt="s", color=colour, capsize=3)
        for cell, shift in zip(cells, np.linspace(-0.3, 0, len(cells)), strict=True):
            if (value := getattr(cell, name)) is not None:
                fill = "none" if doubts(cell.flags) else colour
                axes.plot(place + shift * width, value, "o", color=colour, mfc=fill, markersize=4)
    axes.set_xticks(range(len(channels)), channels)
    axes.set(xlim=(-0.5, len(channels) - 0.5), ymargin=0.15)
    axes.grid(axis="y", alpha=0.3)
