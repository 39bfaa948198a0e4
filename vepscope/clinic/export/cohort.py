"""Analyse many inputs at once, into one table."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from tqdm import tqdm

from vepscope.analysis.library import with_keywords
from vepscope.analysis.options import Options
from vepscope.clinic.export.cohort_workers import as_finished
from vepscope.clinic.export.destination import new_file
from vepscope.clinic.export.spreadsheet import Row, columns_of, write_csv
from vepscope.errors import VepscopeError, naming_arguments, with_arguments
from vepscope.paradigms.defaults.tables import RESULT_COLUMNS
from vepscope.paradigms.interface.findings import Analysis

Outcome = tuple[Path, Analysis | Exception]

_MAX_JOBS = 60  # Windows cannot wait for more.


def analyze_many(
    inputs: Iterable[str | Path], options: Options | None = None, jobs: int = 1, **keywords: Any
) -> Iterator[Outcome]:
    """Each input with its analysis or its error, in the order given. Nothing is written.

    Even one job runs in a process of its own, so that a file that kills it costs only itself.
    """
    if jobs < 1:
        raise VepscopeError("`jobs` must be 1 or more.")
    inputs = [inputs] if isinstance(inputs, str | PathLike) else list(inputs)
    if not all(isinstance(each, str | PathLike) for each in inputs):
        raise VepscopeError(
            "`analyze_many` takes paths. For data in memory, call `analyze` on each."
        )
    for path, outcome in outcomes_of(inputs, with_keywords(options, keywords), jobs):
        yield path, with_arguments(outcome) if isinstance(outcome, Exception) else outcome


def outcomes_of(inputs: Iterable[str | Path], options: Options, jobs: int) -> Iterator[Outcome]:
    """`analyze_many`, with errors that name the command's flags."""
    paths = [Path(path) for path in inputs]
    done: dict[int, Analysis | Exception] = {}
    n_given = 0
    with (
        tqdm(total=len(paths), unit="file", file=sys.stderr, leave=False) as bar,
        closing(as_finished(paths, options, min(jobs, _MAX_JOBS))) as finished,
    ):
        for index, outcome in finished:
            done[index] = outcome
            bar.update()
            while n_given in done:
                bar.clear()  # The caller is about to print.
                yield paths[n_given], done.pop(n_given)
                n_given += 1
            bar.refresh()


def check_table_path(path: Path) -> None:
    """Before the work, not after it. An earlier table may be replaced, but no other file."""
    if path.suffix.lower() not in (".csv", ".tsv"):
        raise VepscopeError(
            "--table cannot write {file}. End its name in .csv or .tsv.", file=path.name
        )
    if not path.parent.is_dir():
        raise VepscopeError(
            "There is no folder {parent} for --table. Create it first.", parent=path.parent
        )
    if path.exists():
        with path.open("r+b") as file:  # On Windows this fails if a spreadsheet has it open.
            start = file.read(20).decode("utf-8-sig", errors="replace")
        if start and not start.startswith(("input,error", "input\terror")):
            raise VepscopeError(
                "{path} exists and is no table of results, so it is not overwritten. Give --table "
                "another name.",
                path=path,
            )


@naming_arguments
def write_table(outcomes: Iterable[Outcome], path: Path) -> None:
    """One row per eye and condition, or per sector, and one for each input that gave none."""
    check_table_path(path)
    rows = [row for outcome in outcomes for row in _rows(*outcome)]
    columns = dict.fromkeys(["input", "error", *RESULT_COLUMNS, *columns_of(rows)])
    with new_file(path, replace=True) as draft:
        write_csv(draft, rows, list(columns))


def describe_table(outcomes: Iterable[Outcome]) -> str:
    """The table's main columns, for a terminal. The caller prints the errors."""
    outcomes = list(outcomes)
    lines = [("Input", "Eye", "Condition", "Channel", "Sweeps", "Finding")]
    for path, outcome in outcomes:
        lines += [(str(path), *cells) for cells in _describe(outcome)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(lines[0]))]
    table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    good = [outcome for _, outcome in outcomes if isinstance(outcome, Analysis)]
    summary = f"{len(good)} of {len(outcomes)} inputs were analysed."
    if n_warned := sum(bool(analysis.warnings) for analysis in good):
        summary += f" {n_warned} had warnings, which --table and --json give in full."
    return "\n".join([*table, summary])


def _rows(path: Path, outcome: Analysis | Exception) -> list[Row]:
    if isinstance(outcome, Exception):
        return [{"input": str(path), "error": str(outcome)}]
    rows_of, *_ = outcome.paradigm.tables.TABLES.values()
    rows = rows_of(outcome.to_json())
    return [
        {"input": str(path), **row} for row in rows or [{"warnings": " ".join(outcome.warnings)}]
    ]


def _describe(outcome: Analysis | Exception) -> list[tuple[str, str, str, str, str]]:
    if isinstance(outcome, Exception):
        return [("", "", "", "", "Not analysed")]
    notes = " [uncalibrated]" * (not outcome.timing.calibrated) + " [simulated]" * outcome.simulated
    rows = outcome.paradigm.text.summary(outcome) or [("", "", "", "", "No sweeps")]
    return [(*row[:4], row[4] + notes) for row in rows]
