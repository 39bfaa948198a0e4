"""Put the blinks of a separately filmed video on a recording's clock, by the sync LED.

The Arduino's LED follows the stimulating line, so each time it lights, a run begins or goes on.
"""

import math
import sys
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from acquisition.files.triggers import read_channels
from acquisition.messages import Message, message_of
from acquisition.recording import Recording
from acquisition.types import Mark
from blink.scan import OnProgress, Scan, scan
from blink.types import MARGIN_AFTER_MS, MARGIN_BEFORE_MS, Region
from vepscope.analysis.led_lead import blink_lag_s
from vepscope.errors import VepscopeError

# vepscope lights the LED this long before a run's first stimulus. Older rigs lit it at that one.
LED_LEAD_S = 0.75
_LIKELY_LEADS_S = LED_LEAD_S, 0.0, 1.5, 2.0
_MAX_LEAD_S = 60.0
_AGREES_S = 0.25  # The lid's wave in the EEG peaks this near to the middle of a blink.
_MAX_CHECKED = 8  # Channels.
_TOLERANCE_S = 0.15
_MAX_DRIFT = 5e-4  # Between the camera's clock and the amplifier's.
_MAX_TAIL_S = 1.0  # The LED stays lit at most this long, or one interval, after a last stimulus.


class _Run(NamedTuple):
    """When the LED must have lit, and the earliest and the latest it can have gone out."""

    start_s: float
    last_s: float
    latest_s: float
    after_gap: bool


def video_marks(
    video: Path,
    led: Region | None,
    marks: Sequence[Mark],
    recording: Recording,
    sfreq_hz: float,
    warnings: list[str],
    *,
    lead_s: float | None = None,
    eeg_columns: Sequence[int] = (),
    is_ours: bool = True,
) -> list[Mark]:
    """Bad marks for the video's blinks and lost fixation. Raises if it is of another recording.

    Parameters
    ----------
    lead_s : how long before a run's first stimulus the LED lights, if the user says.
    eeg_columns : where the blinks may show, by which that lead is checked.
    is_ours : vepscope lit the LED, so the lead is known.
    """
    if lead_s is not None and not abs(lead_s) <= _MAX_LEAD_S:
        raise VepscopeError("--led-lead-s must lie within ±{most:g} s.", most=_MAX_LEAD_S)
    leads_s = [lead_s] if lead_s is not None else [LED_LEAD_S] if is_ours else [*_LIKELY_LEADS_S]
    planned = {each_s: _runs(marks, sfreq_hz, each_s) for each_s in leads_s}
    with progress_bar(video.name) as on_progress:
        found = scan(video, led, on_progress=on_progress)
    if found.led is None:
        raise VepscopeError(
            "No sync LED was found in {video}, so it cannot be aligned with the EEG. Say where it "
            "is with --led X,Y,W,H. It must be dark when the video starts.",
            video=video,
        )
    times_s = [reading.time_s for reading in found.readings]
    times_s.append(times_s[-1] + 1 / found.fps)
    # Each change happened between two frames.
    edges_s = np.convolve([times_s[0], *times_s], [0.5, 0.5], "valid")
    lit = [
        (edges_s[first], edges_s[last + 1] if last + 1 < len(found.readings) else math.inf)
        for first, last in found.led.lit
    ]
    for used_s, runs in planned.items():  # noqa: B007
        if fits := [first for first in range(len(runs)) if _fits(lit, runs, first, times_s[-1])]:
            break
    else:
        raise VepscopeError(
            "{video} does not fit {path}: its LED lights at {seconds} s, and the runs begin at "
            "{seconds2} s. It stays lit for {lit} s, and the runs last {lasts} s. Give this "
            "recording's own video, and check --led and --led-lead-s.",
            video=video,
            path=recording.path,
            seconds=_seconds((on_s - lit[0][0] for on_s, _ in lit)),
            lit=_seconds(min(off_s, times_s[-1]) - on_s for on_s, off_s in lit),
            lasts=_seconds(run.last_s - run.start_s - used_s for run in runs),
            seconds2=_seconds(run.start_s - runs[0].start_s for run in runs),
        )
    warnings += map(message_of, found.warnings)
    if len(fits) > 1:
        warnings.append(
            Message(
                "The video fits the recording at more than one run, and is taken to begin with "
                "the earliest. If it began later, its blinks drop the wrong sweeps."
            )
        )
    anchors = [(on_s, run.start_s) for (on_s, _), run in zip(lit, runs[fits[0] :], strict=False)]
    middles_s = [(edges_s[first] + edges_s[last + 1]) / 2 for first, last in found.spans("blink")]
    eeg = read_channels(recording, eeg_columns[:_MAX_CHECKED])
    blinks_s = [_on_recording(anchors, at_s) for at_s in middles_s]
    lag_s = blink_lag_s(eeg, sfreq_hz, blinks_s) if len(eeg) else None
    later_s = used_s - _checked_lead_s(used_s, lag_s, is_ours or lead_s is not None, warnings)
    anchors = [(on_s, start_s + later_s) for on_s, start_s in anchors]
    if fits[0] or _on_recording(anchors, times_s[-1]) < runs[-1].last_s:
        warnings.append(
            Message("The video covers only part of the recording. Blinks elsewhere are missed.")
        )
    return [*_bad_marks(found, edges_s.tolist(), anchors, sfreq_hz, recording.n_samples)]


