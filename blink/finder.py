"""Find an open eye with Viola-Jones."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from blink.errors import BlinkError
from blink.types import Picture, Place

_FACE, _EYE, _OPEN_EYE = "frontalface_alt2", "eye", "eye_tree_eyeglasses"
_EYE_AND_BROW = ("lefteye_2splits", "righteye_2splits")
# Where the eyes lie in a face's square, as shares of its side.
_EYES_X, _EYES_Y, _EYE_SIZE = (0.31, 0.68), 0.39, 0.25
# A candidate is looked at closely, this many pixels wide in a view twice as wide.
_CLOSE_PX = 36
# Windows that must agree, for each eye cascade. An eye gets dozens, a nostril a few.
_MIN_VOTES = {_EYE: 10, _OPEN_EYE: 4}
# The same for eye and brow together: in a face, with no face to go by, and in a close-up. There an
# eye gets 60 or more, and a black patch under a fringe up to 35.
_MIN_BROW_VOTES, _MIN_LONE_VOTES, _MIN_CLOSE_UP_VOTES = 10, 35, 50
_MAX_CANDIDATES = 5


def find_eye(grey: Picture, *, lenient: bool = False) -> Place | None:
    """The clearest open eye: of the largest face, or else under a brow anywhere.

    `lenient` also takes an eye that is not clearly open, as narrow or shaded eyes never are.
    """
    for candidates, needed in (
        (_in_face, _MIN_BROW_VOTES),
        (_in_close_up, _MIN_CLOSE_UP_VOTES),
        (_anywhere, _MIN_LONE_VOTES),
    ):
        places = candidates(grey)
        if found := [eye for place in places if (eye := _under_brow(grey, place, needed))]:
            votes, _, place = max(found)
            if candidates is _in_face:
                place = place._replace(size=places[0].size)
            return place if votes or lenient else None
        if places and candidates is _in_face and not lenient:
            return None
    return None


def open_eye_near(grey: Picture, place: Place) -> Place | None:
    found = _confirm(grey, place)
    return found[1] if found else None


def whole_eye_near(grey: Picture, place: Place) -> Place | None:
    """An open eye with its brow."""
    found = _under_brow(grey, place, _MIN_BROW_VOTES)
    return found[2] if found and found[0] else None


def cut(grey: Picture, place: Place, eye_px: int, side: int) -> Picture:
    """An upright square of `side` pixels around `place`, in which the eye's own has `eye_px`."""
    x, y, step = place.x, place.y, place.size / eye_px
    if step >= 2:  # Average first, or noise and lashes would alias.
        factor = int(step)
        reach = 0.71 * step * side + 2 * factor
        left, top = (max(0, int(centre - reach)) for centre in (x, y))
        part = grey[top : max(0, int(y + reach)), left : max(0, int(x + reach))]
        height, width = (length // factor for length in part.shape)
        if height and width:
            part = part[: height * factor, : width * factor]
            grey = np.asarray(cv2.resize(part, (width, height), interpolation=cv2.INTER_AREA))
            x, y = (x - left + 0.5) / factor - 0.5, (y - top + 0.5) / factor - 0.5
            step /= factor
    half = (side - 1) / 2
    cos, sin = step * math.cos(place.tilt_rad), step * math.sin(place.tilt_rad)
    to_picture = np.array([[cos, -sin, x - half * (cos - sin)], [sin, cos, y - half * (sin + cos)]])
    flags, border = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
    square = cv2.warpAffine(grey, to_picture, (side, side), flags=flags, borderMode=border)
    return np.asarray(square)


@cache
def cascade(name: str) -> Any:
    folder = getattr(getattr(cv2, "data", None), "haarcascades", "")
    path = Path(folder, f"haarcascade_{name}.xml")
    if not hasattr(cv2, "CascadeClassifier") or not path.is_file():
        raise BlinkError(
            'OpenCV {version} lacks the Viola-Jones cascades. Install "opencv-python-headless<5" '
            "in its place.",
            version=cv2.__version__,
        )
    # From memory, since OpenCV on Windows opens no path outside the code page.
    storage = cv2.FileStorage(path.read_text("utf-8"), cv2.FILE_STORAGE_MEMORY)
    classifier = cv2.CascadeClassifier()
    classifier.read(storage.getFirstTopLevelNode())
    return classifier


def _in_face(grey: Picture) -> list[Place]:
    faces = _search(grey, _FACE, 240, min_px=22) or _search(_toned_down(grey), _FACE, 240, 22)
    return [
        Place(x + (share - 0.5) * size, y + (_EYES_Y - 0.5) * size, _EYE_SIZE * size)
        for x, y, size, _ in sorted(faces, key=lambda face: -face.size)[:1]
        for share in _EYES_X
    ]


def _toned_down(grey: Picture) -> Picture:
    """With nothing lighter than its surroundings, since a white patch hides a face."""
    small = cv2.resize(grey, (64, 64), interpolation=cv2.INTER_AREA)
    return np.minimum(grey, cv2.resize(cv2.medianBlur(small, 21), grey.shape[::-1]))


def _in_close_up(grey: Picture) -> list[Place]:
    return _search(grey, _EYE, 96, min_px=24, border_px=24)


def _anywhere(grey: Picture) -> list[Place]:
    return _search(grey, _EYE, 560, min_px=20)


def _search(grey: Picture, name: str, side_px: int, min_px: int, border_px: int = 0) -> list[Place]:
    """What a cascade finds with the picture's longer side at `side_px`, the surest first."""
    zoom = side_px / max(grey.shape)
    size = [max(1, round(length * zoom)) for length in grey.shape[::-1]]
    small = cv2.resize(grey, size, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_LINEAR)
    small = np.pad(_stretch(small), border_px, mode="edge")
    boxes, votes = cascade(name).detectMultiScale2(small, 1.15, 2, minSize=(min_px, min_px))
    return [
        Place((x + side / 2 - border_px) / zoom, (y + side / 2 - border_px) / zoom, side / zoom)
        for _, (x, y, side, _) in sorted(zip(votes, map(tuple, boxes), strict=True), reverse=True)
    ][:_MAX_CANDIDATES]


def _under_brow(grey: Picture, place: Place, needed: int) -> tuple[int, int, Place] | None:
    """The votes for an open eye and for its brow, and where it is.

    A nostril, a patch or a spot on a desk can pass for an open eye, but has no brow. And glasses
    mislead the eye's own square, so the brow's gives the size.
    """
    brow_votes, place = _confirm_by_brow(grey, place)
    if brow_votes < needed:
        return None
    votes, eye = _confirm(grey, place) or (0, place)
    return votes, brow_votes, eye._replace(size=place.size)


def _confirm(grey: Picture, place: Place) -> tuple[int, Place] | None:
    """The votes for an open eye near `place`, and where it is exactly."""
    view = _stretch(cut(grey, place, _CLOSE_PX, 2 * _CLOSE_PX))
    found = []
    for name, needed in _MIN_VOTES.items():
        boxes, votes = cascade(name).detectMultiScale2(view, 1.1, needed, minSize=(24, 24))
        if not len(boxes):
            return None
        found.append((int(np.max(votes)), boxes[np.argmax(votes)]))
    (votes, (left, top, side, _)), (open_votes, _) = found
    right, down = ((start + side / 2) / _CLOSE_PX - 1 for start in (left, top))
    return votes + 2 * open_votes, place.moved(right, down, side / _CLOSE_PX)


def _confirm_by_brow(grey: Picture, place: Place) -> tuple[int, Place]:
    view = _stretch(cut(grey, place, _CLOSE_PX, 2 * _CLOSE_PX))
    found = []
    for name in _EYE_AND_BROW:
        boxes, votes = cascade(name).detectMultiScale2(view, 1.1, 2, minSize=(24, 24))
        if len(boxes):
            found.append((int(np.max(votes)), *boxes[np.argmax(votes)]))
    if not found:
        return 0, place
    _, left, top, side, _ = max(found)
    right, down = (left + side / 2) / _CLOSE_PX - 1, (top + 0.64 * side) / _CLOSE_PX - 1
    return sum(each[0] for each in found), place.moved(right, down, side / _CLOSE_PX)


def _stretch(picture: Any) -> Picture:
    """OpenCV skips windows of low contrast, which in a dim room is all of them.

    A dim room's noise counts as contrast, and would drown the eye's. So it is smoothed away.
    """
    picture = cv2.GaussianBlur(picture.astype(np.float32), (0, 0), 1.0)
    low, high = np.percentile(picture[::2, ::2], [1, 99])
    gain = 255 / max(high - low, 8)
    return np.clip((picture - low) * gain, 0, 255).astype(np.uint8)
