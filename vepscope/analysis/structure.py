"""A plain file's runs, rests and eyes, from the pauses between its stimuli."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.files.annotations import REST
from acquisition.files.levels import Indices
from acquisition.messages import Message
from acquisition.types import Floats, Mark
from realtime.parameters.signal import Averaging
from realtime.settings import Group
from vepscope.errors import VepscopeError

_PAUSE_S, _PAUSE_INTERVALS = 4.0, 5  # A pause is longer than this, and than so many intervals.
_LONG_PAUSE_S = 50.0  # Time enough to move a patch to the other eye.
_LONGER = 1.5  # A pause between the eyes is this many times as long as any other.
_SETTLING_S = 1.0  # A rest keeps this far from any stimulus.
_LEAST_SWEEPS = 16  # Of each event in a usual run. Shorter stretches are trials, not runs.


def with_structure(
    marks: Sequence[Mark],
    groups: dict[str, Group],
    eyes: Sequence[str],
    sfreq_hz: float,
    n_samples: int,
    warnings: list[str],
) -> tuple[tuple[Mark, ...], dict[str, Group]]:
    """The marks with rests among them, and with an event code of its own for each run.

    A file with one kind of event gets the runs' numbers as codes, as a session has.
    """
    onsets = np.unique([m.sample for m in marks if m.kind == "stimulus" and m.label in groups])
    usual_s = float(np.median(np.diff(onsets))) / sfreq_hz if len(onsets) > 1 else 0.0
    least_s = max(_PAUSE_S, _PAUSE_INTERVALS * usual_s)
    is_far = np.diff(onsets, prepend=-np.inf, append=np.inf) > least_s * sfreq_hz
    if len(onsets) > 1:
        onsets = onsets[~(is_far[:-1] & is_far[1:])]  # A stray pulse does not end a pause.
    intervals_s = np.diff(onsets) / sfreq_hz
    # Each pause goes by the index of the stimulus that ends it.
    pauses = np.flatnonzero(intervals_s > least_s) + 1
    is_named = any(group.eye for group in groups.values())
    if is_named and eyes:
        raise VepscopeError("The file's events name the eyes themselves. Leave out --eyes.")
    changes = _eye_changes(marks, onsets, pauses, len(eyes), sfreq_hz)
    long = _longest(pauses, intervals_s, 1)
    if len(eyes) < 2 and not is_named and np.any(intervals_s[long - 1] >= _LONG_PAUSE_S):
        warnings.append(
            Message(
                "The stimuli pause for {pause_s:.0f} s at {at_s:.0f} s, and all are averaged "
                "together. If the other eye was tested from there, give --eyes right,left.",
                pause_s=intervals_s[long[0] - 1],
                at_s=onsets[long[0] - 1] / sfreq_hz,
            )
        )
    rests = _stated_rests(marks, groups, onsets, n_samples)
    sizes = np.diff([0, *pauses, len(onsets)])
    is_in_runs = len(pauses) < Averaging.max_runs and np.median(sizes) >= _LEAST_SWEEPS * len(
        groups
    )
    if len(pauses) and not rests and all(mark.kind != "rest" for mark in marks):
        rests = _rests(onsets, [0, *np.setdiff1d(pauses, changes)], round(_SETTLING_S * sfreq_hz))
    starts = onsets[np.union1d(pauses if is_in_runs and not is_named else [], changes).astype(int)]
    if len(changes):
        warnings.append(
            Message(
                "The eye is taken to change at {times} s.",
                times=", ".join(f"{at / sfreq_hz:.0f}" for at in onsets[changes]),
            )
        )
    if len(changes) and (shortest_s := intervals_s[changes - 1].min()) < _LONG_PAUSE_S:
        warnings.append(
            Message(
                "That pause lasts only {pause_s:.0f} s, and may be a rest within one eye's test. "
                "CHECK that the file holds both eyes; if not, give --eyes just one.",
                pause_s=shortest_s,
            )
        )
    if eyes:
        groups = {code: group._replace(eye=eyes[0]) for code, group in groups.items()}
    if not len(starts):
        return (*marks, *rests), groups
    relabelled, by_run = [], {}
    for mark in sorted(marks, key=lambda mark: mark.sample):
        if mark.kind == "stimulus" and mark.label in groups:
            run, group = int(np.searchsorted(starts, mark.sample, "right")) + 1, groups[mark.label]
            if eyes:
                group = group._replace(eye=eyes[int(np.sum(onsets[changes] <= mark.sample))])
            mark = replace(mark, label=str(run) if len(groups) == 1 else f"{mark.label} ({run})")
            by_run[mark.label] = group
        relabelled.append(mark)
    order = {group.condition: at for at, group in enumerate(groups.values())}
    return (*relabelled, *rests), dict(
        sorted(by_run.items(), key=lambda it: order[it[1].condition])
    )


def _longest(pauses: Indices, intervals_s: Floats, count: int) -> Indices:
    """That many pauses, in order of time, if they are clearly longer than the others."""
    ranked = pauses[np.argsort(-intervals_s[pauses - 1])]
    lengths_s = [*intervals_s[ranked - 1], 0.0]
    is_clear = len(ranked) >= count and lengths_s[count - 1] >= _LONGER * lengths_s[count]
    return np.sort(ranked[: count if is_clear else 0])


def _eye_changes(
    marks: Sequence[Mark], onsets: Indices, pauses: Indices, n_eyes: int, sfreq_hz: float
) -> Indices:
    """The longest pauses, or else the joins where the recording was stopped and went on."""
    if n_eyes < 2:
        return pauses[:0]
    intervals_s = np.diff(onsets) / sfreq_hz
    if len(longest := _longest(pauses, intervals_s, n_eyes - 1)):
        return longest
    gaps = np.searchsorted(onsets, [m.sample for m in marks if (m.kind, m.label) == ("bad", "gap")])
    if len(joins := np.intersect1d(gaps, pauses)) == n_eyes - 1:
        return joins
    raise VepscopeError(
        "--eyes needs {count} pause(s) clearly longer than any other, to tell where the eye "
        "changes. The longest last: {lengths}. Give one eye, or give --events in which each is "
        "named right/1 or left/1.",
        count=n_eyes - 1,
        lengths=", ".join(f"{s:.1f} s" for s in np.sort(intervals_s)[::-1][: n_eyes + 1]),
    )


def _rests(onsets: Indices, pauses: Sequence[int], margin: int) -> list[Mark]:
    """Pause 0 is the time before the first stimulus."""
    spans = ((onsets[at - 1] + margin if at else margin, onsets[at] - margin) for at in pauses)
    return [Mark("rest", int(a), length=int(b - a)) for a, b in spans if b > a]


def _stated_rests(
    marks: Sequence[Mark], groups: dict[str, Group], onsets: Indices, n_samples: int
) -> list[Mark]:
    """An event named `rest` lasts as long as it says, but no longer than to the next stimulus."""
    ends = np.append(onsets, n_samples)
    rests = []
    for mark in marks:
        if mark.kind == "stimulus" and mark.label == REST and REST not in groups:
            room = int(ends[np.searchsorted(onsets, mark.sample)]) - mark.sample
            length = min(mark.length, room) if mark.length > 1 else room
            rests.append(Mark("rest", mark.sample, length=length))
    return rests
