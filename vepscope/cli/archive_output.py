"""The archive's lists, as aligned text or as JSON."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vepscope.cli import output

if TYPE_CHECKING:
    from vepscope.storage.entry import Entry


def show(content: dict[str, Any], as_json: bool, lines: Sequence[Sequence[Any]]) -> None:
    if as_json:
        output.print_json({"format_version": 1, **content})
        return
    rows = [[_plain(value) for value in line] for line in lines]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _plain(value: Any) -> str:
    """Text from another laboratory must not steer the terminal."""
    return "".join(c if c.isprintable() else " " for c in ("" if value is None else str(value)))


def _laboratory(entry: Entry) -> str:
    return f"{entry.laboratory or 'unnamed'} ({'outside' if entry.origin else 'ours'})"


def print_entry(verb: str, entry: Entry, as_json: bool) -> None:
    line = f"{verb} {entry.session}, patient {entry.patient}, laboratory {_laboratory(entry)}"
    show(entry._asdict(), as_json, [[line]])


def print_entries(entries: list[Entry], home: Path, as_json: bool) -> None:
    lines = [["Session", "Patient", "Started", "Protocol", "Laboratory", ""]]
    for entry in entries:
        flags = ["simulated"] * entry.simulated + ["no results"] * (not entry.analysed)
        flags += ["flagged"] * entry.flagged
        started = entry.started[:16].replace("T", " ") or "not known"
        remark = "DAMAGED" if entry.problem else ", ".join(flags)
        lines.append(
            [entry.session, entry.patient, started, entry.protocol, _laboratory(entry), remark]
        )
    found = [entry._asdict() | {"folder": str(home / entry.session)} for entry in entries]
    show({"sessions": found}, as_json, lines if entries else [["No sessions."]])
    warn_of_damage(entries)


def warn_of_damage(entries: list[Entry]) -> None:
    for entry in entries:
        if entry.problem:
            output.say(f"Warning: {_plain(entry.problem)}")
