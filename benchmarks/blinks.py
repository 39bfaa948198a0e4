"""Blinks in real clips under harder conditions, by both rules; and the smallest shift of gaze."""

import os
from pathlib import Path

import cv2
import numpy as np

from tests.doubles.clips import CONDITIONS, Clip, drawn, load_clips, read

FPS = 25


def real_clips() -> list[Clip]:
    default = Path(__file__).parents[2] / "shared" / "data"
    return load_clips(Path(os.environ.get("VEPSCOPE_DATA", default)))


def main() -> None:
    cv2.setNumThreads(1)
    clips = real_clips()
    print(f"{len(clips)} clips, {sum(len(clip.blinks) for clip in clips)} blinks: found, false")
    trials = [(condition, "track", True) for condition in CONDITIONS]
    for condition, rule, hindsight in [
        *trials,
        ("as filmed", "track", False),
        ("as filmed", "plain", False),
    ]:
        scans = [read(clip.under(condition), clip.fps, rule, hindsight) for clip in clips]
        scores = [clip.score(scan.spans("blink")) for clip, scan in zip(clips, scans, strict=True)]
        unknown = np.mean([r.state == "unknown" for scan in scans for r in scan.readings])
        n_away = sum(len(scan.spans("lost fixation")) for scan in scans)
        title = condition if hindsight else f"{condition}, live, rule {rule}"
        print(f"{title:34}{np.sum(scores, axis=0)}  unknown {unknown:4.0%}, looks away {n_away}")

    gazes = [
        [r.gaze_deg for r in read(clip.frames, clip.fps).readings if (r.openness or 0) > 0.75]
        for clip in clips
    ]
    noise = max(np.std(np.diff(gaze)) / 2**0.5 for gaze in gazes)
    wander = max(np.abs(gaze).max() for gaze in gazes)
    print(f"Gaze in the real clips, at worst: noise {noise:.1f}°, wander {wander:.1f}°")
    for zoom, title in ((1, "close-up"), (0.2, "an eye of 36 pixels")):
        print(f"Drawn eye, {title}: shift, read as, flagged")
        for shift_deg in (2, 5, 8, 10, 12, 15, 20, 25, 30):
            frames = drawn(np.arange(100) / FPS, gaze_deg=lambda t, deg=shift_deg: deg * (t > 3.2))
            small = (cv2.resize(f, None, None, zoom, zoom, cv2.INTER_AREA) for f in frames)
            last = read(small, FPS).readings[-1]
            seen = "-" if last.gaze_deg is None else f"{last.gaze_deg:.1f}°"
            print(f"  {shift_deg:3}° {seen:>7}  {last.cause}")
