"""An old file's reversals as the steps of a field map, from a list of the sectors shown."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from acquisition.files.events import sector_changes
from acquisition.files.levels import Indices
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.text import read_text
from acquisition.types import Mark
from realtime.settings import Group
from stimulus.dartboard import n_sectors
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError

_EARLY = 0.4  # Of an interval: a reversal this long before a change of sector is the new one's.
_LEAST_STEPS = 4


def read_order(path: Path, count: int, warnings: list[str]) -> Indices:
    """Sector numbers from 1 to `count`, in reading order. Lines with words are headings."""
    if not path.is_file():
        raise VepscopeError("There is no file {path}. Check --sector-order.", path=path)
    rows = [re.findall(r"[^\s,;\"'\[\]]+", line) for line in read_text(path).splitlines()]
    rows = [row for row in rows if row and not row[0].startswith("#")]
    while rows and re.search(r"[^\W\d_]{2}", " ".join(rows[0])):
        del rows[0]
    try:
        values = np.array([float(cell) for row in rows for cell in row])
    except ValueError:
        values = np.empty(0)
    if len(values) and values.min() == 0 and values.max() < count:
        warnings.append(Message("The list has a sector 0, so it is taken to count from 0."))
        values += 1
    if not len(values) or not np.isin(values, np.arange(1, count + 1)).all():
        raise VepscopeError(
            "{path} must hold nothing but sector numbers from 1 to {count}, in the order shown. "
            "Delete any other column, or give the --protocol that has its sectors.",
            path=path,
            count=count,
        )
    return values.astype(np.intp)


def as_steps(
    recording: Recording,
    sfreq_hz: float,
    marks: Sequence[Mark],
    groups: dict[str, Group],
    protocol: Protocol,
    path: Path,
    warnings: list[str],
) -> tuple[tuple[Mark, ...], dict[str, Group], Protocol, dict[int, tuple[int, ...]]]:
    """Marks labelled `RUN:STEP`, their runs, the protocol as shown, and each step's sector."""
    table = protocol.multifocal
    assert table
    if len({group.condition for group in groups.values()}) != 1 or any(
        group.eye not in ("right", "left") for group in groups.values()
    ):
        raise VepscopeError(
            "A map needs one kind of event, and its eyes. Give --eyes, as in --eyes right,left."
        )
    order = read_order(path, n_sectors(table.layout), warnings)
    stimuli = sorted((m for m in marks if m.kind == "stimulus" and m.label in groups), key=_sample)
    onsets, labels = np.array([m.sample for m in stimuli]), np.array([m.label for m in stimuli])
    interval = np.median(np.diff(onsets)) if len(onsets) > 1 else sfreq_hz
    opens = np.append(True, (labels[1:] != labels[:-1]) | (np.diff(onsets) > 2.5 * interval))
    if len(changes := sector_changes(recording, sfreq_hz, stimuli)):
        opens[1:] |= np.diff(np.searchsorted(changes, onsets + _EARLY * interval, "right")) > 0
    else:
        n_steps = max(1, round(table.sector_s * sfreq_hz / interval))
        steps = np.arange(len(onsets))
        opens = (steps - np.maximum.accumulate(steps * opens)) % n_steps == 0
        warnings.append(
            Message(
                "No sector line was found, so each sector is taken to last {count} reversals.",
                count=n_steps,
            )
        )
    # A line that falls back when a block ends leaves one edge, which is no sector's turn.
    sizes = np.diff(np.flatnonzero(np.append(opens, True)))
    is_turn = (sizes > 1) | (np.median(sizes) == 1)
    used, turns = np.repeat(is_turn, sizes), np.repeat(np.cumsum(is_turn) - 1, sizes)
    n_turns, n_steps = int(is_turn.sum()), int(np.percentile(sizes[is_turn], 25, method="lower"))
    per_part = {len(np.unique(turns[used & (labels == code)])) for code in groups}
    eyes = np.array([groups[label].eye for label in labels])
    per_eye = {len(np.unique(turns[used & (eyes == eye)])) for eye in set(eyes)}
    if n_steps < _LEAST_STEPS or {len(order)} not in ({n_turns}, per_eye, per_part):
        odd_s = onsets[opens][is_turn & (np.abs(sizes - n_steps) > 1)] / sfreq_hz
        raise VepscopeError(
            "{path} lists {listed} sectors, and the recording shows {count}, of {n_steps} "
            "reversals each. List every turn of the file, or of one eye; each needs 4 reversals "
            "or more. Turns of another length begin at: {times}.",
            path=path,
            listed=len(order),
            count=n_turns,
            n_steps=n_steps,
            times=", ".join(f"{at_s:.0f} s" for at_s in odd_s[:8]) or "–",
        )
    if len(order) < n_turns:
        warnings.append(
            Message(
                "The list of sectors is taken to repeat {count} times.", count=n_turns // len(order)
            )
        )
    sectors = np.resize(order, n_turns)[turns]
    steps_marks, runs, shown = [], {}, {}
    for run, (code, group) in enumerate(groups.items(), 1):
        own = used & (labels == code)
        runs[str(run)] = group._replace(condition=protocol.conditions[0].name)
        shown[run] = tuple(sectors[own].tolist())
        steps_marks += [
            Mark("stimulus", at, f"{run}:{step}") for step, at in enumerate(onsets[own].tolist(), 1)
        ]
    rate_hz = float(sfreq_hz / interval)
    table = table.model_copy(
        update={"sectors": tuple(np.unique(order).tolist()), "sector_s": n_steps / rate_hz}
    )
    as_shown = {
        "multifocal": table,
        "rate_hz": rate_hz,
        "eyes": tuple(dict.fromkeys(eyes.tolist())),
    }
    others = (mark for mark in marks if mark.kind != "stimulus")
    return (*steps_marks, *others), runs, protocol.model_copy(update=as_shown), shown


def _sample(mark: Mark) -> int:
    return mark.sample
