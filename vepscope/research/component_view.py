"""Show what a method split each average into, and which parts it kept."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure, SubFigure

from realtime.results import Components, Result
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.findings import Analysis, title_of

_KEPT, _DROPPED = "#1f6aa5", "#a8adb4"
_MAX_RESULTS = 6


def _split(analysis: Analysis) -> list[tuple[Result, Components]]:
    split = [(result, result.components) for result in analysis.results if result.components]
    if not split:
        raise VepscopeError(
            "There are no components to show. They need sweeps, and a --method from: fastica, "
            "amuse, sobi, wavelet, emd, eemd, eemd-sobi, filter-bank."
        )
    return split


def _rows(components: Components) -> Iterator[dict[str, Any]]:
    for index, name in enumerate(components.names):
        ratio = float(components.power_ratios[index])
        yield {
            "number": index + 1,
            "name": name,
            "kept": index + 1 in components.kept,
            "rms_uv": float(np.sqrt(np.mean(components.waves_uv[index] ** 2))),
            "power_ratio": ratio if math.isfinite(ratio) else None,
            "waveform_uv": components.waves_uv[index].tolist(),
        }


def components_json(analysis: Analysis) -> dict[str, Any]:
    """As `analyze`, with a list of `components` in each result."""
    _split(analysis)
    content = analysis.to_json()
    for stored, result in zip(content["results"], analysis.results, strict=True):
        stored["components"] = list(_rows(result.components)) if result.components else []
    return content


def describe_components(analysis: Analysis) -> str:
    lines = [analysis.input + " (simulated)" * analysis.simulated]
    for result, components in _split(analysis):
        lines += ["", _title(result), "   #  Kept  RMS µV  Power/noise"]
        for row in _rows(components):
            ratio = "" if row["power_ratio"] is None else f"{row['power_ratio']:.1f}"
            kept = "yes" if row["kept"] else "no"
            lines.append(
                f"  {row['number']:2}  {kept:4}  {row['rms_uv']:6.2f}  {ratio:>11}  {row['name']}"
            )
        lines.append(f"  This is --components {','.join(map(str, components.kept))}")
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in analysis.warnings)])


def save_components_figure(analysis: Analysis, path: Path) -> None:
    split = _split(analysis)
    if len(split) > _MAX_RESULTS:
        raise VepscopeError(
            "--plot draws up to {max_results} results, and there are {count}. Choose one --event.",
            max_results=_MAX_RESULTS,
            count=len(split),
        )
    n_rows = max(len(components.names) for _, components in split)
    figure = Figure(figsize=(6 * len(split), 3 + 0.75 * n_rows), layout="constrained")
    for column, pair in zip(figure.subfigures(1, len(split), False)[0], split, strict=True):
        _draw(column, *pair)
    figure.savefig(path, dpi=120)


def _title(result: Result) -> str:
    verdict = "a response" if result.response_present else "no response detected"
    return f"{title_of(result)} (channel {result.channel}, {result.method}): {verdict}"


def _draw(figure: SubFigure, result: Result, components: Components) -> None:
    n_rows = len(components.names)
    top, *rows = figure.subplots(n_rows + 1, sharex=True, height_ratios=[3, *[1] * n_rows])
    top.plot(result.times_ms, result.mean_uv, color="grey", linewidth=0.8, label="plain mean")
    top.plot(result.times_ms, result.waveform_uv, color=_KEPT, label="those kept")
    top.legend(frameon=False, fontsize=8)
    top.set_title(_title(result), loc="left", fontsize=10, parse_math=False)
    top.set_ylabel("µV")
    limit_uv = 1.1 * np.abs(components.waves_uv).max() or 1.0
    for axes, row in zip(rows, _rows(components), strict=True):
        axes.plot(result.times_ms, row["waveform_uv"], color=_KEPT if row["kept"] else _DROPPED)
        axes.set_ylim(-limit_uv, limit_uv)
        ratio = "" if row["power_ratio"] is None else f"\n{row['power_ratio']:.1f} × noise"
        label = f"{row['number']}: {row['name']}\n{'kept' if row['kept'] else 'left out'}{ratio}"
        axes.text(1.01, 0.5, label, transform=axes.transAxes, va="center", fontsize=8)
    for axes in (top, *rows):
        axes.margins(x=0)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    rows[-1].set_xlabel("Time (ms)")
