"""Find what is attached to this computer."""

import sys
from dataclasses import dataclass, field
from pathlib import Path

from acquisition.arduino import list_ports
from acquisition.lsl import list_streams
from acquisition.messages import message_of
from stimulus.presenter import list_screens
from vepscope.errors import USER_ERRORS

_MAX_CAMERAS = 4


@dataclass(kw_only=True)
class Survey:
    """
    Attributes
    ----------
    screens : width and height in pixels.
    ports : device and description.
    cameras : OpenCV's index, and the picture's width and height.
    streams : name, number of channels and rate in Hz.
    notes : why something could not be searched.
    """

    screens: list[tuple[int, int]] = field(default_factory=list)
    ports: list[tuple[str, str]] = field(default_factory=list)
    cameras: list[tuple[int, int, int]] = field(default_factory=list)
    streams: list[tuple[str, int, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def survey(hosts: tuple[str, ...] = ()) -> Survey:
    found = Survey(ports=list_ports(), cameras=list_cameras())
    try:
        found.screens = list_screens()
    except USER_ERRORS as error:
        found.notes.append(message_of(error))
    try:
        found.streams = list_streams(hosts)
    except USER_ERRORS as error:
        found.notes.append(message_of(error))
    return found


def list_cameras() -> list[tuple[int, int, int]]:
    from blink.camera import open_capture

    cameras = []
    for index in range(_MAX_CAMERAS):
        if sys.platform == "linux" and not Path(f"/dev/video{index}").exists():
            continue
        capture = open_capture(index)
        works, frame = capture.read()
        capture.release()
        if works:
            cameras.append((index, frame.shape[1], frame.shape[0]))
    return cameras
