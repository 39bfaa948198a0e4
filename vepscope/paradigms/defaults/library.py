"""An analysis for a program or a notebook: as a figure, a data frame, MNE's objects and text."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from realtime.results import Result
from vepscope.errors import VepscopeError, naming_arguments
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.interface.findings import Analysis

_HEADINGS = ("Eye", "Condition", "Channel", "Sweeps", "Finding")
_MAX_ROWS = 8


@naming_arguments
def plot(analysis: Analysis) -> Any:
    from matplotlib import pyplot

    from vepscope.paradigms.defaults.plot import draw_analyses

    return draw_analyses([analysis], pyplot.figure)


def to_data_frame(analysis: Analysis, table: str | None) -> Any:
    import pandas

    tables = analysis.paradigm.tables.TABLES
    if table is not None and table not in tables:
        raise VepscopeError("Choose `table` from: {names}.", names=", ".join(tables))
    return pandas.DataFrame(tables[table or next(iter(tables))](analysis.to_json()))


def to_evoked(analysis: Analysis, trace: str, montage: Any) -> list[Any]:
    if trace not in ("estimate", "mean"):
        raise VepscopeError('`trace` must be "estimate" or "mean".')
    if not analysis.paradigm.has_sweeps:
        raise VepscopeError("This test has no averages. Use `to_data_frame` for its findings.")
    montage = montage or analysis.montage or "standard_1005"
    return [_evoked(analysis, r, trace, montage) for r in analysis.results if r.times_ms.size]


def _evoked(analysis: Analysis, result: Result, trace: str, montage: Any) -> Any:
    import mne

    waves_uv = {result.channel: result.waveform_uv}
    if trace == "mean":
        waves_uv = {each.channel: each.mean_uv for each in result.by_channel}
        waves_uv[result.channel] = result.mean_uv
    info = mne.create_info(list(waves_uv), 1000 / np.diff(result.times_ms).mean(), "eeg")
    if result.p_value is not None:  # A stored average does not say its sweeps.
        info["bads"] = [
            c.channel for c in result.by_channel if not c.n_sweeps and c.channel in waves_uv
        ]
    info["description"] = f"Reported channel: {result.channel}. {text.describe_settings(analysis)}"
    with info._unlock():  # MNE has no public way to say that data come filtered.
        info["highpass"], info["lowpass"] = analysis.band_hz
    info.set_montage(montage, match_case=False, on_missing="ignore", verbose="error")
    name = "/".join(filter(None, [result.eye, result.condition]))
    volts = 1e-6 * np.array(list(waves_uv.values()))
    evoked = mne.EvokedArray(volts, info, comment=name, nave=result.n_sweeps or 1, verbose="error")
    # MNE would round `tmin` to a sample, and so move every latency.
    return evoked.shift_time(result.times_ms[0] / 1000, relative=False)


def to_text(analysis: Analysis) -> str:
    rows = [f"  {', '.join(filter(None, row[:3]))}: {row[4]}" for row in _rows(analysis)]
    if len(rows) > _MAX_ROWS:
        rows[_MAX_ROWS:] = [f"  and {len(rows) - _MAX_ROWS} more"]
    head = f"<Analysis of {_name(analysis)}, {len(analysis.warnings)} warning(s)"
    return "\n".join([head, *rows]) + ">"


def to_html(analysis: Analysis) -> str:
    def tagged(tag: str, cells: Any) -> str:
        return "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)

    rows = [tagged("th", _HEADINGS), *(tagged("td", row) for row in _rows(analysis))]
    return (
        f"<div>{tagged('b', [_name(analysis)])}{tagged('p', [text.describe_settings(analysis)])}"
        f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>"
        f"<ul>{tagged('li', analysis.warnings)}</ul></div>"
    )


def _rows(analysis: Analysis) -> list[tuple[str, str, str, str, str]]:
    return analysis.paradigm.text.summary(analysis)


def _name(analysis: Analysis) -> str:
    about = [
        analysis.paradigm.name or analysis.kind,
        *(["simulated"] if analysis.simulated else []),
    ]
    return f"{Path(analysis.input).name.strip('<>')} ({', '.join(about)})"
