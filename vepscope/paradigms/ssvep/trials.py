"""Where the windows of a recording lie, and the decision on each."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.types import Floats, Mark
from realtime.settings import Settings
from vepscope.paradigms.ssvep.classifier import MIN_WINDOW_S, Classifier

DEFAULT_WINDOW_S = 2.0
# The eyes are on their way at the start of a run, and may be leaving at its end.
_TRIM_S, _TRIM_SHARE = 2.0, 0.1
_MAX_MISSING = 0.1
_MAX_BAD = 0.5
_SEAM = 2  # Samples of grace for rounding.


@dataclass(frozen=True)
class Trial:
    """`cued` is the target to be looked at, or None for a rest."""

    start: int
    cued: str | None


@dataclass(frozen=True, kw_only=True)
class Decision:
    """
    Attributes
    ----------
    best : the target with the highest score. None if the window could not be used.
    named : `best` if the evidence for it is enough, and otherwise None: no target.
    scores, evidence : per target.
    """

    time_s: float
    cued: str | None
    best: str | None = None
    named: str | None = None
    scores: tuple[float, ...] = ()
    evidence: tuple[float, ...] = ()


def run_window_s(run_s: float) -> float:
    return max(MIN_WINDOW_S, min(DEFAULT_WINDOW_S, run_s - 2 * _trim_s(run_s)))


def _trim_s(run_s: float) -> float:
    return min(_TRIM_S, _TRIM_SHARE * run_s)


def session_trials(
    marks: Sequence[Mark],
    settings: Settings,
    run_s: float,
    n_samples: int,
    skip_s: float | None = None,
) -> list[Trial]:
    """Windows end to end through each run, as far as it was shown, and through each rest."""
    marks = sorted(marks, key=lambda mark: mark.sample)
    ends = [mark.sample for mark in marks if mark.kind != "bad" or mark.label == "interrupted"]
    trim = settings.samples(_trim_s(run_s))
    skip = trim if skip_s is None else settings.samples(skip_s)
    discarded = {mark.sample for mark in marks if (mark.kind, mark.label) == ("bad", "repeated")}
    spans: list[tuple[int, int, str | None]] = []
    for mark in marks:
        starts_run = mark.kind == "stimulus" and mark.label in settings.groups
        if starts_run and mark.sample not in discarded:
            stop = mark.sample + settings.samples(run_s) - trim
            stop = min([stop, *ends[bisect_right(ends, mark.sample) :][:1]])
            spans.append((mark.sample + skip, stop, settings.groups[mark.label].condition))
        elif mark.kind == "rest":  # A rest is marked piece by piece.
            joins = spans and spans[-1][2] is None and mark.sample <= spans[-1][1] + _SEAM
            spans.append((spans.pop()[0] if joins else mark.sample, mark.stop, None))
    return [
        Trial(first, cued)
        for start, stop, cued in spans
        for first in range(start, stop - n_samples + 1 + _SEAM, n_samples)
    ]


def decide(classifier: Classifier, names: Sequence[str], trial: Trial, window: Floats) -> Decision:
    """`window` is (n_channels, n_samples), or shorter at the edge of the recording."""
    time_s = trial.start / classifier.sfreq_hz
    rows = _usable_rows(window) if window.shape[1] == classifier.n_samples else []
    if not rows:
        return Decision(time_s=time_s, cued=trial.cued)
    scores, evidence = classifier.score(np.array(rows))
    best = int(np.argmax(scores))
    return Decision(
        time_s=time_s,
        cued=trial.cued,
        best=names[best],
        named=names[best] if classifier.is_clear(evidence, best) else None,
        scores=tuple(scores.tolist()),
        evidence=tuple(evidence.tolist()),
    )


def unless_spoilt(
    decision: Decision, trial: Trial, n_samples: int, marks: Sequence[Mark]
) -> Decision:
    """A blink or a late frame does a flicker little harm, so only a mostly bad window is lost."""
    spoilt = np.zeros(n_samples, bool)
    for mark in marks:
        if mark.kind == "bad" and mark.stop > trial.start:
            spoilt[max(0, mark.sample - trial.start) : mark.stop - trial.start] = True
    unusable = Decision(time_s=decision.time_s, cued=decision.cued)
    return unusable if spoilt.mean() > _MAX_BAD else decision


def _usable_rows(window: Floats) -> list[Floats]:
    rows = []
    for row in window:
        known = np.flatnonzero(np.isfinite(row))
        if len(known) >= (1 - _MAX_MISSING) * len(row) and np.ptp(row[known]) > 0:
            whole = len(known) == len(row)
            rows.append(row if whole else np.interp(np.arange(len(row)), known, row[known]))
    return rows