def _checked_lead_s(
    lead_s: float, lag_s: float | None, is_known: bool, warnings: list[str]
) -> float:
    """The lead to use, given that the blinks show `lag_s` later in the EEG than `lead_s` says."""
    if lag_s is None:
        unchecked = Message(
            "The LED is taken to light {lead_s:g} s before each run's first stimulus. The blinks "
            "do not show in the EEG, so this is unchecked. Set it with --led-lead-s.",
            lead_s=lead_s,
        )
        warnings += [unchecked] * (not is_known)
        return lead_s
    if abs(lag_s) <= _AGREES_S:
        return lead_s
    seen_s = lead_s - lag_s
    seen_s = next((s for s in (0.0, LED_LEAD_S) if abs(s - seen_s) <= _AGREES_S), round(seen_s, 1))
    warnings.append(
        Message(
            "By the blinks in the EEG, the LED lights {seen_s:g} s before each run's first "
            "stimulus. A lead of {used_s:g} s is used. Set it with --led-lead-s.",
            seen_s=seen_s,
            used_s=lead_s if is_known else seen_s,
        )
    )
    return lead_s if is_known else seen_s


@contextmanager
def progress_bar(title: str) -> Iterator[OnProgress]:
    """On standard error: redrawn on a terminal, and every few seconds in a log."""
    terminal = sys.stderr.isatty()
    with tqdm(
        desc=title,
        bar_format="{desc}: {percentage:3.0f}% |{bar}| {n:.0f} s of video, {remaining} left",
        mininterval=0.2 if terminal else 5.0,
        delay=0.0 if terminal else 2.0,
        leave=not terminal,
    ) as bar:

        def on_progress(done_s: float, total_s: float | None) -> None:
            bar.total = max(total_s, done_s + 1e-3) if total_s else None
            bar.update(done_s - bar.n)

        yield on_progress


