"""The ZJU clips, whose blinks a person labelled, and what a patient's room would make of them."""

import math
import zlib

import cv2
import numpy as np

from blink.detector import make_detector
from blink.scan import Scan, doubts
from blink.video import Video

LABEL_FPS = 30


class LabelledClip:
    """`blinks_s` has the earliest and latest time of each, since the labelled copy lost frames."""

    def __init__(self, path):
        self.path, self.name = path, path.stem
        self.has_glasses = not self.name.endswith("NN")
        with Video(path) as video:
            self.times_s, self.frames = zip(
                *((frame.time_s, frame.grey()) for frame in video.frames()), strict=True
            )
        lines = path.with_suffix(".tag").read_text("latin-1").splitlines()
        rows = [line.split(":") for line in lines if line[:1].isdigit()]
        lost_s = self.times_s[-1] - int(rows[-1][0]) / LABEL_FPS
        blinks = {}
        for row in rows:
            if row[1] != "-1":
                blinks.setdefault(row[1], []).append(int(row[0]) / LABEL_FPS)
        self.blinks_s = [(times_s[0], times_s[-1] + lost_s) for times_s in blinks.values()]
        corners = np.array([row[11:19] for row in rows], float).reshape(-1, 2, 2, 2)
        corners = corners[corners.min(axis=(1, 2, 3)) > 0]
        # The centre of each eye, from the picture's left.
        self.eyes = np.array(sorted(np.median(corners.mean(axis=2), axis=0).tolist()))
        self.apart_px = math.dist(*self.eyes)

    def under(self, condition):
        rng = np.random.default_rng(zlib.crc32(f"{self.name} {condition}".encode()))
        frames = self.frames
        for change in ROOMS[condition]:
            frames = change(frames, self, rng)
        return [np.clip(frame, 0, 255).astype(np.uint8) for frame in frames]

    def read(self, condition="as filmed"):
        detector = make_detector(hindsight=True)
        pairs = zip(self.under(condition), self.times_s, strict=True)
        readings = [reading for pair in pairs for reading in detector.push(*pair)]
        readings += detector.finish()
        return Scan(self.path, LABEL_FPS, readings, None, doubts(readings))

    def score(self, found):
        """Labelled blinks that were found, one for one, and false ones.

        A blink that the clip's start or end cuts is not false, since most have no label.
        """
        left, n_false = list(self.blinks_s), 0
        for first, last in found.spans("blink"):
            start_s, stop_s = self.times_s[first], self.times_s[last]
            if met := [(a, b) for a, b in left if start_s <= b and stop_s >= a]:
                left.remove(met[0])
            else:
                n_false += first > 0 and last < len(self.frames) - 1
        return len(self.blinks_s) - len(left), n_false

    def share_astray(self, found):
        """Of the frames, those called open or closed at a place that is no eye."""
        places = [r.place[:2] for r in found.readings if r.state != "unknown"]
        far = [min(math.dist(p, eye) for eye in self.eyes) > 0.35 * self.apart_px for p in places]
        return sum(far) / len(self.frames)


def labelled_paths(data):
    return sorted(p for p in (data / "blink-zju").iterdir() if p.suffix in (".avi", ".mp4"))


def _eyes(clip):
    """Where they are in each frame, so that what is drawn on them moves with the face."""
    (x, y), reach = clip.eyes.mean(axis=0).astype(int), round(clip.apart_px)
    left, top = x - reach, max(0, y - reach // 2)
    face = clip.frames[len(clip.frames) // 2][top : y + reach, left : x + reach]
    for frame in clip.frames:
        corner = cv2.minMaxLoc(cv2.matchTemplate(frame, face, cv2.TM_CCOEFF_NORMED))[3]
        yield clip.eyes + corner - (left, top)


def _patch(side, shade):
    def change(frames, clip, rng):
        for frame, eyes in zip(frames, _eyes(clip), strict=True):
            oval = (tuple(eyes[side]), (0.9 * clip.apart_px, 0.72 * clip.apart_px), 0)
            yield cv2.ellipse(frame.copy(), oval, shade, cv2.FILLED)

    return change


def _is_on(time_s):
    """The screen, at 7.5 Hz."""
    return math.sin(2 * math.pi * 7.5 * time_s + 0.4) > 0


def _mirrored_screen(frames, clip, rng):
    """In each lens, as large as the iris and partly over it."""
    for frame, eyes, time_s in zip(frames, _eyes(clip), clip.times_s, strict=True):
        glare = np.zeros(frame.shape, np.float32)
        if clip.has_glasses and _is_on(time_s):
            for corner in eyes + np.array([0.03, -0.15]) * clip.apart_px:
                box = np.rint([*corner, 0.2 * clip.apart_px, 0.15 * clip.apart_px]).astype(int)
                cv2.rectangle(glare, box, 40, cv2.FILLED)
        yield frame + cv2.GaussianBlur(glare, (0, 0), 1)


def _dark(frames, clip, rng):
    for frame in frames:
        yield 0.25 * frame + 2 * rng.standard_normal(frame.shape, np.float32)


def _flicker(frames, clip, rng):
    """The screen lights the face most."""
    rows, columns = np.indices(clip.frames[0].shape, np.float32)
    x, y = clip.eyes.mean(axis=0)
    depth = 0.15 + 0.2 * np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / (2 * clip.apart_px) ** 2)
    for frame, time_s in zip(frames, clip.times_s, strict=True):
        yield frame * (1 + depth * (1 if _is_on(time_s) else -1))


ROOMS = {
    "as filmed": (),
    "a black patch": (_patch(0, 20),),
    "a white patch": (_patch(1, 215),),
    "dark": (_dark,),
    "flicker": (_flicker,),
    "a black patch, dark and flicker": (_patch(1, 20), _flicker, _dark),
    "a white patch, dark and flicker": (_patch(0, 215), _flicker, _dark),
    "the screen mirrored in the glasses": (_flicker, _mirrored_screen),
}
