"""A table of numbers in a text file, with whatever stands above it."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.cells import (
    Dialect,
    drop_empty_end,
    is_comment,
    is_numeric,
    n_filled,
    table_lines,
)
from acquisition.files.table_layout import Layout, find_layout, first_row
from acquisition.limits import check_signal, check_unpacked
from acquisition.messages import Message
from acquisition.types import Floats

_BLOCK_LINES = 8192


@dataclass(kw_only=True)
class Table:
    """The rows of a table.

    Attributes
    ----------
    above : the lines before the first row of numbers: titles, comments and headings.
    values : (n_rows, n_columns); NaN where a cell is missing or its column holds text.
    texts : the cells of each column that holds text.
    empty_rows : the line number of each row, by index, that has no cell filled in. Only the
        caller can tell a lost sample from a spacer.
    """

    dialect: Dialect
    above: list[str]
    values: Floats
    texts: dict[int, list[str]]
    empty_rows: dict[int, int]
    warnings: list[str]


def parse_table(text: str, path: Path) -> Table:
    """Parse text with `\\n` line ends. `path` is for messages."""
    lines = table_lines(text, path)
    layout = find_layout(lines, path)
    first = first_row(lines, layout, path)
    above = lines[:first]
    if above:
        # A column that is seldom filled in may show in the heading alone.
        n_headings = n_filled(layout.dialect.split(above[-1]))
        if layout.dialect.separator and not is_comment(above[-1]):
            layout = replace(layout, n_columns=max(layout.n_columns, n_headings))
    check_signal(path, layout.n_columns - 1)  # A trailing separator adds a column.
    # A few wide rows among many empty ones would be padded out of all proportion.
    if (n_bytes := 8 * layout.n_columns * (len(lines) - first)) > 100 * len(text):
        check_unpacked(path, n_bytes)
    parser = _RowParser(layout, path)
    if len(lines) > first + 1 and not parser.is_whole(layout.dialect.split(lines[-1])):
        parser.warnings.append(
            Message(
                "The last line, {count}, is cut short or is not a row of numbers. It is left out.",
                count=len(lines),
            )
        )
        lines.pop()
        drop_empty_end(lines)
    for start in range(first, len(lines), _BLOCK_LINES):
        parser.add(lines[start : start + _BLOCK_LINES], start + 1)
    return parser.table(above)


class _RowParser:
    """Takes blocks of lines: by NumPy's parser where they are regular, else cell by cell."""

    def __init__(self, layout: Layout, path: Path) -> None:
        self.warnings: list[str] = []
        self._layout = layout
        self._path = path
        self._blocks: list[Floats] = []
        self._n_rows = 0
        self._texts: dict[int, dict[int, str]] = {column: {} for column in layout.text_columns}
        self._empty_rows: dict[int, int] = {}
        self._short_lines: list[int] = []

    def is_whole(self, cells: list[str]) -> bool:
        layout = self._layout
        return len(cells) >= layout.n_filled and all(
            layout.dialect.number(cell) is not None
            for column, cell in enumerate(cells[: layout.n_filled])
            if column not in layout.text_columns
        )

    def add(self, lines: list[str], first_line_number: int) -> None:
        block = self._parse_regular(lines)
        if block is None:
            block = self._parse_cells(lines, first_line_number)
        self._blocks.append(block)
        self._n_rows += len(block)

    def table(self, above: list[str]) -> Table:
        if self._short_lines:
            self.warnings.append(
                Message(
                    "{count} row(s) have too few cells, first on line {short_lines}. Their "
                    "samples are marked as missing.",
                    count=len(self._short_lines),
                    short_lines=self._short_lines[0],
                )
            )
        texts = {
            column: [cells.get(row, "") for row in range(self._n_rows)]
            for column, cells in self._texts.items()
        }
        values = np.concatenate(self._blocks)
        values[np.isinf(values)] = np.nan
        return Table(
            dialect=self._layout.dialect,
            above=above,
            values=values,
            texts=texts,
            empty_rows=self._empty_rows,
            warnings=self.warnings,
        )

    def _parse_regular(self, lines: list[str]) -> Floats | None:
        layout = self._layout
        separator = layout.dialect.separator
        if layout.dialect.decimal == ",":
            text = "\n".join(lines)
            if "." in text or separator == "," or layout.text_columns:
                return None
            lines = text.replace(",", ".").split("\n")
        if not lines[0].strip():
            return None
        columns = None
        if separator:
            n_cells = lines[0].count(separator) + 1
            n_used = n_filled(lines[0].split(separator))
            if n_cells > n_used or layout.text_columns:
                ending = separator * (n_cells - n_used)
                if not all(
                    line.count(separator) == n_cells - 1 and line.endswith(ending) for line in lines
                ) or (layout.text_columns and any('"' in line for line in lines)):
                    return None
                columns = [c for c in range(n_used) if c not in layout.text_columns]
        elif layout.text_columns:
            return None
        try:
            numbers = np.loadtxt(
                lines, delimiter=separator, usecols=columns, comments=None, quotechar='"', ndmin=2
            )
        except ValueError:
            return None
        if columns is None:
            columns, n_used = list(range(numbers.shape[1])), numbers.shape[1]
        if len(numbers) != len(lines) or not layout.n_filled <= n_used <= layout.n_columns:
            return None
        block = np.full((len(lines), layout.n_columns), np.nan)
        block[:, columns] = numbers
        for column in layout.text_columns & set(range(n_used)):
            cells = (line.split(separator)[column].strip() for line in lines)
            self._texts[column].update(enumerate(cells, self._n_rows))
        return block

    def _parse_cells(self, lines: list[str], first_line_number: int) -> Floats:
        layout = self._layout
        rows: list[list[float]] = []
        for line_number, line in enumerate(lines, first_line_number):
            is_blank = not line.strip() and (layout.dialect.separator or "\n") not in line
            if is_blank and layout.n_columns > 1:
                continue
            cells = layout.dialect.split(line)
            if is_comment(line):
                if not self._is_hidden_row(cells):
                    continue
                cells[0] = "NaN"
            row = [math.nan] * layout.n_columns
            index = self._n_rows + len(rows)
            if not any(cells):
                self._empty_rows[index] = line_number
            elif any(cells[layout.n_columns :]):
                raise AcquisitionError(
                    "Line {line_number} of {path} has {n_filled} cells where {n_columns} are "
                    "expected. Mend the line, or name every column in a first row.",
                    line_number=line_number,
                    path=self._path,
                    n_filled=n_filled(cells),
                    n_columns=layout.n_columns,
                )
            elif len(cells) < layout.n_filled and any(map(is_numeric, cells)):
                # There is no telling which of its cells went missing.
                self._short_lines.append(line_number)
            else:
                for column, cell in enumerate(cells[: layout.n_columns]):
                    row[column] = self._value(cell, index, column, line_number)
            rows.append(row)
        return np.array(rows).reshape(-1, layout.n_columns)

    def _is_hidden_row(self, cells: list[str]) -> bool:
        """Whether a sample is behind `#`: commented out, or too wide for a spreadsheet's column."""
        first = cells[0].lstrip("#%/ ")
        is_value = is_numeric(first) or (not first and cells[0].startswith("##"))
        return is_value and self.is_whole(["0", *cells[1:]])

    def _value(self, cell: str, row: int, column: int, line_number: int) -> float:
        value = self._layout.dialect.number(cell)
        is_sparse = column >= self._layout.n_filled
        if column in self._texts or (is_sparse and value is None):
            self._texts.setdefault(column, {})[row] = cell
            return math.nan if value is None else value
        if value is None:
            raise AcquisitionError(
                "Line {line_number} of {path} has {cell!r} in column {column}, which is not a "
                "number as the others are written. Mend it, or write NaN for a lost sample.",
                line_number=line_number,
                path=self._path,
                cell=cell[:40],
                column=column + 1,
            )
        return value
