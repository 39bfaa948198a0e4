"""Every picture of a protocol, as the exact pixels to show."""

import math

import numpy as np
from numpy.typing import NDArray

from stimulus import dartboard
from stimulus.errors import StimulusError
from stimulus.protocol import Protocol
from stimulus.screen import Screen

Pixels = NDArray[np.uint8]
# (index of the condition, state of the contrast line), or None for the resting screen.
PictureKey = tuple[int, bool] | None
# In place of a condition's index: the resting screen, with the patch black or white.
PATCH_ONLY = -1

# Edges fall on whole pixels, so a check of five is within 20% of its size.
MIN_CHECK_PX = 5
_MIN_CENTRAL_CHECK_PX = 2  # A dartboard's checks grow from there.
RED = (255, 0, 0)


def check_fits(protocol: Protocol, screen: Screen) -> None:
    """Raise `StimulusError` if the screen cannot show the protocol truly."""
    if protocol.field_deg is not None:
        patch_cm = 0.0 if screen.patch == "none" else screen.patch_cm
        room_cm = min(screen.height_cm, screen.width_cm - 2 * patch_cm)
        needed_cm = 2 * screen.offset_cm(protocol.field_deg / 2)
        if needed_cm > room_cm:
            raise StimulusError(
                f"A {protocol.field_deg:g}° field needs {needed_cm:.1f} cm at "
                f"{screen.distance_cm:g} cm, and the screen has room for {room_cm:.1f} cm. Seat "
                f"the patient at {math.floor(screen.distance_cm * room_cm / needed_cm)} cm or "
                "nearer and set distance_cm in the rig file, or lower field_deg in the protocol."
            )
    if protocol.kind in ("flash", "ssvep"):
        return
    if protocol.contrast > screen.max_contrast:
        raise StimulusError(
            f"The protocol asks for a contrast of {protocol.contrast:.0%}, and the screen's black "
            f"and white allow {screen.max_contrast:.1%}. Darken the room and measure the screen "
            "again, or lower contrast in the protocol."
        )
    if protocol.multifocal and protocol.field_deg:
        centre = dartboard.sectors(protocol.multifocal.layout, protocol.field_deg)[0]
        check_deg = (centre.outer_deg - centre.inner_deg) / dartboard.CHECKS
        min_px, key = _MIN_CENTRAL_CHECK_PX, "field_deg"
    else:
        check_deg = min(c.check_deg for c in protocol.conditions if c.check_deg is not None)
        min_px, key = MIN_CHECK_PX, "check_deg"
    check_px = screen.offset_cm(check_deg) * min(screen.px_per_cm)
    if check_px < min_px:
        raise StimulusError(
            f"A {check_deg:g}° check is only {check_px:.1f} pixels wide on this screen, and needs "
            f"{min_px}. Seat the patient at "
            f"{math.ceil(screen.distance_cm * min_px / check_px)} cm or farther, use a "
            f"finer screen, or raise {key} in the protocol."
        )


def render_pictures(protocol: Protocol, screen: Screen) -> dict[PictureKey, Pixels]:
    """Return each picture as (height, width, 3), top row first.

    A dartboard and SSVEP targets are drawn from a `Board`, and have only their resting pictures.
    """
    check_fits(protocol, screen)
    across_deg, down_deg = screen.pixel_angles_deg()
    half_deg = (protocol.field_deg or math.inf) / 2
    field = np.outer(np.abs(down_deg) < half_deg, np.abs(across_deg) < half_deg)
    dot = np.hypot(down_deg[:, None], across_deg) < protocol.fixation_deg / 2

    def finish(grey: Pixels, patch_level: int, tint: Pixels | None = None) -> Pixels:
        pixels = np.repeat(grey[:, :, None], 3, axis=2)
        if tint is not None:
            pixels[:] = tint
        pixels[dot] = RED
        pixels[patch_area(screen)] = patch_level
        return pixels

    mid_grey = int(screen.grey_level(0))
    on_black = protocol.kind in ("flash", "ssvep")
    background = np.full(field.shape, 0 if on_black else mid_grey, np.uint8)
    tint = screen.colour_pair(protocol.multifocal.colours, 0)[0] if protocol.multifocal else None
    pictures: dict[PictureKey, Pixels] = {None: finish(background, mid_grey, tint)}
    pictures[PATCH_ONLY, False] = finish(background, 0, tint)
    pictures[PATCH_ONLY, True] = finish(background, 255, tint)
    if protocol.kind in ("multifocal", "ssvep"):
        return pictures
    for index, condition in enumerate(protocol.conditions):
        if protocol.kind == "flash" or condition.check_deg is None:
            low, high = background, (255 * field).astype(np.uint8)
        else:
            signs = field * np.outer(
                _stripes(down_deg, condition.check_deg), _stripes(across_deg, condition.check_deg)
            )
            high = screen.grey_level(protocol.contrast * signs)
            reverses = protocol.kind == "reversal"
            low = screen.grey_level(-protocol.contrast * signs) if reverses else background
        pictures[index, False] = finish(low, 0)
        pictures[index, True] = finish(high, 255)
    return pictures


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


def _stripes(angles_deg: NDArray[np.float64], check_deg: float) -> NDArray[np.float64]:
    """±1, odd about the fixation point: each light pixel has a dark mirror image.

    That keeps the two areas equal at any size. On a screen with an odd number of pixels the
    middle line has no mirror image, and stays grey.
    """
    return np.sign(angles_deg) * (1 - 2 * (np.floor(np.abs(angles_deg) / check_deg) % 2))
