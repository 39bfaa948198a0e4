"""Every picture of a protocol, as the exact pixels to show."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stimulus.errors import StimulusError
from stimulus.protocol import Condition, Protocol
from stimulus.schedule import Schedule
from stimulus.screen import Screen

Pixels = NDArray[np.uint8]
# (index of the condition, state of the contrast line), or None for the resting screen. A stimulus
# that changes with time adds its number in the cycle, and the frames since it began.
PictureKey = tuple[int, bool] | tuple[int, bool, int, int] | None
# In place of a condition's index: the resting screen, with the patch black or white.
PATCH_ONLY = -1

# Edges fall on whole pixels, so a check of five is within 20% of its size.
MIN_CHECK_PX = 5
RED = (255, 0, 0)
_MAX_PIXELS = 500_000_000  # Of all frames together. They take 2 GB of graphics memory.


class View(NamedTuple):
    """What a frame is drawn for. `field` is (height, width), and set inside `field_deg`."""

    protocol: Protocol
    screen: Screen
    condition: Condition
    field: NDArray[np.bool_]


def check_fits(protocol: Protocol, screen: Screen) -> None:
    """Raise `StimulusError` if the screen cannot show the protocol truly."""
    if protocol.field_deg is not None:
        patch_cm = 0.0 if screen.patch == "none" else screen.patch_cm
        room_cm = min(screen.height_cm, screen.width_cm - 2 * patch_cm)
        needed_cm = 2 * screen.offset_cm(protocol.field_deg / 2)
        if needed_cm > room_cm:
            raise StimulusError(
                "A {field_deg:g}° field needs {needed_cm:.1f} cm at {distance_cm:g} cm, and the "
                "screen has room for {room_cm:.1f} cm. Seat the patient at {floor} cm or nearer "
                "and add that station to the rig, or lower field_deg in the protocol.",
                field_deg=protocol.field_deg,
                needed_cm=needed_cm,
                distance_cm=screen.distance_cm,
                room_cm=room_cm,
                floor=math.floor(screen.distance_cm * room_cm / needed_cm),
            )
    if not protocol.stimulus.patterned:
        return
    if protocol.contrast > screen.max_contrast:
        raise StimulusError(
            "The protocol asks for a contrast of {contrast:.0%}, and the screen's black and white "
            "allow {max_contrast:.1%}. Darken the room and measure the screen again, or lower "
            "contrast in the protocol.",
            contrast=protocol.contrast,
            max_contrast=screen.max_contrast,
        )
    check_deg, min_px, key = protocol.stimulus.finest_check(protocol)
    check_px = screen.offset_cm(check_deg) * min(screen.px_per_cm)
    if check_px < min_px:
        raise StimulusError(
            "A {check_deg:g}° check is only {check_px:.1f} pixels wide on this screen, and needs "
            "{min_px}. Seat the patient at {ceil} cm or farther, use a finer screen, or raise "
            "{key} in the protocol.",
            check_deg=check_deg,
            check_px=check_px,
            min_px=min_px,
            ceil=math.ceil(screen.distance_cm * min_px / check_px),
            key=key,
        )


def render_pictures(protocol: Protocol, screen: Screen) -> dict[PictureKey, Pixels]:
    """Return each picture as (height, width, 3), top row first.

    What is drawn from a `Board` has only its resting pictures.
    """
    check_fits(protocol, screen)
    stimulus, finish = protocol.stimulus, _finisher(protocol, screen)
    mid_grey = int(screen.grey_level(0))
    shape = screen.height_px, screen.width_px
    background = np.full(shape, mid_grey if stimulus.patterned else 0, np.uint8)
    tint = stimulus.tint(protocol, screen)
    pictures: dict[PictureKey, Pixels] = {None: finish(background, mid_grey, tint)}
    pictures[PATCH_ONLY, False] = finish(background, 0, tint)
    pictures[PATCH_ONLY, True] = finish(background, 255, tint)
    for index, condition in enumerate(protocol.conditions if stimulus.whole_field else ()):
        low, high = stimulus.pictures(protocol, screen, condition, _field(protocol, screen))
        pictures[index, False] = finish(low, 0)
        pictures[index, True] = finish(high, 255)
    return pictures


def render_frames(
    protocol: Protocol, screen: Screen, schedule: Schedule
) -> Iterator[tuple[PictureKey, Pixels]]:
    """Each frame of a stimulus that changes with time, as (height, width, 3)."""
    stimulus, finish, n_on = protocol.stimulus, _finisher(protocol, screen), schedule.on_frames or 0
    n_frames = len(protocol.conditions) * stimulus.cycle * (n_on + 1)
    if n_frames * screen.width_px * screen.height_px > _MAX_PIXELS:
        raise StimulusError(
            "The stimulus has {n_frames} different frames, too many to hold at this resolution. "
            "Shorten on_ms, or show fewer conditions.",
            n_frames=n_frames,
        )
    for index, condition in enumerate(protocol.conditions):
        view = View(protocol, screen, condition, _field(protocol, screen))
        for number, step in product(range(stimulus.cycle), range(n_on + 1)):
            is_on = step < n_on
            time_ms = 1000 * (step + 1) / schedule.refresh_hz if is_on else math.inf
            yield (
                (index, is_on, number, step),
                finish(stimulus.frame(view, number, time_ms), 255 * is_on),
            )


def _field(protocol: Protocol, screen: Screen) -> NDArray[np.bool_]:
    across_deg, down_deg = screen.pixel_angles_deg()
    half_deg = (protocol.field_deg or math.inf) / 2
    return np.outer(np.abs(down_deg) < half_deg, np.abs(across_deg) < half_deg)


def _finisher(protocol: Protocol, screen: Screen) -> Callable[..., Pixels]:
    """What adds the fixation point and the photodiode's patch to grey levels or to RGB."""
    across_deg, down_deg = screen.pixel_angles_deg()
    dot = np.hypot(down_deg[:, None], across_deg) < protocol.fixation_deg / 2

    def finish(levels: Pixels, patch_level: int, tint: Pixels | None = None) -> Pixels:
        pixels = np.empty((*dot.shape, 3), np.uint8)
        pixels[:] = np.atleast_3d(levels) if tint is None else tint
        pixels[dot] = RED
        pixels[patch_area(screen)] = patch_level
        return pixels

    return finish


def patch_area(screen: Screen) -> tuple[slice, slice]:
    """Rows and columns of the photodiode patch.

    It stands at mid height, so that the screen draws it at the same moment as the fixation point.
    """
    if screen.patch == "none":
        return slice(0), slice(0)
    side = min(round(screen.patch_cm * screen.px_per_cm[0]), screen.height_px, screen.width_px)
    top = (screen.height_px - side) // 2
    left = 0 if screen.patch == "left" else screen.width_px - side
    return slice(top, top + side), slice(left, left + side)


def checker_signs(screen: Screen, check_deg: float, right_deg: float = 0.0) -> NDArray[np.floating]:
    """(height, width): +1 in one set of checks, and -1 in the other, moved `right_deg`."""
    across_deg, down_deg = screen.pixel_angles_deg()
    return np.outer(_stripes(down_deg, check_deg), _stripes(across_deg - right_deg, check_deg))


def _stripes(angles_deg: NDArray[np.float64], check_deg: float) -> NDArray[np.float64]:
    """±1, odd about the fixation point: each light pixel has a dark mirror image.

    That keeps the two areas equal at any size. On a screen with an odd number of pixels the
    middle line has no mirror image, and stays grey.
    """
    return np.sign(angles_deg) * (1 - 2 * (np.floor(np.abs(angles_deg) / check_deg) % 2))
