"""Analyses as a Matplotlib figure."""

import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from realtime.peaks import is_crest
from realtime.results import Result
from vepscope.drawing.colours import ON_PAPER
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.interface.findings import Analysis, title_of

_MAX_TRACES = 24


def draw_analyses(
    analyses: Sequence[Analysis], new_figure: Callable[..., Figure] = Figure
) -> Figure:
    if own := next((each for each in analyses if each.paradigm.figure), None):
        if len(analyses) > 1:
            raise VepscopeError(
                "--plot draws a {name} test alone. Give one input.", name=own.paradigm.name
            )
        return _own_figure(own, new_figure(figsize=(8.4, 9.6)))
    traces = [(analysis, result) for analysis in analyses for result in analysis.results]
    if not traces:
        raise VepscopeError("There is nothing to draw, since no sweep has been averaged.")
    if len(traces) > _MAX_TRACES:
        raise VepscopeError(
            "--plot draws from 1 to {max_traces} traces, and there are {count}. Choose fewer "
            "inputs, or one --event.",
            max_traces=_MAX_TRACES,
            count=len(traces),
        )
    n_columns = min(2, len(traces))
    n_rows = -(-len(traces) // n_columns)
    figure = new_figure(figsize=(7 * n_columns, 4.4 * n_rows + 0.4), layout="constrained")
    first = None
    for number, (analysis, result) in enumerate(traces, start=1):
        axes = figure.add_subplot(n_rows, n_columns, number, sharey=first)
        first = first or axes
        _draw(axes, analysis, result)
    figure.supxlabel(
        "Positive up. The band is ±1.96 standard errors; intervals are 95%. "
        "A measurement, not a diagnosis.",
        fontsize=8,
        color="dimgrey",
    )
    return figure


def _own_figure(analysis: Analysis, figure: Figure) -> Figure:
    part = analysis.paradigm.figure
    assert part
    _, body, foot = figure.subfigures(3, 1, squeeze=False, height_ratios=(0.03, 0.8, 0.17))[:, 0]
    notes = [*part.draw(body, analysis), text.describe_settings(analysis), *analysis.warnings]
    foot.set_facecolor("none")  # The maps' key hangs into it.
    caption = "\n".join(textwrap.fill(note, 140) for note in notes)
    foot.text(0.03, 0.85, caption, va="top", fontsize=7.5, parse_math=False)
    figure.suptitle(_name(analysis), x=0.03, y=0.99, ha="left", parse_math=False)
    return figure


def _name(analysis: Analysis) -> str:
    return Path(analysis.input).name + " (simulated)" * analysis.simulated


def _draw(axes: Axes, analysis: Analysis, result: Result) -> None:
    colour = ON_PAPER[result.eye]
    times_ms, wave_uv = result.times_ms, result.waveform_uv
    band_uv = 1.96 * result.noise_uv if result.noise_uv.size else 0 * wave_uv  # None is known.
    axes.axhline(0, color="lightgrey", linewidth=0.8)
    axes.axvline(0, color="lightgrey", linewidth=0.8)
    axes.fill_between(
        times_ms, wave_uv - band_uv, wave_uv + band_uv, color=colour, alpha=0.15, lw=0
    )
    axes.plot(times_ms, wave_uv, color=colour, label=result.method)
    if result.method != "mean":
        axes.plot(times_ms, result.mean_uv, color="grey", linewidth=0.7, label="plain mean")
        axes.legend(frameon=False, fontsize=8, loc="upper right")
    for name, peak in result.peaks.items():
        height_uv = float(np.interp(peak.latency_ms, times_ms, wave_uv))
        if peak.latency_ci_ms:
            axes.plot(peak.latency_ci_ms, [height_uv] * 2, color="black", linewidth=1)
        axes.plot(peak.latency_ms, height_uv, "o", color="black", markersize=4)
        axes.annotate(
            f"{name} {peak.latency_ms:.{text.latency_digits(peak.latency_ms)}f}",
            (peak.latency_ms, height_uv),
            xytext=(0, 9 if is_crest(times_ms, wave_uv, peak.latency_ms) else -16),
            textcoords="offset points",
            ha="center",
            fontsize=9,
        )
    title = f"{_name(analysis)}: {title_of(result)}, channel {result.channel}"
    axes.set_title(f"{title}\n{text.describe_finding(result)}", loc="left", parse_math=False)
    notes = [text.describe_sweeps(result), text.describe_quality(result)]
    notes += [text.describe_settings(analysis), *result.warnings]
    caption = "\n".join(textwrap.fill(note, 90) for note in notes if note)
    axes.set_xlabel(f"Time (ms)\n\n{caption}", fontsize=9, parse_math=False)
    axes.set_ylabel("µV")
    axes.margins(x=0, y=0.12)
    axes.spines[["top", "right"]].set_visible(False)
