"""Text exports whose rows are not all samples. Each is rewritten as a plain table, with marks."""

import re
from pathlib import Path
from typing import NamedTuple

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import event_label, gap_before
from acquisition.files.time_column import SECONDS_PER_UNIT
from acquisition.text import read_text
from acquisition.types import Mark
from acquisition.units import voltage_unit

_LABCHART_KEY = re.compile(r"([A-Za-z]+)=\t?(.*)")
_LABCHART_COMMENT = re.compile(r"\s#(?:\*|\d+) ?")
_NEUROELECTRICS_HZ, _NEUROELECTRICS_SIZES = 500, (8, 20, 32)


class Plain(NamedTuple):
    text: str
    marks: tuple[Mark, ...] = ()


def as_plain_table(text: str, path: Path) -> Plain:
    top = text[:4000]
    if path.suffix.lower() == ".easy":
        return _neuroelectrics(text, path)
    if re.search(r"(?m)^Interval=", top):
        return _labchart(text, path)
    if re.match(r"TimeStamp\b.*RAW_TP9.*Elements", top):
        return _mind_monitor(text)
    return Plain(text)


def _labchart(text: str, path: Path) -> Plain:
    """Every block has its own `Name=` lines, and a comment stands at the end of its row."""
    header: dict[str, list[str]] = {}
    rows: list[list[str]] = []
    marks = []
    for line in filter(str.strip, text.split("\n")):
        if key := _LABCHART_KEY.match(line):
            cells = [cell.strip() for cell in key[2].rstrip().split("\t")]
            if key[1] in ("Interval", "ChannelTitle", "UnitName", "Range") and (
                _meaning(key[1], header.setdefault(key[1], cells)) != _meaning(key[1], cells)
            ):
                raise AcquisitionError(
                    "The blocks of {path} differ in rate or unit. Export one block at a time.",
                    path=path,
                )
            marks += [gap_before(len(rows))] if key[1] == "Interval" and rows else []
            continue
        numbers, *comments = _LABCHART_COMMENT.split(line)
        marks += [Mark("stimulus", len(rows), event_label(comment)) for comment in comments]
        rows.append(numbers.rstrip().split("\t"))
    interval = re.fullmatch(r"(\d+(?:[.,]\d+)?(?:[eE]-?\d{1,2})?) *(\w+)", header["Interval"][0])
    unit_s = SECONDS_PER_UNIT.get(interval[2].replace("µ", "u")) if interval else None
    interval_s = float(interval[1].replace(",", ".")) * unit_s if interval and unit_s else 0
    if not interval_s or "ChannelTitle" not in header:
        raise AcquisitionError(
            "The LabChart header of {path} lacks its interval or its channels' titles. Export it "
            "again with the block header.",
            path=path,
        )
    names = header["ChannelTitle"]
    stated, ranges = (
        [*_meaning(key, header.get(key, [])), *[""] * len(names)] for key in ("UnitName", "Range")
    )
    units = [voltage_unit(b if a in ("", "*") else a) for a, b in zip(stated, ranges, strict=False)]
    titles = [
        f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)
    ]
    lines = ["\t".join(row[-len(names) :]) for row in rows]  # Before them may stand date and time.
    top = [f"# Sampling rate: {1 / interval_s:.4f} Hz", "\t".join(titles)]
    return Plain("\n".join([*top, *lines]), tuple(marks))


def _meaning(key: str, cells: list[str]) -> list[str]:
    return [cell.rpartition(" ")[2] for cell in cells] if key == "Range" else cells


def _mind_monitor(text: str) -> Plain:
    """An event has a row of its own, with no samples. The headband's own notes are no stimuli."""
    heading, *lines = text.rstrip().split("\n")
    separator = ";" if ";" in heading else ","
    names = [name.strip() for name in heading.split(separator)]
    raw = next(index for index, name in enumerate(names) if "RAW_TP9" in name)
    rows, marks = [separator.join(names[:-1])], []
    for line in lines:
        cells = line.split(separator)
        if len(cells) > raw and cells[raw].strip():
            rows.append(separator.join(cells[: len(names) - 1]))
        note = cells[-1].strip() if len(cells) >= len(names) else ""
        if note and not note.startswith("/muse/"):
            marks.append(Mark("stimulus", len(rows) - 1 - bool(cells[raw].strip()), note))
    return Plain("\n".join(rows), tuple(marks))


def _neuroelectrics(text: str, path: Path) -> Plain:
    """EEG in nV, perhaps other inputs, a marker and a time in ms. Its `.info` has the names."""
    n_columns = len(text.lstrip().partition("\n")[0].split())
    beside = {file.name.lower(): file for file in path.parent.iterdir()}
    info = read_text(file) if (file := beside.get(f"{path.stem.lower()}.info")) else ""
    names = re.findall(r"(?m)^\s*Channel \d+: *(\S+)", info)
    if not names:
        count = max((n for n in _NEUROELECTRICS_SIZES if n <= n_columns - 2), default=n_columns - 2)
        names = [f"EEG {number + 1}" for number in range(count)]
    rate = re.search(r"EEG sampling rate: *(\d{1,6})", info)
    others = [f"AUX {number + 1}" for number in range(n_columns - 2 - len(names))]
    titles = [*(f"{name} (nV)" for name in names), *others, "Marker", "Time (ms)"]
    top = [f"# Sampling rate: {rate[1] if rate else _NEUROELECTRICS_HZ} Hz", "\t".join(titles)]
    return Plain("\n".join([*top, re.sub(r"[ \t]+", "\t", text)]))