def _runs(marks: Sequence[Mark], sfreq_hz: float, lead_s: float) -> list[_Run]:
    """A session marks the end of each run. In a plain file, a long pause has to tell."""
    stimuli = sorted({mark.sample for mark in marks if mark.kind == "stimulus"})
    if not stimuli:
        raise VepscopeError("The recording has no stimulus to align a video with. Drop --video.")
    ends, gaps = (
        {bisect_left(stimuli, m.sample) for m in marks if m.kind == "bad" and m.label == label}
        for label in ("interrupted", "gap")
    )
    intervals = np.diff(stimuli)
    interval_s = median(intervals) / sfreq_hz if len(intervals) else 0.0
    pauses = np.flatnonzero(intervals / sfreq_hz > max(2.5 * interval_s, LED_LEAD_S + interval_s))
    starts = ends | gaps & set(pauses + 1) if ends else set(pauses + 1)
    bounds = sorted({0, len(stimuli)} | starts)
    return [
        _Run(
            stimuli[first] / sfreq_hz - lead_s,
            last_s := stimuli[stop - 1] / sfreq_hz,
            last_s + _MAX_TAIL_S + interval_s,
            any(before < gap <= first for gap in gaps),
        )
        for before, (first, stop) in zip([0, *bounds], pairwise(bounds), strict=False)
    ]


def _fits(lit: list[tuple[float, float]], runs: list[_Run], first: int, end_s: float) -> bool:
    """Whether the LED's times are those of the runs from `first` on."""
    shown = runs[first : first + len(lit)]
    if len(shown) < len(lit):
        return False
    for index, ((on_s, off_s), run) in enumerate(zip(lit, shown, strict=True)):
        # A gap in the recording lasted for an unknown time.
        if index and not run.after_gap:
            apart_s = run.start_s - shown[index - 1].start_s
            if abs(on_s - lit[index - 1][0] - apart_s) > _TOLERANCE_S + _MAX_DRIFT * apart_s:
                return False
        cut_short = index + 1 < len(shown) and shown[index + 1].after_gap
        out_s = run.start_s + off_s - on_s
        if out_s < run.last_s - _TOLERANCE_S or (run.latest_s < out_s < math.inf and not cut_short):
            return False
    if first and not shown[0].after_gap:
        began_s = shown[0].start_s - lit[0][0]
        if began_s < runs[first - 1].start_s:
            return False  # The run before would have been filmed.
    if len(runs) > (following := first + len(lit)) and not runs[following].after_gap:
        ended_s = shown[-1].start_s + end_s - lit[-1][0]
        # A lamp of the user's own may stay lit from the first run on.
        stays_lit = following == 1 and lit[0][1] == math.inf
        return stays_lit or ended_s < runs[following].start_s + 2 * _TOLERANCE_S
    return True


def _on_recording(anchors: list[tuple[float, float]], video_s: float) -> float:
    """By the last time that the LED lit, so that neither drift nor a gap adds up."""
    on_s, start_s = anchors[max(0, bisect_left(anchors, (video_s, math.inf)) - 1)]
    return start_s + video_s - on_s


def _bad_marks(
    found: Scan,
    edges_s: list[float],
    anchors: list[tuple[float, float]],
    sfreq_hz: float,
    n_samples: int,
) -> Iterator[Mark]:
    for cause in ("blink", "lost fixation"):
        for first, last in found.spans(cause):
            # Cut where the LED lights, since the recording may have stood still before that.
            start_s, stop_s = edges_s[first], edges_s[last + 1]
            cuts_s = [start_s, *(on_s for on_s, _ in anchors if start_s < on_s < stop_s), stop_s]
            for from_s, until_s in pairwise(cuts_s):
                begin_s = _on_recording(anchors, from_s)
                end_s = begin_s + until_s - from_s + MARGIN_AFTER_MS / 1000
                if next_s := next((at_s for on_s, at_s in anchors if on_s > from_s), None):
                    end_s = min(end_s, next_s + MARGIN_AFTER_MS / 1000)
                start = max(0, round((begin_s - MARGIN_BEFORE_MS / 1000) * sfreq_hz))
                stop = min(n_samples, round(end_s * sfreq_hz))
                if start < stop:
                    yield Mark("bad", start, cause, stop - start)


def _seconds(times_s: Iterator[float]) -> str:
    texts = [f"{time_s:.1f}" for time_s in times_s]
    return ", ".join(texts[:5]) + " …" * (len(texts) > 5)
