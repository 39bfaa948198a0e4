"""Pictures for the operator: the eye, the alignment view and the marked-up frame."""

from typing import Any

import cv2
import numpy as np

from blink.finder import cut
from blink.types import Picture, Reading, Region

# Blue, green, red.
_COLOURS = {"open": (90, 200, 60), "blink": (70, 70, 240), "lost fixation": (40, 180, 250)}
_WHITE = (255, 255, 255)
_VIEW_PX = 320


def eye_view(grey: Picture, reading: Reading) -> Picture:
    """The eye alone, or the whole frame while it is not found."""
    if reading.place is None:
        return _shrunk(grey)
    return cut(grey, reading.place._replace(tilt_rad=0), 112, 192)[24:-24]


def alignment_view(grey: Picture, reading: Reading) -> Picture:
    """The whole frame, with a cross to bring the eye to."""
    picture = np.asarray(cv2.cvtColor(_shrunk(grey), cv2.COLOR_GRAY2BGR))
    height, width = picture.shape[:2]
    _frame_eye(picture, reading, width / grey.shape[1])
    cv2.drawMarker(picture, (width // 2, height // 2), _WHITE, cv2.MARKER_CROSS, height // 2)
    return picture


def mark_up(bgr: Picture, reading: Reading, number: int, lit_led: Region | None) -> Picture:
    scale = max(bgr.shape) / 640
    thickness = max(1, round(1.5 * scale))
    _frame_eye(bgr, reading, 1.0, thickness)
    if lit_led:
        cv2.rectangle(bgr, lit_led, _WHITE, thickness)
    text = f"{number}  {reading.time_s:.2f} s  {reading.cause or reading.state}"
    cv2.rectangle(bgr, (0, 0), (round(330 * scale), round(30 * scale)), (0, 0, 0), cv2.FILLED)
    corner = (round(8 * scale), round(21 * scale))
    font, colour = cv2.FONT_HERSHEY_SIMPLEX, _colour(reading)
    cv2.putText(
        bgr, text, corner, font, 0.6 * scale, colour, thickness=thickness, lineType=cv2.LINE_AA
    )
    return bgr


def jpeg(picture: Picture, quality: int = 80) -> bytes:
    return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()


def _colour(reading: Reading) -> tuple[int, int, int]:
    return _COLOURS.get(reading.cause or reading.state, _WHITE)


def _frame_eye(picture: Picture, reading: Reading, zoom: float, thickness: int = 1) -> None:
    if reading.place:
        x, y, size = (value * zoom for value in reading.place[:3])
        box = [round(value) for value in (x - size / 2, y - size / 2, size, size)]
        cv2.rectangle(picture, box, _colour(reading), thickness)


def _shrunk(grey: Picture) -> Any:
    zoom = min(1.0, _VIEW_PX / grey.shape[1])
    return cv2.resize(grey, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
