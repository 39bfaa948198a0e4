"""A table of numbers in a text file, with whatever stands above it."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.cells import Dialect, find_decimal, find_separator, is_comment, is_numeric
from acquisition.types import Floats

_SAMPLE_LINES = 200
_BLOCK_LINES = 8192
# Meant as a number, such as `(1.5)` or `1.5 s`. A column of these is an error, not text.
_SPOILT_NUMBER = re.compile(r"\W*\d+[.,]\d+(e[+-]?\d+)?\D{0,6}", re.IGNORECASE)


@dataclass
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
    empty_rows: dict[int, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Layout:
    dialect: Dialect
    # Cells in a usual row, up to the last that is filled in.
    n_filled: int
    n_columns: int
    text_columns: frozenset[int]


def parse_table(text: str, path: Path) -> Table:
    """Parse text with `\\n` line ends. `path` is for messages."""
    lines = text.split("\n")
    while lines and not lines[-1].strip(' \t,;|"'):
        lines.pop()
    layout = _find_layout(lines, path)
    first = _first_row(lines, layout, path)
    above = lines[:first]
    if above:
        # A column that is seldom filled in may show in the heading alone.
        n_headings = _n_filled(layout.dialect.split(above[-1]))
        if layout.dialect.separator and not is_comment(above[-1]):
            n_columns = max(layout.n_columns, n_headings)
            layout = _Layout(layout.dialect, layout.n_filled, n_columns, layout.text_columns)
    parser = _RowParser(layout, path)
    if len(lines) > first + 1 and not parser.is_whole(lines[-1]):
        parser.warnings.append(
            f"The last line, {len(lines)}, is cut short or is not a row of numbers. It is left out."
        )
        lines.pop()
        while not lines[-1].strip(' \t,;|"'):
            lines.pop()
    for start in range(first, len(lines), _BLOCK_LINES):
        parser.add(lines[start : start + _BLOCK_LINES], start + 1)
    return parser.table(above)


def _find_layout(lines: list[str], path: Path) -> _Layout:
    # Lines spread over the file, with the top, where the headings are, left out.
    top = min(len(lines) // 2, 100)
    stride = max((len(lines) - top) // _SAMPLE_LINES, 1) | 1
    sample = [
        line for line in lines[top::stride] if re.search(r"\d", line) and not is_comment(line)
    ]
    separator = find_separator(sample)
    if separator == "," and _is_one_column(sample, lines[:top], path):
        separator = ";"
    rows = [Dialect(separator).split(line) for line in sample]
    rows = [row for row in rows if any(map(is_numeric, row))]
    if not rows:
        raise AcquisitionError(
            f"{path} holds no table of numbers. Export the recording with a row for each sample "
            "and a column for each channel."
        )
    decimal = find_decimal([cell for row in rows for cell in row], separator)
    if decimal is None:
        raise AcquisitionError(
            f"In {path}, the commas in numbers may be decimal marks or separate thousands. "
            "Save it with decimal points and no thousands separators."
        )
    dialect = Dialect(separator, decimal)
    n_numbers: Counter[int] = Counter()
    n_texts: Counter[int] = Counter()
    for row in rows:
        for column, cell in enumerate(row):
            if is_numeric(cell) or _SPOILT_NUMBER.fullmatch(cell):
                n_numbers[column] += 1
            elif dialect.number(cell) is None:
                n_texts[column] += 1
    return _Layout(
        dialect,
        Counter(map(_n_filled, rows)).most_common(1)[0][0],
        Counter(map(len, rows)).most_common(1)[0][0],
        frozenset(column for column in n_texts if n_texts[column] > n_numbers[column]),
    )


def _is_one_column(sample: list[str], top: list[str], path: Path) -> bool:
    """Whether lines such as `12,5` are one number each rather than two."""
    pattern = re.compile(r"\s*(-?\d+)(?:,(\d+(?:e[+-]?\d+)?))?\s*", re.IGNORECASE)
    matches = [pattern.fullmatch(line) for line in sample]
    if not all(matches):
        return False
    pairs = [(match[1], match[2] or "") for match in matches if match]
    if any(whole == "-0" or re.match(r"0\d|\d+[eE]", part) for whole, part in pairs):
        return True
    headings = [line for line in top if line.strip() and not pattern.fullmatch(line)]
    if headings and "," in headings[-1]:
        return False
    if len({part for _, part in pairs}) <= max(len(pairs) / 10, 4):
        return False
    raise AcquisitionError(
        f"Lines such as {sample[0].strip()!r} in {path} may be two whole numbers or one with a "
        "decimal comma. Name the two columns in a first row, or save it with decimal points."
    )


def _first_row(lines: list[str], layout: _Layout, path: Path) -> int:
    for index, line in enumerate(lines):
        if is_comment(line):
            continue
        cells = layout.dialect.split(line)
        numbers = [c for i, c in enumerate(cells) if i not in layout.text_columns and c]
        values = [layout.dialect.number(cell) for cell in numbers]
        n_measured = sum(is_numeric(cell) and not cell.isdecimal() for cell in numbers)
        n_usual = layout.n_filled - len(layout.text_columns)
        if None in values:
            # A first row with a bad cell must be reported, not taken for the headings.
            if n_measured and len(numbers) >= max(n_usual, 2 * values.count(None)):
                return index
            continue
        # One whole number alone in a wide row is a title, such as a year.
        is_title = len(values) == 1 and n_usual > 2
        # Dashes alone are a row of units.
        has_values = any(cell != "-" for cell in numbers)
        if n_measured or (has_values and len(cells) >= layout.n_filled and not is_title):
            return index
    raise AcquisitionError(f"{path} holds no complete row of numbers. Export it again.")


def _n_filled(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


class _RowParser:
    """Takes blocks of lines: by NumPy's parser where they are regular, else cell by cell."""

    def __init__(self, layout: _Layout, path: Path) -> None:
        self.warnings: list[str] = []
        self._layout = layout
        self._path = path
        self._blocks: list[Floats] = []
        self._n_rows = 0
        self._texts: dict[int, dict[int, str]] = {column: {} for column in layout.text_columns}
        self._empty_rows: dict[int, int] = {}
        self._short_lines: list[int] = []

    def is_whole(self, line: str) -> bool:
        layout = self._layout
        cells = layout.dialect.split(line)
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
                f"{len(self._short_lines)} row(s) have too few cells, first on line "
                f"{self._short_lines[0]}. Their samples are marked as missing."
            )
        texts = {
            column: [cells.get(row, "") for row in range(self._n_rows)]
            for column, cells in self._texts.items()
        }
        values = np.concatenate(self._blocks)
        values[np.isinf(values)] = np.nan
        return Table(self._layout.dialect, above, values, texts, self._empty_rows, self.warnings)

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
            n_filled = _n_filled(lines[0].split(separator))
            if n_cells > n_filled or layout.text_columns:
                ending = separator * (n_cells - n_filled)
                if not all(
                    line.count(separator) == n_cells - 1 and line.endswith(ending) for line in lines
                ) or (layout.text_columns and any('"' in line for line in lines)):
                    return None
                columns = [c for c in range(n_filled) if c not in layout.text_columns]
        elif layout.text_columns:
            return None
        try:
            numbers = np.loadtxt(
                lines, delimiter=separator, usecols=columns, comments=None, quotechar='"', ndmin=2
            )
        except ValueError:
            return None
        if columns is None:
            columns, n_filled = list(range(numbers.shape[1])), numbers.shape[1]
        if len(numbers) != len(lines) or not layout.n_filled <= n_filled <= layout.n_columns:
            return None
        block = np.full((len(lines), layout.n_columns), np.nan)
        block[:, columns] = numbers
        for column in layout.text_columns & set(range(n_filled)):
            cells = (line.split(separator)[column].strip() for line in lines)
            self._texts[column].update(enumerate(cells, self._n_rows))
        return block

    def _parse_cells(self, lines: list[str], first_line_number: int) -> Floats:
        layout = self._layout
        rows: list[list[float]] = []
        for line_number, line in enumerate(lines, first_line_number):
            is_blank = not line.strip() and (layout.dialect.separator or "\n") not in line
            if is_comment(line) or (is_blank and layout.n_columns > 1):
                continue
            cells = layout.dialect.split(line)
            row = [math.nan] * layout.n_columns
            index = self._n_rows + len(rows)
            if not any(cells):
                self._empty_rows[index] = line_number
            elif any(cells[layout.n_columns :]):
                raise AcquisitionError(
                    f"Line {line_number} of {self._path} has {_n_filled(cells)} cells where "
                    f"{layout.n_columns} are expected. Mend the line, or name every column in a "
                    "first row."
                )
            elif len(cells) < layout.n_filled and any(map(is_numeric, cells)):
                # There is no telling which of its cells went missing.
                self._short_lines.append(line_number)
            else:
                for column, cell in enumerate(cells[: layout.n_columns]):
                    row[column] = self._value(cell, index, column, line_number)
            rows.append(row)
        return np.array(rows).reshape(-1, layout.n_columns)

    def _value(self, cell: str, row: int, column: int, line_number: int) -> float:
        value = self._layout.dialect.number(cell)
        is_sparse = column >= self._layout.n_filled
        if column in self._texts or (is_sparse and value is None):
            self._texts.setdefault(column, {})[row] = cell
            return math.nan if value is None else value
        if value is None:
            raise AcquisitionError(
                f"Line {line_number} of {self._path} has {cell[:40]!r} in column {column + 1}, "
                "which is not a number as the others are written. Mend it, or write NaN for a "
                "lost sample."
            )
        return value
