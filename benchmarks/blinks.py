"""Blinks in real clips under harder conditions, by both rules; and the smallest shift of gaze."""

import os
from pathlib import Path

import cv2
import numpy as np

from blink.scan import scan
from tests.doubles.clips import CONDITIONS, Clip, drawn, load_clips, read
from tests.doubles.zju import ROOMS, LabelledClip, labelled_paths

FPS = 25
DATA = Path(os.environ.get("VEPSCOPE_DATA", Path(__file__).parents[2] / "shared" / "data"))


def real_clips() -> list[Clip]:
    return load_clips(DATA)


def labelled_by_a_person() -> None:
    clips = [LabelledClip(path) for path in labelled_paths(DATA)]
    print(f"{len(clips)} clips of ZJU Eyeblink, {sum(len(c.blinks_s) for c in clips)} blinks")
    print(f"{'':36}found false; clips off the eye, warned of, with a miss and no warning")
    for room in ROOMS:
        rows = []
        for clip in clips:
            found = clip.read(room)
            n_found, n_false = clip.score(found)
            warned, astray = bool(found.warnings), clip.share_astray(found) > 0.1
            silent = n_found < len(clip.blinks_s) and not warned
            rows.append((n_found, n_false, astray, warned, silent))
        print(f"{room:36}{np.sum(rows, axis=0)}")
    print(f"Clips with a false LED: {sum(scan(clip.path).led is not None for clip in clips)}")


def main() -> None:
    cv2.setNumThreads(1)
    labelled_by_a_person()
    clips = real_clips()
    print(f"{len(clips)} clips, {sum(len(clip.blinks) for clip in clips)} blinks: found, false")
    trials = [(condition, "track", True) for condition in CONDITIONS]
    for condition, rule, hindsight in [
        *trials,
        ("as filmed", "track", False),
        ("as filmed", "plain", False),
    ]:
        scans = [read(clip.under(condition), clip.fps, rule, hindsight) for clip in clips]
        scores = [clip.score(each.spans("blink")) for clip, each in zip(clips, scans, strict=True)]
        unknown = np.mean([r.state == "unknown" for each in scans for r in each.readings])
        n_away = sum(len(each.spans("lost fixation")) for each in scans)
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
