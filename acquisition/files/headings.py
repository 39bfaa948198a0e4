"""What the lines above a table say: plain names and units, or a vendor's header."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import event_codes, event_label, gap_before
from acquisition.files.cells import n_filled
from acquisition.files.channels import biopac_channels, channel_from_label
from acquisition.files.counter import lost_by_counter
from acquisition.files.table import Table
from acquisition.files.time_column import SECONDS_PER_UNIT, rises_evenly, time_unit
from acquisition.messages import Message
from acquisition.types import Channel, Floats, Mark
from acquisition.units import normalise_unit, voltage_unit

_BIOPAC_INTERVAL = re.compile(r"([\d.,]+(?:e[+-]?\d+)?)\s*(m?sec)/sample", re.IGNORECASE)
_STATED_RATE = re.compile(
    r"sampl(?:e|ing)[ _]?(?:rate|frequency)[\W_]+(?:(k?hz)\W+)?(\d+(?:[., ]\d+)?)\s*(k?hz)?",
    re.IGNORECASE,
)
_MUSE_EEG = {"tp9", "af7", "af8", "tp10"}
_MUSE_SFREQ_HZ, _UNICORN_HZ, _GANGLION_HZ = 256.0, 250.0, 200.0


@dataclass(kw_only=True)
class Heading:
    """What the lines above a table say."""

    channels: list[Channel]
    sfreq_hz: float | None = None
    # False where the time column tells when packets arrived, not when samples were taken.
    trust_times: bool = True
    marks: list[Mark] = field(default_factory=list)
    lost: tuple[tuple[int, int], ...] = ()


def read_heading(table: Table, path: Path) -> Heading:
    """Also takes out of `table` what turns out to be no sample."""
    heading = _biopac_heading(table, path) or _plain_heading(table)
    _recognise_vendor(heading, table)
    return heading


def _plain_heading(table: Table) -> Heading:
    n_columns = table.values.shape[1]
    lines = [line.lstrip("#% ") for line in table.above if not _STATED_RATE.search(line)]
    if table.dialect.separator is None:
        lines = [re.sub(r"(?<=\w) (?=[(\[])", "", line) for line in lines]  # `Oz (uV)` is one name.
    rows = [_padded(table.dialect.split(line), n_columns) for line in lines]
    rows = [row for row in rows if any(row)]
    n_used = int((~np.isnan(table.values[:1000])).any(axis=0).sum())
    units = [""] * n_columns
    if len(rows) > 1 and _is_unit_row(rows[-1]):
        units = rows.pop()
    # An index column may have no name; a title fills one cell only.
    fewest_names = max(n_used - 1, min(n_used, 2))
    if rows and len(rows[-1]) == n_columns and sum(map(bool, rows[-1])) >= fewest_names:
        labels = rows[-1]
        if _lacks_index_name(labels, table.values[:, :n_used]):
            labels, units = ["index", *labels[:-1]], ["", *units[:-1]]
    else:
        labels = [""] * n_columns
        _drop_numbered_heading(table)
    channels = [channel_from_label(label) for label in labels]
    channels = [
        replace(channel, unit=normalise_unit(unit.strip("()[]")) or channel.unit)
        for channel, unit in zip(channels, units[:n_columns], strict=True)
    ]
    return Heading(channels=channels, sfreq_hz=_stated_rate_hz(table.above))


def _stated_rate_hz(lines: list[str]) -> float | None:
    for stated in filter(None, map(_STATED_RATE.search, lines)):
        number, unit = stated[2], (stated[1] or stated[3] or "").lower()
        # Nothing is sampled at 2 Hz, so `2.000 Hz` is two thousand. `20.000 Hz` could be either.
        if unit == "hz" and re.fullmatch(r"\d[., ]\d{3}", number):
            return float(re.sub(r"\D", "", number))
        if unit and " " not in number and not re.fullmatch(r"\d\d[.,]\d{3}", number):
            return float(number.replace(",", ".")) * (1000 if unit == "khz" else 1)
    return None


def _lacks_index_name(labels: list[str], values: Floats) -> bool:
    """Whether the rows are numbered, as R does, by a first column that the names leave out."""
    if not 0 < n_filled(labels) == values.shape[1] - 1 or not labels[0]:
        return False
    first = channel_from_label(labels[0])
    may_count = first.kind == "other" or time_unit(first) is not None
    is_counted = len(values) > 2 and (np.diff(values[:, 0]) == 1).all()
    return bool(is_counted and (not may_count or rises_evenly(values[:, 1])))


def _padded(cells: list[str], n_columns: int) -> list[str]:
    while len(cells) > n_columns and not cells[-1]:
        cells.pop()
    return cells + [""] * (n_columns - len(cells))


def _is_unit_row(cells: list[str]) -> bool:
    units = [normalise_unit(cell.strip("()[]")) for cell in cells]
    return any(map(voltage_unit, units)) or all(
        unit is None or unit in SECONDS_PER_UNIT for unit in units
    )


def _drop_numbered_heading(table: Table) -> None:
    """Drop a first row of 0, 1, 2 or 1, 2, 3 above fractions: it numbers the columns."""
    first = table.values[0][~np.isnan(table.values[0])]
    counts = len(first) > 1 and first[0] in (0, 1) and (np.diff(first) == 1).all()
    if counts and (np.nan_to_num(table.values[1:3, :]) % 1).any(axis=1).all():
        _drop_first_row(table)
        table.warnings.append(
            Message("The first row numbers the columns, and is not read as a sample.")
        )


def _drop_first_row(table: Table) -> None:
    table.values = table.values[1:]
    table.texts = {column: cells[1:] for column, cells in table.texts.items()}
    table.empty_rows = {row - 1: line for row, line in table.empty_rows.items()}


def _biopac_heading(table: Table, path: Path) -> Heading | None:
    """Interval, number of channels, a label and a unit line for each, column names, counts."""
    lines = [line.rstrip("\t,; ").strip('" ') for line in table.above]
    found = [(i, match) for i, line in enumerate(lines) if (match := _BIOPAC_INTERVAL.match(line))]
    if not found:
        return None
    start, interval = found[0]
    rest = lines[start + 1 :]
    while rest and not rest[0]:
        rest.pop(0)
    count = re.match(r"(\d{1,6}) channels?", rest[0], re.IGNORECASE) if rest else None
    n_channels = int(count[1]) if count else 0
    names_at = next(
        (i for i in reversed(range(len(rest))) if re.search(r"\bCH\d+$", rest[i], re.IGNORECASE)),
        0,
    )
    has_names = names_at > 2 * n_channels
    described = rest[1 : names_at if has_names else None]
    if len(described) > 2 * n_channels:
        described = [line for line in described if line]
    n_columns = table.values.shape[1]
    n_used = int(np.flatnonzero(~np.isnan(table.values).all(axis=0)).max(initial=-1)) + 1
    interval_s = table.dialect.number(re.sub("[.,]", table.dialect.decimal, interval[1]))
    if len(described) != 2 * n_channels or n_used - n_channels not in (0, 1) or not interval_s:
        raise AcquisitionError(
            "The BIOPAC header of {path} does not match its {n_used} columns. Export it again, or "
            "open the .acq file.",
            path=path,
            n_used=n_used,
        )
    names = table.dialect.split(rest[names_at]) if has_names else []
    inputs = [int(name[2:]) for name in names if re.fullmatch(r"(?i)CH\d{1,6}", name)]
    channels = biopac_channels(
        described[0::2], described[1::2], inputs if len(inputs) == n_channels else ()
    )
    if n_used > n_channels:
        unit = names[0].lower() if len(names) > n_channels else None
        channels.insert(0, Channel("Time", unit if unit in SECONDS_PER_UNIT else None, "other"))
    if has_names and not any("sample" in line.lower() for line in rest[names_at + 1 :]):
        _take_sample_counts(table, slice(n_used - n_channels, n_used))
    _blank_slow_channels(table, channels)
    interval_s *= SECONDS_PER_UNIT[interval[2].lower()]
    channels += [Channel("")] * (n_columns - n_used)
    return Heading(channels=channels, sfreq_hz=float(f"{1 / interval_s:.6g}"))


def _take_sample_counts(table: Table, signals: slice) -> None:
    """Drop the row of bare sample counts, which looks like a first sample."""
    counts = table.values[0, signals]
    n_rows = len(table.values) - 1 - len(table.empty_rows)
    if (counts % 1 == 0).all() and (counts > 0).all() and counts.max() >= n_rows / 2:
        _drop_first_row(table)
        if counts.max() > n_rows:
            table.warnings.append(
                Message(
                    "The header announces {counts:.0f} samples, but the file holds {n_rows}.",
                    counts=counts.max(),
                    n_rows=n_rows,
                )
            )


def _blank_slow_channels(table: Table, channels: list[Channel]) -> None:
    """A column that ends by half-way was sampled more slowly: its rows are not its times."""
    n_rows = len(table.values)
    for column, channel in enumerate(channels):
        if n_rows > 4 and np.isnan(table.values[n_rows // 2 + 2 :, column]).all():
            table.values[:, column] = np.nan
            table.warnings.append(
                Message(
                    "Channel {name} has fewer samples than the others, so its timing is unknown "
                    "and it is left empty. Open the .acq file to use it.",
                    name=channel.name,
                )
            )


def _recognise_vendor(heading: Heading, table: Table) -> None:
    """Fill in what the formats of OpenBCI, Muse, Unicorn and OpenViBE define."""
    names = [channel.name.lower() for channel in heading.channels]
    top = "\n".join(table.above).lower()
    if "openbci raw e" in top:
        eeg = [index for index, name in enumerate(names) if name.startswith("exg channel")]
        if not eeg and (count := re.search(r"number of channels = (\d{1,4})", top)):
            eeg = list(range(1, int(count[1]) + 1))
        elif not eeg:  # The early form: an index, a board's channels, and three more inputs.
            count_eeg = 4 if heading.sfreq_hz == _GANGLION_HZ else 16 if len(names) >= 20 else 8
            eeg = list(range(1, count_eeg + 1))
        heading.trust_times = False
        heading.marks = _counter_gaps(table.values[:, 0])
        heading.lost = tuple(lost_by_counter(table.values[:, 0]) or ())
        if heading.marks:
            table.warnings.append(
                Message(
                    "The sample index skips in {count} place(s). Each is marked as a gap.",
                    count=len(heading.marks),
                )
            )
    elif "timestamps" in names and _MUSE_EEG.issubset(names):
        eeg = [index for index, name in enumerate(names) if name in _MUSE_EEG]
        heading.sfreq_hz = _MUSE_SFREQ_HZ
    elif "raw_tp9" in names:
        eeg = [index for index, name in enumerate(names) if name.startswith("raw_")]
        heading.sfreq_hz = _MUSE_SFREQ_HZ
    elif _is_unicorn(names, table):
        eeg, heading.sfreq_hz = list(range(8)), _UNICORN_HZ
        if not any(names):
            table.warnings.append(
                Message("The columns are taken to be those of a Unicorn, at 250 Hz.")
            )
            heading.channels[15] = Channel("Counter", None, "other")
        invalid = np.flatnonzero(table.values[:, 16] == 0)
        heading.marks = [Mark("bad", int(row), "gap") for row in invalid]
    elif "event id" in names and (rate := re.fullmatch(r"time: ?(\d+(?:\.\d+)?) ?hz", names[0])):
        heading.sfreq_hz = float(rate[1])
        heading.marks = _openvibe_marks(table, names.index("event id"))
        heading.channels[0] = Channel(heading.channels[0].name, "s", "other")
        for index, name in enumerate(names):
            if name == "epoch" or name.startswith("event "):
                heading.channels[index] = replace(heading.channels[index], kind="other")
        return
    else:
        return
    for index, channel in enumerate(heading.channels):
        if index in eeg:
            heading.channels[index] = replace(channel, unit="uV", kind="eeg")
        elif names[index] == "right aux":
            heading.channels[index] = replace(channel, unit="uV")
        elif names[index] == "timestamps":
            heading.channels[index] = replace(channel, unit="s")
        elif channel.kind is None:
            heading.channels[index] = replace(channel, kind="other")


def _is_unicorn(names: list[str], table: Table) -> bool:
    """Eight EEG, six of motion, the battery, a counter, and whether the sample is valid."""
    if len(names) < 17 or (any(names) and not names[16].startswith("validation")):
        return False
    is_flag = np.isin(table.values[:, 16], (0, 1)).all() and table.values[:, 16].mean() > 0.5
    return bool(is_flag) and lost_by_counter(table.values[:, 15]) is not None


def _openvibe_marks(table: Table, column: int) -> list[Mark]:
    """Codes that fall on one sample share its cell, with colons between."""
    cells = table.texts.get(column) or [""] * len(table.values)
    return [
        Mark("stimulus", row, code)
        for row, (cell, number) in enumerate(zip(cells, table.values[:, column], strict=True))
        if cell or not np.isnan(number)
        for code in event_codes(event_label(cell or number))
    ]


def _counter_gaps(counter: Floats) -> list[Mark]:
    """Where a counter that wraps around skips a count."""
    rows = np.flatnonzero(~np.isnan(counter))
    if len(rows) < 3:
        return []
    steps = np.diff(counter[rows])
    usual = np.median(steps)
    wraps = steps == -np.ptp(counter[rows])
    skips = np.flatnonzero((steps != usual) & (steps != usual * np.diff(rows)) & ~wraps)
    # Some boards count packets of several samples, or not at all.
    return [gap_before(rows[skip + 1]) for skip in skips] if usual > 0 else []
