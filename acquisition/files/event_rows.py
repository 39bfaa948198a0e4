"""What the rows of an event table mean: their labels, their samples, and the stretches to drop."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.annotations import annotation_marks, is_stimulus
from acquisition.files.assembly import event_codes, event_label
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Floats, Mark

# Without spaces and underscores, the likeliest first.
LABEL_COLUMNS = (
    *("trialtype", "value", "name", "description"),
    *("condition", "eventtype", "event", "type", "code", "label", "marker"),
)
_NO_LABEL = ("onset", "duration", "sample", "time", "latency", "response", "rt")
_MAX_CONDITIONS = 16


@dataclass(frozen=True)
class Reading:
    """The user's word, where a table could be read in two ways.

    Attributes
    ----------
    event : the one event that will be analysed.
    onsets : whether they go by a clock that ran on while samples were lost, or by the samples kept.
    """

    label_column: str | None = None
    event: str | None = None
    onsets: Literal["clock", "samples"] = "clock"


def column_key(name: str) -> str:
    return re.sub(r"[\s_.-]", "", name.lower())


def labels_of(
    columns: Mapping[str, Sequence[str]], n_rows: int, reading: Reading, warnings: list[str]
) -> list[str]:
    """`columns` go by their `column_key`."""
    if reading.label_column:
        if (key := column_key(reading.label_column)) not in columns:
            raise AcquisitionError(
                "The events have no column {name!r}. Give --label-column one of: {names}.",
                name=reading.label_column,
                names=", ".join(columns),
            )
        return _relabelled(labels_of(columns, n_rows, Reading(), []), columns[key])
    known = [key for key in LABEL_COLUMNS if key in columns]
    # Where `trial_type` is not filled in, `value` names the event.
    sources = [key for key in known if key in LABEL_COLUMNS[:2]] or known[:1]
    if sources == ["value"] and (named := [key for key in known if key in ("name", "description")]):
        sources = [named[0], "value"]
    labels = [_label(*cells) for cells in zip(*(columns[key] for key in sources), strict=True)]
    labels = labels or ["1"] * n_rows
    rows = [row for row, label in enumerate(labels) if is_stimulus(label)]
    others = known[1:] if known else [key for key in columns if not key.startswith(_NO_LABEL)]
    for key in others:
        values = defaultdict(set)
        for row in rows:
            values[labels[row]].add(_label(columns[key][row]))
        counts = [len(each - {"n/a"}) for each in values.values()]
        if max(counts, default=0) < 2 or max(counts) > min(_MAX_CONDITIONS, len(rows) / 2):
            continue
        is_asked = reading.event is not None and event_label(reading.event) in values
        if key == "value" and len(values) == 1 and not is_asked:
            warnings.append(
                Message(
                    "Every event is {label!r}, so the column value tells the conditions apart. To "
                    "pool them, give --label-column {name}.",
                    label=labels[rows[0]],
                    name=sources[0],
                )
            )
            return _relabelled(labels, columns[key])
        warnings.append(
            Message(
                "Events that differ in the column {name} are pooled. To tell them apart, give "
                "--label-column {name}.",
                name=key,
            )
        )
    return labels


def _relabelled(labels: Sequence[str], cells: Sequence[str]) -> list[str]:
    """Each stimulus takes the label in its cell. Joins and stretches to drop keep their own."""
    return [_label(c) if is_stimulus(old) else old for old, c in zip(labels, cells, strict=True)]


def _label(*cells: str) -> str:
    return event_label(next((cell for cell in cells if cell.lower() not in ("", "n/a")), "n/a"))


def samples_of(
    onsets_s: Floats,
    stated: Floats | None,
    recording: Recording,
    sfreq_hz: float,
    reading: Reading,
    warnings: list[str],
) -> Floats:
    """With fractions. `stated` is the column `sample`, which beats a rounded onset."""
    samples = onsets_s * sfreq_hz
    steps_s = (
        step
        for step in (1, 0.1, 0.01, 0.001)
        if np.allclose(onsets_s / step, np.round(onsets_s / step), 0, 1e-4)
    )
    rounding = next(steps_s, 0) * sfreq_hz
    if stated is not None and np.isfinite(stated).any():
        apart = np.nan_to_num(stated - samples, nan=float(np.nanmedian(stated - samples)))
        if rounding > 1 and np.abs(apart).max() <= rounding + 1:
            if np.allclose(apart, 1, 0, 0.01):
                warnings.append(
                    Message(
                        "The events' column sample is used, counted from 0. If it counts from 1, "
                        "delete it, or every latency is one sample early."
                    )
                )
            return np.where(np.isfinite(stated), stated, samples)
        # Another start, as in a cropped file, moves every row alike.
        if np.ptp(apart) > max(rounding, 1) + 1 or (rounding > 1 and np.ptp(apart) > 1.5):
            warnings.append(
                Message(
                    "The events' columns onset and sample disagree, and onset is used. Check "
                    "--rate, or delete the column that is wrong."
                )
            )
    if not recording.lost or reading.onsets == "samples":
        return samples
    warnings.append(
        Message(
            "Samples were lost, and onsets are taken to follow a clock that ran on. If they count "
            "only the samples kept, give --onsets samples."
        )
    )
    for row, n_lost in recording.lost:
        samples = np.where(samples >= row, np.maximum(samples - n_lost, row), samples)
    return samples


def marks_of(samples: Floats, lengths: Floats, labels: Sequence[str]) -> list[Mark]:
    lengths = np.nan_to_num(lengths).clip(0, 2.0**40)
    marks: list[Mark] = []
    for mark in annotation_marks(samples, lengths, labels, keep_twins=True):
        if mark.kind == "stimulus":
            marks += (replace(mark, label=code) for code in event_codes(mark.label))
        else:
            marks.append(mark)
    return marks
