"""Recordings in text tables: plain CSV and TSV, workbooks, and amplifiers' own exports."""

from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import assemble, event_codes, event_label, rows_of
from acquisition.files.headings import Heading, read_heading
from acquisition.files.table import Table, parse_table
from acquisition.files.time_column import read_time_column, seconds_of_day, time_unit
from acquisition.files.vendor_text import as_plain_table
from acquisition.files.workbook import table_text
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Channel, Floats, Mark

# This many empty rows together are a drop-out rather than a spacer.
_DROP_OUT_ROWS = 4
_NO_EVENT = ("0", "n/a", "na", "nan", "none", "-")


def open_delimited(path: Path) -> Recording:
    notes: list[str] = []
    plain = as_plain_table(table_text(path, notes), path)
    table = parse_table(plain.text, path)
    table.warnings += notes
    heading = read_heading(table, path)
    heading.marks += plain.marks
    _read_stamps(table, heading)
    filled = [
        index
        for index, channel in enumerate(heading.channels)
        if channel.name or index in table.texts or not np.isnan(table.values[:, index]).all()
    ]
    if not filled:
        raise AcquisitionError("{path} holds no samples. Export it again.", path=path)
    columns = slice(filled[0], filled[-1] + 1)
    channels = heading.channels[columns]

    rows: slice | list[int] = slice(None)
    timing = None
    if heading.trust_times:
        timing = read_time_column(channels, table.values[:, columns], heading.sfreq_hz, path)
    if table.empty_rows:
        # Times tell lost samples from spacers: only without the former do they jump.
        full = [row for row in range(len(table.values)) if row not in table.empty_rows]
        closed_up = None
        if heading.trust_times:
            closed_up = read_time_column(
                channels, table.values[full, columns], heading.sfreq_hz, path
            )
        if closed_up and not (timing and len(timing.gaps) < len(closed_up.gaps)):
            rows, timing = full, closed_up
        elif timing is None and _is_double_spaced(table):
            rows = full
        elif timing is None:
            _check_empty_rows(table, path)
    values = table.values[rows, columns]

    marks, warnings, sfreq_hz = heading.marks, table.warnings, heading.sfreq_hz
    if timing is not None:
        channels[timing.column] = timing.channel
        marks, warnings, sfreq_hz = marks + timing.gaps, warnings + timing.warnings, timing.sfreq_hz
    elif any(c.name for c in channels) and (n_skipped := _n_empty_rows_on_top(table)):
        warnings.append(
            Message(
                "{n_skipped} empty row(s) above the first numbers are not read as samples. If "
                "they are lost ones, write NaN in their cells.",
                n_skipped=n_skipped,
            )
        )
    for column, cells in table.texts.items():
        index = column - columns.start
        if channels[index].kind == "trigger":
            marks += _text_marks(np.array(cells, dtype=object)[rows], values[:, index])
        elif channels[index].kind != "other":
            warnings.append(
                Message("Column {index} holds text, and is not read as a signal.", index=index + 1)
            )
        channels[index] = replace(channels[index], kind="other")
    warnings += _missing_warnings(channels, values)
    read = rows_of(values)
    recording = assemble(path, channels, sfreq_hz, len(values), read, marks, warnings=warnings)
    start_s, lost = (timing.start_s, timing.lost) if timing else (None, heading.lost)
    return replace(recording, start_s=start_s, lost=lost)


def _read_stamps(table: Table, heading: Heading) -> None:
    """The first column of dates and times becomes one of seconds, unless there is one already."""
    if not heading.trust_times or any(
        time_unit(channel) is not None and column not in table.texts
        for column, channel in enumerate(heading.channels)
    ):
        return
    for column, cells in sorted(table.texts.items()):
        if (times_s := seconds_of_day(cells)) is not None:
            table.values[:, column] = times_s
            heading.channels[column] = replace(heading.channels[column], unit="s", kind="other")
            del table.texts[column]
            return


def _n_empty_rows_on_top(table: Table) -> int:
    """Rows of empty cells between the headings and the numbers. Blank lines do not count."""
    rows = [table.dialect.split(line) for line in reversed(table.above) if line.strip(" ")]
    n_empty = len(list(takewhile(lambda cells: not any(cells), rows)))
    return n_empty if n_empty < len(rows) else 0


def _is_double_spaced(table: Table) -> bool:
    return list(table.empty_rows) == list(range(1, len(table.values), 2))


def _check_empty_rows(table: Table, path: Path) -> None:
    rows = np.array(list(table.empty_rows), dtype=int)
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        if 0 < len(run) < _DROP_OUT_ROWS:
            raise AcquisitionError(
                "Line {empty_rows} of {path} is an empty row, and no time column tells whether a "
                "sample was lost there. Delete the row, or write NaN in its cells if one was.",
                empty_rows=table.empty_rows[run[0]],
                path=path,
            )


def _text_marks(cells: np.ndarray, numbers: Floats) -> list[Mark]:
    """An event wherever a column of words, and perhaps some codes, takes a new value."""
    marks, previous = [], ""
    for sample, (cell, number) in enumerate(zip(cells, numbers, strict=True)):
        label = event_label(cell if np.isnan(number) else number)
        if cell and label != previous and label.lower() not in _NO_EVENT:
            marks += [Mark("stimulus", sample, code) for code in event_codes(label)]
        previous = label
    return marks


def _missing_warnings(channels: list[Channel], values: Floats) -> list[str]:
    signals = [index for index, channel in enumerate(channels) if channel.kind in ("eeg", None)]
    rows = np.flatnonzero(np.isnan(values)[:, signals].any(axis=1))
    if not len(rows):
        return []
    return [
        Message(
            "{count} row(s) have a missing value, first at sample {rows}.",
            count=len(rows),
            rows=rows[0],
        )
    ]
