"""Read the eye, and the sync LED, in a whole video."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from pathlib import Path
from statistics import mean, median

from blink.detector import make_detector
from blink.drawing import mark_up
from blink.errors import BlinkError
from blink.led import Led, LedFinder
from blink.types import FIXATION_DEG, Place, Reading, Region, Rule
from blink.video import Video, VideoWriter

# Seconds done, and the video's length if it is known.
OnProgress = Callable[[float, float | None], None]

_UNKNOWN_SHARE = 0.1
_SHUT_BELOW = 0.45
_MAX_STEP = 0.1  # In openness, on average from frame to frame. A clean picture has about 0.02.


@dataclass(frozen=True)
class Scan:
    """`readings` has one for each frame, with places in the upright video's own pixels."""

    path: Path
    fps: float
    readings: list[Reading]
    led: Led | None
    warnings: list[BlinkError]

    def spans(self, cause: str) -> list[tuple[int, int]]:
        """The first and last frame of each `blink`, or of each `lost fixation`."""
        spans, first = [], 0
        for found, frames in groupby(reading.cause for reading in self.readings):
            stop = first + sum(1 for _ in frames)
            if found == cause:
                spans.append((first, stop - 1))
            first = stop
        return spans


def scan(
    path: Path,
    led_region: Region | None = None,
    *,
    rule: Rule = "track",
    fixation_deg: float = FIXATION_DEG,
    on_progress: OnProgress = lambda done_s, total_s: None,
) -> Scan:
    """Raises if no eye is found, or no LED in a region that was given."""
    detector = make_detector(rule, fixation_deg, hindsight=True)
    finder = LedFinder(led_region)
    readings: list[Reading] = []
    with Video(path, quick=True) as video:
        for frame in video.frames():
            finder.add(frame)
            readings += detector.push(frame.grey(), frame.time_s)
            on_progress(frame.time_s, video.duration_s)
    readings = [_enlarged(reading, frame.shrink) for reading in (*readings, *detector.finish())]

    places = [reading.place for reading in readings if reading.place and reading.state == "open"]
    if not places:
        raise BlinkError(
            "No open eye was found in {path}. Film the face, or one eye with its brow, upright, "
            "from the front and in more light.",
            path=path,
        )
    x, y, size, _ = (round(median(values)) for values in zip(*places, strict=True))
    led = finder.result(face=(x - 5 * size // 2, y - size, 5 * size, 9 * size // 2))
    if led_region and not led:
        raise BlinkError(
            "No LED lights in the region {names} of {path}. Check --led (X,Y,W,H from the top "
            "left corner), and start filming while the LED is still dark.",
            names=",".join(map(str, led_region)),
            path=path,
        )
    fps = (len(readings) - 1) / readings[-1].time_s
    if video.stated_fps and math.isclose(fps, video.stated_fps, rel_tol=0.002):
        fps = video.stated_fps
    return Scan(path, fps, readings, led, _warnings(video, readings))


def write_marked(found: Scan, path: Path, on_progress: OnProgress) -> None:
    """The video again, with the eye's square, its state and the frame's number."""
    led = found.led
    with closing(VideoWriter(path, found.fps)) as writer, Video(found.path) as video:
        pairs = zip(video.frames(), found.readings, strict=False)
        for number, (frame, reading) in enumerate(pairs):
            lit = led and any(first <= number <= last for first, last in led.lit)
            picture = mark_up(frame.bgr(), reading, number, led.region if led and lit else None)
            writer.add(picture, frame.time_s)
            on_progress(frame.time_s, video.duration_s)


def _enlarged(reading: Reading, factor: int) -> Reading:
    if reading.place is None or factor == 1:
        return reading
    x, y, size, tilt_rad = reading.place
    return replace(reading, place=Place(x * factor, y * factor, size * factor, tilt_rad))


def doubts(readings: list[Reading]) -> list[BlinkError]:
    """Why these readings may be wrong."""
    warnings = []
    unknown = sum(reading.state == "unknown" for reading in readings) / len(readings)
    if unknown > _UNKNOWN_SHARE:
        warnings.append(
            BlinkError(
                "The eye could not be seen in {unknown:.0%} of the video. Blinks there are missed.",
                unknown=unknown,
            )
        )
    # Only a blink proves that it is an eye, and that its lid can be seen.
    if not any(each.state == "closed" and (each.openness or 0) < _SHUT_BELOW for each in readings):
        warnings.append(
            BlinkError(
                "No clear blink was seen, so this may not be an eye, or glare may hide its lid. "
                "Check the square in the video that `vepscope blinks --marked` writes."
            )
        )
    levels = [each.openness for each in readings if each.state == "open" and each.openness]
    if len(levels) > 1 and mean(abs(a - b) for a, b in pairwise(levels)) > _MAX_STEP:
        warnings.append(
            BlinkError(
                "The picture of the eye is unsteady, so blinks may be missed or false. Add light, "
                "and tilt any glasses until they do not mirror the screen."
            )
        )
    return warnings


def _warnings(video: Video, readings: list[Reading]) -> list[BlinkError]:
    warnings = doubts(readings)
    cut_short = readings[-1].time_s < 0.9 * (video.duration_s or 0) - 1
    if video.n_damaged or cut_short:
        warnings.append(
            BlinkError("Part of the video is damaged or missing. Blinks there are missed.")
        )
    return warnings
