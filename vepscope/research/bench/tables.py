"""A comparison as text, JSON and CSV."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from acquisition.append_file import write_atomically
from vepscope.research.bench.compare import Comparison, Condition
from vepscope.research.bench.scores import paired_tests, summarise
from vepscope.version import __version__

# For each score: its heading and format in the table, and the title of its plot.
COLUMNS = {
    "snr_db": ("SNR dB", ".1f", "SNR (dB)"),
    "error_uv": ("error µV", ".2f", "RMS error (µV)"),
    "correlation": ("r", ".3f", "Correlation"),
    "gain": ("gain", ".2f", "Gain (1 keeps the size)"),
    "artefact_ratio": ("artefact", ".2f", "Artefact ratio"),
    "latency_ms": ("latency ms", ".1f", "Latency (ms)"),
    "latency_sd_ms": ("SD", ".1f", "SD of latency (ms)"),
    "latency_cv_percent": ("CV %", ".1f", "CV of latency (%)"),
    "ccr": ("CCR", ".2f", "CCR"),
    "sdr": ("SDR", ".1f", "SDR"),
    "nrr_uv": ("NRR µV", ".2f", "NRR (µV)"),
}
_FINER = {"error_uv": ".3f", "nrr_uv": ".3f", "latency_ms": ".2f", "latency_sd_ms": ".2f"}


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    conditions = [
        {
            "name": condition.name,
            "n_sweeps": condition.n_sweeps,
            "true_latency_ms": condition.true_latency_ms,
            "methods": {name: summarise(scores) for name, scores in condition.scores.items()},
            "tests": [asdict(test) for test in paired_tests(condition.scores)],
        }
        for condition in comparison.conditions
    ]
    return {
        "format_version": 1,
        "software_version": __version__,
        "input": comparison.input,
        "reference": "truth" if comparison.input is None else "held-out sweeps",
        **asdict(comparison.plan),
        "warnings": list(comparison.warnings),
        "conditions": _plain(conditions),
    }


def describe_comparison(comparison: Comparison) -> str:
    blocks = [_describe(condition, comparison) for condition in comparison.conditions]
    legend = "Means over the trials. p: Wilcoxon's test of the error against the first row's."
    return "\n\n".join([*blocks, "\n".join([legend, *(f"Note: {w}" for w in comparison.warnings)])])


def write_tables(comparison: Comparison, folder: Path) -> None:
    """table.csv has the means, trials.csv every trial, and tests.csv every pair of methods."""
    tables: dict[str, list[dict[str, Any]]] = {"table": [], "trials": [], "tests": []}
    for condition in comparison.conditions:
        where = {"condition": condition.name}
        tables["tests"] += [where | asdict(test) for test in paired_tests(condition.scores)]
        for method, scores in condition.scores.items():
            row = where | {"method": method}
            tables["table"].append({**row, "n_sweeps": condition.n_sweeps, **summarise(scores)})
            tables["trials"] += [
                {**row, "trial": n, **asdict(one)} for n, one in enumerate(scores, 1)
            ]
    for name, rows in tables.items():
        text = io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]) if rows else ["condition"])
        writer.writeheader()
        writer.writerows(_plain(rows))
        # The byte-order mark tells a spreadsheet that this is UTF-8.
        write_atomically(folder / f"{name}.csv", text.getvalue().encode("utf-8-sig"))


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def _describe(condition: Condition, comparison: Comparison) -> str:
    summaries = {name: summarise(scores) for name, scores in condition.scores.items()}
    order = sorted(summaries, key=lambda name: summaries[name]["error_uv"])
    p_values = {
        frozenset((test.better, test.worse)): f"{test.p_value:.3f}"
        for test in paired_tests(condition.scores)
        if test.score == "error_uv"
    }
    styles = {key: style for key, (_, style, _) in COLUMNS.items()}
    styles |= _FINER if condition.is_brief else {}
    rows = [["method", *(heading for heading, _, _ in COLUMNS.values()), "p"]]
    for name in order:
        values = ((summaries[name][key], style) for key, style in styles.items())
        cells = [
            "-" if math.isnan(value) else format(value, f"z{style}") for value, style in values
        ]
        rows.append([name, *cells, p_values.get(frozenset((order[0], name)), "")])
    trials = "signals" if comparison.input is None else "parts"
    title = (
        f"{condition.name}: {comparison.plan.n_trials} {trials} of {condition.n_sweeps:.0f} sweeps"
    )
    if condition.true_latency_ms is None:
        title += ", scored against held-out sweeps"
    elif not math.isnan(condition.true_latency_ms):
        title += f", true latency {condition.true_latency_ms:{styles['latency_ms']}} ms"
    return f"{title}\n{aligned(rows)}"


def _plain(value: Any) -> Any:
    """With None for NaN, which JSON lacks."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return None if math.isnan(value) else float(f"{value:.6g}")
    return value
