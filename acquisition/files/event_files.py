"""Events kept in a file of their own: a BIDS table or an MNE event file."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.cells import (
    Dialect,
    find_decimal,
    find_separator,
    is_comment,
    is_numeric,
    n_filled,
    table_lines,
)
from acquisition.files.channels import split_label
from acquisition.files.event_rows import (
    LABEL_COLUMNS,
    Reading,
    column_key,
    labels_of,
    marks_of,
    samples_of,
)
from acquisition.files.fif_check import check_fif
from acquisition.files.library import fenced
from acquisition.files.time_column import SECONDS_PER_UNIT
from acquisition.files.workbook import table_text
from acquisition.limits import MAX_EVENT_FILE_BYTES, check_events, check_size
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Floats, Mark

FIF_ENDINGS = (".fif", ".fif.gz")
_DECIMAL_SAMPLE_ROWS = 2000
_ORIGIN = re.compile(r"# orig_time : (.*)")
_DAY_S = 86400
_MAX_SAMPLE = 2.0**62


@dataclass(frozen=True, kw_only=True)
class _Heading:
    """The lines above the first event. `onset` is the index of a column among `names`."""

    n_lines: int
    separator: str | None
    names: list[str]
    onset: int
    unit_s: float


def read_events(
    path: Path,
    recording: Recording,
    sfreq_hz: float,
    reading: Reading | None = None,
    warnings: list[str] | None = None,
) -> list[Mark]:
    """The stimuli and the stretches to drop that `--events` names, in order of sample.

    Some may lie outside the recording, as after a recording that was cut short. If most do, the
    two files do not belong together, and that is an error.
    """
    path = Path(path)
    if not path.is_file():
        raise AcquisitionError(
            "{path} does not exist. Check the path given to --events.", path=path
        )
    if path.name.lower().endswith(FIF_ENDINGS):
        marks = read_fif_events(path, _first_sample(recording.path))
    else:
        marks = _read_table(
            path, recording, sfreq_hz, reading or Reading(), [] if warnings is None else warnings
        )
    if all(mark.kind != "stimulus" for mark in marks):
        raise AcquisitionError(
            "{path} lists no events. Check the file given to --events.", path=path
        )
    n_outside = sum(not 0 <= mark.sample < recording.n_samples for mark in marks)
    if n_outside > len(marks) / 2:
        raise AcquisitionError(
            "{n_outside} of the {count} events in {path} lie outside the recording, which lasts "
            "{n_samples:g} s. Check --events and --rate; onsets are seconds from the first sample.",
            n_outside=n_outside,
            count=len(marks),
            path=path,
            n_samples=recording.n_samples / sfreq_hz,
        )
    return sorted(marks, key=lambda mark: mark.sample)


def read_fif_events(path: Path, first_sample: int) -> list[Mark]:
    """MNE counts events from when the amplifier started, `first_sample` before the data."""
    import mne

    check_size(path, MAX_EVENT_FILE_BYTES)
    with fenced(path, Message("an MNE event file"), "mne"):
        check_fif(path)
        events = mne.read_events(path, verbose="warning")
    check_events(path, len(events))
    return [Mark("stimulus", int(s) - first_sample, str(code)) for s, _, code in events if code]


def _first_sample(path: Path) -> int:
    if not path.name.lower().endswith(FIF_ENDINGS):
        return 0
    import mne

    with fenced(path, "FIF", "mne"):
        return int(mne.io.read_raw_fif(path, verbose="warning").first_samp)


def _read_table(
    path: Path, recording: Recording, sfreq_hz: float, reading: Reading, warnings: list[str]
) -> list[Mark]:
    lines = table_lines(table_text(path, warnings, MAX_EVENT_FILE_BYTES), path)
    heading = _find_heading(lines, path)
    check_events(path, len(lines) - heading.n_lines)
    numbers, rows = _rows(lines, heading, path)
    if not rows:
        return []
    by_name = {
        name: [row[i] for row in rows] for i, name in reversed(list(enumerate(heading.names)))
    }
    columns = {name: by_name[name] for name in heading.names}
    onsets = [row[heading.onset] for row in rows]
    # Where it could be either, a comma is the decimal mark: onsets are not whole seconds.
    some = onsets[:: len(onsets) // _DECIMAL_SAMPLE_ROWS + 1]
    decimal = find_decimal(some, heading.separator)
    if decimal is None and heading.unit_s < 1:
        raise AcquisitionError(
            "In {path}, the commas in onsets may be decimal marks or separate thousands. Save it "
            "with decimal points and no thousands separators.",
            path=path,
        )
    dialect = Dialect(heading.separator, decimal or ",")
    onsets_s = np.array([_onset_s(cell, dialect, heading.unit_s, recording) for cell in onsets])
    if len(odd := np.flatnonzero(~(np.abs(onsets_s * sfreq_hz) < _MAX_SAMPLE))):
        raise AcquisitionError(
            "Line {number} of {path} has {cell!r} as its onset. Give a number of seconds, or "
            "delete the line.",
            number=numbers[odd[0]],
            path=path,
            cell=onsets[odd[0]][:40],
        )
    origin = _ORIGIN.search("\n".join(lines[: heading.n_lines]))
    if origin and recording.origin_s and (counted_from := _posix_s(origin[1].strip())) is not None:
        onsets_s += counted_from - recording.origin_s

    def numeric(*names: str) -> Floats | None:
        cells = next((columns[name] for name in names if name in columns), None)
        return None if cells is None else np.array([dialect.number(cell) for cell in cells], float)

    labels = labels_of(columns, len(rows), reading, warnings)
    warnings += _hidden_spaces([lines[number - 1] for number in numbers], labels)
    samples = samples_of(onsets_s, numeric("sample"), recording, sfreq_hz, reading, warnings)
    lengths = np.zeros(len(rows))
    for name in (name for name in columns if name.startswith("duration")):
        unit = name.removeprefix("duration").strip("()[]/")
        lengths = np.asarray(numeric(name)) * SECONDS_PER_UNIT.get(unit, heading.unit_s) * sfreq_hz
    return marks_of(samples, lengths, labels)


def _onset_s(cell: str, dialect: Dialect, unit_s: float, recording: Recording) -> float:
    """NaN for what is none. MNE writes dates, which count from 1970 if its recording has none."""
    if (number := dialect.number(cell)) is not None:
        return number * unit_s
    posix_s = _posix_s(cell) if re.match(r"\d{4}-\d\d-\d\d[ T]\d", cell) else None
    origin_s = recording.origin_s or 0.0
    if cell.startswith("1970-01-0") and origin_s > _DAY_S:
        origin_s = 0.0
    if posix_s is None or abs(posix_s - origin_s) > 7 * _DAY_S:
        return math.nan
    return round(posix_s - origin_s, 6)


def _posix_s(text: str) -> float | None:
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        return None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()


def _hidden_spaces(lines: list[str], labels: list[str]) -> list[str]:
    """A pasted no-break space is a slip, or the only thing that tells two conditions apart."""
    spaced = {
        (label, f"{label}\xa0" in line or f"\xa0{label}" in line)
        for line, label in zip(lines, labels, strict=True)
    }
    return [
        Message(
            "Some events {label!r} differ from the others only by a no-break space, and are pooled "
            "with them. If they are another condition, rename them.",
            label=label,
        )
        for label, has_space in sorted(spaced)
        if has_space and (label, False) in spaced
    ]


def _rows(lines: list[str], heading: _Heading, path: Path) -> tuple[list[int], list[list[str]]]:
    """The line number and the cells of each event."""
    split, n_columns = Dialect(heading.separator).split, len(heading.names)
    label = [heading.names.index(name) for name in LABEL_COLUMNS if name in heading.names][:1]
    numbers, rows = [], []
    for number, line in enumerate(lines[heading.n_lines :], heading.n_lines + 1):
        if is_comment(line) or not any(cells := split(line)):
            continue
        if any(cells[n_columns:]) or len(cells) <= max([heading.onset, *label]):
            raise AcquisitionError(
                "Line {number} of {path} has {count} cell(s) under {n_columns} headings. Mend the "
                "line; a number with a decimal comma needs tabs or semicolons around it.",
                number=number,
                path=path,
                count=len(cells),
                n_columns=n_columns,
            )
        numbers.append(number)
        rows.append(cells + [""] * (n_columns - len(cells)))
    return numbers, rows


def _find_heading(lines: list[str], path: Path) -> _Heading:
    for index, line in enumerate(lines):
        line = re.sub(r"^# ?(?=onset, duration, description)", "", line)  # As MNE writes them.
        if "onset" not in line.lower() or is_comment(line):
            continue
        separator = find_separator([line])
        if separator is None and _onset_unit(line) is not None:
            separator = "\t"  # `Onset (s)` alone.
        cells = Dialect(separator).split(line)
        names = list(map(column_key, cells))
        units = {i: unit for i, cell in enumerate(cells) if (unit := _onset_unit(cell)) is not None}
        labels = [name for name in LABEL_COLUMNS[:2] if name in names]
        # A title may mention onsets too.
        if not units or not (separator or labels or "duration" in names):
            continue
        onset = names.index("onset") if "onset" in names else min(units)
        unit, n_lines = units[onset], index + 1
        below = Dialect(separator).split("".join(lines[n_lines : n_lines + 1]))
        stated = "".join(below[onset : onset + 1]).strip("()[]").casefold()
        if stated in SECONDS_PER_UNIT or (stated == "-" and not any(map(is_numeric, below))):
            unit, n_lines = unit or stated, n_lines + 1
        unit_s = SECONDS_PER_UNIT.get(unit, 1.0)
        names = names[: n_filled(cells)]
        return _Heading(
            n_lines=n_lines, separator=separator, names=names, onset=onset, unit_s=unit_s
        )
    raise AcquisitionError(
        "{path} has no column named onset. --events takes a table with the columns onset "
        "(seconds) and trial_type, or an MNE -eve.fif file.",
        path=path,
    )


def _onset_unit(cell: str) -> str | None:
    """The unit in `onset (ms)`, "" for a bare `onset`, and None for any other heading."""
    name, unit = split_label(cell.casefold())
    return unit if name == "onset" and (not unit or unit in SECONDS_PER_UNIT) else None
