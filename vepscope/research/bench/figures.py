"""The bench's plots."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullLocator

from vepscope.research.bench.compare import Comparison, Condition
from vepscope.research.bench.detection_study import Detection
from vepscope.research.bench.digitize import Digitized
from vepscope.research.bench.scores import SCORES, column, summarise
from vepscope.research.bench.tables import COLUMNS

_DPI = 110
_MAX_CONDITIONS = 24


def _colour(index: int) -> tuple[float, ...]:
    """Ten strong colours, then their pale twins."""
    return colormaps["tab20"]((2 * index + index // 10) % 20)


def save_comparison(comparison: Comparison, folder: Path) -> None:
    conditions = comparison.conditions[:_MAX_CONDITIONS]
    reference = "the truth" if comparison.input is None else "held-out sweeps"
    figure = Figure(figsize=(max(14, 1.5 * len(conditions)), 10), layout="constrained")
    *panels, key = figure.subplots(3, 4).ravel()
    for axes, (name, (_, _, title)) in zip(panels, COLUMNS.items(), strict=True):
        _draw_score(axes, name, title, conditions)
    key.axis("off")
    key.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.suptitle(f"Scored against {reference}. Large dots are means, and small ones trials.")
    figure.savefig(folder / "scores.png", dpi=_DPI)

    figure = Figure(figsize=(16, 3.6 * len(conditions) + 0.4), layout="constrained")
    rows = figure.subplots(len(conditions), 3, squeeze=False, width_ratios=(3, 2, 2))
    for (waves, image, spectra), condition in zip(rows, conditions, strict=True):
        _draw_waves(waves, condition, comparison.plan.window_ms, reference)
        _draw_sweeps(image, spectra, condition)
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside left upper", frameon=False)
    figure.savefig(folder / "waveforms.png", dpi=_DPI)


def _draw_score(axes: Axes, name: str, title: str, conditions: tuple[Condition, ...]) -> None:
    methods = list(conditions[0].scores)
    for index, method in enumerate(methods):
        places = np.arange(len(conditions)) + 0.8 * ((index + 0.5) / len(methods) - 0.5)
        trials = [condition.scores[method] for condition in conditions]
        means = [summarise(scores)[name] for scores in trials]
        axes.plot(places, means, "o", color=_colour(index), label=method, zorder=3)
        if name in SCORES:
            values = [column(scores, name) for scores in trials]
            axes.plot(places, values, ".", color=_colour(index), alpha=0.35, markersize=4)
    for place, condition in enumerate(conditions):
        if name == "latency_ms" and condition.true_latency_ms is not None:
            axes.plot([place - 0.45, place + 0.45], [condition.true_latency_ms] * 2, "k", lw=1)
        if place % 2:
            axes.axvspan(place - 0.5, place + 0.5, color="whitesmoke", zorder=0)
    slant: dict[str, Any] = {"rotation": 20, "ha": "right"} if len(conditions) > 1 else {}
    names = [_literal(condition.name) for condition in conditions]
    axes.set_xticks(range(len(conditions)), names, **slant)
    axes.set(xlim=(-0.5, len(conditions) - 0.5), title=title)


def _draw_waves(
    axes: Axes, condition: Condition, window_ms: tuple[float, float], reference: str
) -> None:
    inside = (condition.times_ms >= window_ms[0]) & (condition.times_ms <= window_ms[1])
    times_ms, reference_uv = condition.times_ms[inside], condition.reference_uv[inside]
    axes.plot(times_ms, reference_uv - reference_uv.mean(), "k", lw=2.5, label=reference)
    for index, (method, wave_uv) in enumerate(condition.waveforms_uv.items()):
        centred_uv = wave_uv[inside] - wave_uv[inside].mean()
        axes.plot(times_ms, centred_uv, color=_colour(index), lw=1.1, label=method)
    axes.set(title=f"{_literal(condition.name)}: first trial", xlabel="ms", ylabel="µV")


def _draw_sweeps(image: Axes, spectra: Axes, condition: Condition) -> None:
    times_ms, sweeps_uv = condition.times_ms, condition.sweeps_uv
    limit_uv = float(np.percentile(np.abs(sweeps_uv), 98))
    extent = (times_ms[0], times_ms[-1], len(sweeps_uv) + 0.5, 0.5)
    shown = image.imshow(
        sweeps_uv, "RdBu_r", aspect="auto", extent=extent, vmin=-limit_uv, vmax=limit_uv
    )
    image.figure.colorbar(shown, ax=image, label="µV")
    image.set(title=f"Its first {len(sweeps_uv)} sweeps", xlabel="ms", ylabel="sweep")

    frequencies_hz = np.fft.rfftfreq(len(times_ms), (times_ms[1] - times_ms[0]) / 1000)
    band = (frequencies_hz > 0) & (frequencies_hz <= (4000 if condition.is_brief else 80))
    taper = np.hanning(len(times_ms))
    lines = np.fft.rfft(sweeps_uv * taper)[:, band] * 2 / taper.sum()
    single_uv = np.sqrt(np.mean(np.abs(lines) ** 2, axis=0))
    spectra.semilogy(frequencies_hz[band], single_uv, color="grey", label="one sweep")
    spectra.semilogy(frequencies_hz[band], np.abs(lines.mean(axis=0)), "k", label="their average")
    spectra.set(title="Their spectra", xlabel="Hz", ylabel="µV")
    spectra.legend(frameon=False)


def save_detection(detection: Detection, path: Path) -> None:
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    sizes = sorted({row.n_sweeps for row in detection.results})
    for axes, name in zip(panels, ("accuracy", "auc", "sensitivity", "specificity"), strict=True):
        axes.axhline(0.5, color="lightgrey")
        for index, classifier in enumerate(detection.design.classifiers):
            rows = [row for row in detection.results if row.classifier == classifier]
            values = [getattr(row, name) for row in rows]
            style = "o-" if index < 20 else "s-"
            axes.plot(sizes, values, style, color=_colour(index), markersize=4, label=classifier)
            if getattr(rows[0], f"shuffled_{name}", None) is not None:
                chance = [getattr(row, f"shuffled_{name}") for row in rows]
                axes.plot(sizes, chance, ":", color=_colour(index))
        axes.set(xscale="log", title="AUC" if name == "auc" else name.capitalize())
        axes.set_xticks(sizes, map(str, sizes))
        axes.xaxis.set_minor_locator(NullLocator())
    panels[0].set_ylim(top=1.01)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.suptitle(_literal(detection.title()))
    dotted = ". Dotted: with shuffled labels" if detection.design.n_shuffles else ""
    figure.supxlabel(f"Sweeps in an average{dotted}")
    figure.savefig(path, dpi=_DPI)


def save_digitized(found: Digitized, path: Path) -> None:
    """The picture with what was taken from it, so that a wrong axis or a stray path shows."""
    figure = Figure(figsize=(14, 5), layout="constrained")
    picture, wave = figure.subplots(1, 2)
    height, width = np.array(found.rgb.shape[:2]) * found.shrunk_by
    picture.imshow(found.rgb.round().clip(0, 255).astype(np.uint8), extent=(0, width, height, 0))
    left, top, right, bottom = found.box
    picture.add_patch(
        Rectangle((left, top), right - left, bottom - top, fill=False, color="magenta")
    )
    up = (found.uv - found.range_uv[0]) / (found.range_uv[1] - found.range_uv[0])
    across = np.interp(found.times_ms, found.time_range_ms, (left, right))
    picture.plot(across, bottom + up * (top - bottom), color="magenta", lw=0.9, dashes=(4, 3))
    picture.set(title="The ranges were applied at the sides of the magenta box", xlabel="pixels")
    wave.plot(found.times_ms, found.uv, color="#30343a")
    wave.set(title="The waveform, positive up", xlabel="ms", ylabel="µV", xlim=found.time_range_ms)
    wave.grid(alpha=0.3)
    figure.savefig(path, dpi=_DPI)


def _literal(text: str) -> str:
    """Names come from files, and Matplotlib would read a dollar sign as mathematics."""
    return text.replace("$", r"\$")
