"""The real clips of faces under harder conditions, and films of the drawn eye."""

import csv
import math
from fractions import Fraction

import av
import cv2
import numpy as np

from blink.detector import make_detector
from blink.drawn_eye import DrawnEye, lid_at
from blink.finder import _in_face
from blink.scan import Scan
from blink.video import Video

TOLERANCE_FRAMES = 3


class Clip:
    def __init__(self, folder, name):
        self.name = name
        with Video(folder / name) as video:
            self.frames = [frame.grey() for frame in video.frames()]
            self.fps = video.stated_fps
        self.eyes = _in_face(self.frames[10])
        with (folder / "blinks_model_labelled.csv").open(encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if row["file"] == name]
        self.blinks, self.partial = (
            [(int(row["first_frame"]), int(row["last_frame"])) for row in rows if row["kind"] == k]
            for k in ("blink", "partial")
        )

    def under(self, condition):
        change = CONDITIONS[condition]
        for number, frame in enumerate(self.frames):
            yield np.clip(change(frame, number / self.fps, self), 0, 255).astype(np.uint8)

    def score(self, found):
        """How many labelled blinks were found within the tolerance, and how many others."""
        near = TOLERANCE_FRAMES
        scored = [
            (first, last)
            for first, last in found
            if not any(first <= b + near and last >= a - near for a, b in self.partial)
        ]
        n_right = sum(
            any(abs(first - a) <= near and abs(last - b) <= near for first, last in scored)
            for a, b in self.blinks
        )
        return n_right, len(scored) - n_right


def load_clips(data):
    folder = data / "blink-video"
    return [Clip(folder, path.name) for path in sorted(folder.glob("*.mp*"))]


def _dimmed(frame, time_s, clip):
    rng = np.random.default_rng(round(1000 * time_s))
    return 0.2 * frame + 1.5 * rng.standard_normal(frame.shape, np.float32)


def _flicker(time_s):
    return math.copysign(1, math.sin(2 * math.pi * 8 * time_s + 0.1))


def _warped(frame, matrix):
    size = frame.shape[::-1]
    return cv2.warpAffine(frame, np.float32(matrix), size, borderMode=cv2.BORDER_REPLICATE)


def _leaning(frame, time_s, clip):
    turn_deg, zoom = 10 * math.sin(2 * time_s), 1 + 0.25 * math.sin(1.7 * time_s)
    return _warped(frame, cv2.getRotationMatrix2D(clip.eyes[0][:2], turn_deg, zoom))


def _around(frame, eye, width, height):
    x, y, size = eye[:3]
    rows = slice(round(y - height * size / 2), round(y + height * size / 2))
    return frame[rows, round(x - width * size / 2) : round(x + width * size / 2)]


def _covered(frame, eye, shade):
    frame = frame.copy()
    _around(frame, eye, 1.5, 1.5)[:] = shade
    return frame


CONDITIONS = {
    "as filmed": lambda f, t, clip: f,
    "dimmed to a fifth, with noise": _dimmed,
    "8 Hz flicker of ±35%": lambda f, t, clip: f * (1 + 0.35 * _flicker(t)),
    "8 Hz glare": lambda f, t, clip: 0.7 * f + 30 + 30 * _flicker(t),
    "swaying": lambda f, t, clip: _warped(
        f, [[1, 0, 30 * math.sin(6 * t)], [0, 1, 15 * math.cos(5 * t)]]
    ),
    "jumping": lambda f, t, clip: _warped(f, [[1, 0, 60 * (t > 0.6)], [0, 1, -20 * (t > 1.4)]]),
    "leaning in and tilting": _leaning,
    "half size": lambda f, t, clip: cv2.resize(f, None, None, 0.5, 0.5, cv2.INTER_AREA),
    "2.5 times the size": lambda f, t, clip: cv2.resize(f, None, None, 2.5, 2.5),
    "right eye under a black patch": lambda f, t, clip: _covered(f, clip.eyes[0], 15),
    "left eye under a white patch": lambda f, t, clip: _covered(f, clip.eyes[1], 230),
    "close-up of the right eye": lambda f, t, clip: cv2.resize(
        _around(f, clip.eyes[0], 2, 1.5), (320, 240)
    ),
    "close-up of the left eye": lambda f, t, clip: cv2.resize(
        _around(f, clip.eyes[1], 2, 1.5), (320, 240)
    ),
}


def read(frames, fps, rule="track", hindsight=True, **options):
    detector = make_detector(rule, hindsight=hindsight, **options)
    readings = [r for n, frame in enumerate(frames) for r in detector.push(frame, n / fps)]
    return Scan(None, fps, readings + detector.finish(), None, [])


def drawn(times_s, blinks_s=(), gaze_deg=lambda time_s: 0.0):
    eye = DrawnEye()
    return [eye.picture(t, lid_at(t, blinks_s), gaze_deg(t)) for t in times_s]


def with_led(grey, lit, colour=(0, 0, 255), centre=(290, 30)):
    picture = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)
    return cv2.circle(picture, centre, 4, colour if lit else (40, 40, 40), cv2.FILLED)


def film(path, pictures, times_s, rotation_deg=0):
    """As a phone would: each frame at its own time, and perhaps stored on its side."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", 30, {"preset": "ultrafast", "threads": "1"})
        stream.codec_context.time_base = Fraction(1, 1000)
        if rotation_deg:
            stream.set_display_rotation(rotation_deg)
        for number, (picture, time_s) in enumerate(zip(pictures, times_s, strict=True)):
            picture = np.ascontiguousarray(np.rot90(picture, -rotation_deg // 90))
            if not number:
                stream.height, stream.width = picture.shape[:2]
            frame = av.VideoFrame.from_ndarray(picture, "gray" if picture.ndim == 2 else "bgr24")
            frame.pts, frame.time_base = round(time_s * 1000), Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path
