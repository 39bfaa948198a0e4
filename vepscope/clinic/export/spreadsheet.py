"""Tables that a spreadsheet opens as they were meant."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from vepscope.paradigms.interface.rows import Row

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def cell(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        text = " ".join(value.split())
        # Where lists are split at semicolons, what follows one starts a cell too.
        return ";".join(
            f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part
            for part in text.split(";")
        )
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    return "" if value is None else str(value)


def columns_of(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def write_csv(path: Path, rows: Sequence[Row], columns: Sequence[str] = ()) -> None:
    """UTF-8 with the mark by which Excel knows it. A name ending in .tsv gets tabs."""
    columns = columns or columns_of(rows)
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
        writer.writerow(map(cell, columns))
        writer.writerows([cell(row.get(name)) for name in columns] for row in rows)
