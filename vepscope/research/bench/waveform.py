"""A response as a table of `time_ms` and `uv`."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from acquisition.append_file import write_atomically
from acquisition.files.table import Table, parse_table
from acquisition.text import read_text
from acquisition.types import Floats
from vepscope.errors import VepscopeError

_MIN_POINTS = 5
_MIN_SPAN_MS = 5.0
FADE_MS = 20.0
_OTHER_UNIT = re.compile(r"(?<![a-zµμ])(s|sec|seconds?|[uµμ]s|[mn]?v|(milli)?volts?)\W*$")
_TIME = re.compile(r"time|latenc|tiempo|(?<![a-z])ms(?![a-z])")


def read_waveform(path: Path | str) -> tuple[Floats, Floats]:
    """Rising times in ms from the stimulus, and the µV at each. The steps may be uneven."""
    path = Path(path)
    table = parse_table(read_text(path), path)
    if table.warnings:
        raise VepscopeError(
            "{path} is damaged, so mend it first. {warnings}", path=path, warnings=table.warnings[0]
        )
    values = np.delete(table.values, list(table.empty_rows), axis=0)
    columns = [int(column) for column in np.flatnonzero(np.isfinite(values).any(axis=0))]
    if len(columns) != 2:
        raise VepscopeError(
            "{path} has {count} column(s) of numbers. A waveform has two: time_ms and uv.",
            path=path,
            count=len(columns),
        )
    values = values[:, _time_first(table, columns, path)]
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values).all(axis=1))) + 1
        raise VepscopeError(
            "Row {row} of the numbers in {path} lacks a value. Fill or delete it.",
            row=row,
            path=path,
        )
    if len(values) < _MIN_POINTS:
        raise VepscopeError(
            "{path} has {count} points. Give {min_points} or more.",
            path=path,
            count=len(values),
            min_points=_MIN_POINTS,
        )
    if np.all(np.diff(values[:, 0]) < 0):
        values = values[::-1]
    times_ms, uv = values.T
    if np.any(back := np.diff(times_ms) <= 0):
        raise VepscopeError(
            "The times in {path} do not rise after {times_ms:g} ms. Put time_ms in the first "
            "column, sort by it, and give each time once.",
            path=path,
            times_ms=times_ms[np.argmax(back)],
        )
    if np.ptp(times_ms) < _MIN_SPAN_MS:
        raise VepscopeError(
            "{path} spans only {ptp:g} ms. Give times in ms, not s.",
            path=path,
            ptp=np.ptp(times_ms),
        )
    if np.ptp(uv) == 0:
        raise VepscopeError("The waveform in {path} is flat. Check its second column.", path=path)
    return times_ms, uv


def as_response(
    times_ms: Floats, uv: Floats, fade_ms: float = FADE_MS
) -> Callable[[Floats], Floats]:
    """The µV at any time. Outside the table they fade to zero, since a step would ring."""
    padded_ms = np.concatenate([[times_ms[0] - fade_ms], times_ms, [times_ms[-1] + fade_ms]])
    padded_uv = np.pad(uv, 1)
    return lambda at_ms: np.interp(at_ms, padded_ms, padded_uv)


def write_waveform(path: Path, times_ms: Floats, uv: Floats) -> None:
    rows = (f"{time_ms:.4f},{value:.5f}\n" for time_ms, value in zip(times_ms, uv, strict=True))
    write_atomically(path, "".join(["time_ms,uv\n", *rows]).encode())


def _time_first(table: Table, columns: list[int], path: Path) -> list[int]:
    """Order the two columns by their headings, and refuse a heading in another unit."""
    rows = (table.dialect.split(line.casefold()) for line in reversed(table.above))
    cells = next((row for row in rows if len(row) > columns[1] and row[columns[1]]), None)
    if cells is None:
        return columns
    headings = [cells[column] for column in columns]
    for heading in headings:
        if _OTHER_UNIT.search(heading):
            raise VepscopeError(
                "The column {heading!r} of {path} is in another unit. Convert the waveform to ms "
                "and µV, and head the columns time_ms and uv.",
                heading=heading,
                path=path,
            )
    return columns[::-1] if _TIME.search(headings[1]) and not _TIME.search(headings[0]) else columns
