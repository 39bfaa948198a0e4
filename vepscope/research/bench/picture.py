"""Open a picture of a plot, and find its axes."""

import warnings
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps
from scipy import ndimage

from acquisition.types import Floats
from vepscope.errors import VepscopeError

MAX_PIXELS = 40_000_000
MIN_SIDE = 100
# A larger picture is shrunk by a whole factor until its longer side is no more than this.
_WORKING_SIDE = 2000
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP")
# The faintest step in brightness, out of 255, that counts as an edge.
_EDGE = 8.0
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_MAX_TILT_DEG = 3.0

Mask = NDArray[np.bool_]


class Box(NamedTuple):
    """In pixels from the top left corner of the picture, whose first pixel spans 0 to 1."""

    left: float
    top: float
    right: float
    bottom: float

    def scaled(self, factor: float) -> "Box":
        return Box(*(side * factor for side in self))


class _Line(NamedTuple):
    """A straight edge that lies at `across`, and runs from `start` to `stop`.

    `weight` is the step in brightness that nine tenths of it reach, so little if it is dashed.
    """

    across: float
    start: float
    stop: float
    weight: float


def open_picture(path: Path) -> tuple[Floats, int]:
    """(rows, columns, RGB) from 0 to 255, and the factor by which it was shrunk."""
    limit = f"the limit is {MAX_PIXELS // 10**6} million. Crop it to the plot, or scale it down."
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of sizes, which are checked here, and of odd metadata.
        try:
            with Image.open(file, formats=_FORMATS) as image:
                width, height = image.size
                if width * height > MAX_PIXELS:
                    raise VepscopeError(
                        "{path} has {width} × {height} pixels, and {limit}",
                        path=path,
                        width=width,
                        height=height,
                        limit=limit,
                    )
                factor = -(-max(image.size) // _WORKING_SIDE)
                if min(image.size) < MIN_SIDE * factor:
                    raise VepscopeError(
                        "{path} has {width} × {height} pixels, too few to read a trace from. Give "
                        "a picture with {min_side} or more on each side.",
                        path=path,
                        width=width,
                        height=height,
                        min_side=MIN_SIDE * factor,
                    )
                return _colours(ImageOps.exif_transpose(image), factor), factor
        except Image.DecompressionBombError:
            raise VepscopeError(
                "{path} has too many pixels: {limit}", path=path, limit=limit
            ) from None
        except (OSError, SyntaxError, ValueError) as error:
            raise VepscopeError(
                "{path} is not a picture, or is damaged. Save the plot as {names}.",
                path=path,
                names=", ".join(_FORMATS),
            ) from error


def _colours(image: Image.Image, factor: int) -> Floats:
    if image.mode.startswith(("I", "F")):  # Converting deep greys would clip them.
        grey = np.asarray(image.convert("F").reduce(factor))
        return np.repeat(grey[..., None] * 255 / max(grey.max(), 1e-9), 3, axis=2)
    rgba = np.asarray(image.convert("RGBA").reduce(factor), np.float32)
    rgb, cover = rgba[..., :3], rgba[..., 3:] / 255
    # White ink on a clear sheet was meant for a dark page.
    drawn = rgb[cover[..., 0] > 0.5]
    light_ink = 0 < len(drawn) < cover.size / 4 and np.median(drawn) > 200
    return rgb * cover + (0 if light_ink else 255) * (1 - cover)


def straighten(rgb: Floats) -> tuple[Floats, float]:
    """Undo the tilt of a scan, which is given in degrees: level edges then gather in few rows."""
    grey = rgb @ _LUMA
    rows, columns = np.nonzero(np.abs(grey[2:] - grey[:-2]) > 5 * _EDGE)
    step = len(rows) // 30_000 + 1
    angles = np.linspace(-_MAX_TILT_DEG, _MAX_TILT_DEG, 121)
    places = (
        rows[::step] - columns[::step] * slope + len(grey.T) for slope in np.tan(np.radians(angles))
    )
    sharpness = np.array([np.sum(np.bincount(at.round().astype(int)) ** 2) for at in places])
    if sharpness.max() <= 1.1 * sharpness[len(angles) // 2]:
        return rgb, 0.0
    tilt_deg = float(angles[np.argmax(sharpness)])
    return ndimage.rotate(rgb, tilt_deg, reshape=False, order=1, mode="nearest"), tilt_deg


def find_axes(rgb: Floats) -> Box:
    """The ends of the axes: a frame, an L, a cross or a shaded panel."""
    grey = rgb @ _LUMA
    level, upright = _long_edges(grey), _long_edges(grey.T)
    level, upright = _without_border(level, upright)
    level, upright = _longest(level), _longest(upright)
    height, width = grey.shape
    remedy = "Give the pixels at which the axis ranges apply, as --box LEFT,TOP,RIGHT,BOTTOM."
    if not level or not upright:
        raise VepscopeError(
            "No pair of straight axes was found, so there is no trace to measure. Check that the "
            "picture shows one plot, upright. If its axes are faint or missing: {remedy}",
            remedy=remedy,
        )
    if _in_several_panels(level) or _in_several_panels(upright):
        raise VepscopeError(
            "The picture holds more than one plot. Crop it to one. Or: {remedy}", remedy=remedy
        )
    left = _axis_end(level, "start", upright, width, ticked=True)
    right = _axis_end(level, "stop", upright, width, ticked=False)
    top = _axis_end(upright, "start", level, height, ticked=False)
    bottom = _axis_end(upright, "stop", level, height, ticked=True)
    margin = 0.06 * max(right - left, bottom - top)
    level_meets = any(top - margin <= line.across <= bottom + margin for line in level)
    upright_meets = any(left - margin <= line.across <= right + margin for line in upright)
    if not (level_meets and upright_meets):
        raise VepscopeError(
            "The straight lines in the picture do not meet as axes do. {remedy}", remedy=remedy
        )
    return Box(left, top, right, bottom)


def _long_edges(grey: Floats) -> list[_Line]:
    """Level edges that are nearly unbroken for a fifth of the picture. Text is too ragged."""
    width = grey.shape[1]
    step = np.zeros_like(grey)
    step[1:-1] = grey[2:] - grey[:-2]
    ink = np.abs(grey - np.median(grey[::4, ::4]))
    window = width // 10 | 1
    lines = []
    for edge in (step > _EDGE, step < -_EDGE):
        rows = np.flatnonzero(edge.mean(axis=1) > 0.15)
        dense = ndimage.uniform_filter1d(edge[rows].astype(np.float32), window, mode="constant")
        near = ndimage.maximum_filter1d(dense > 0.8, window)
        for row, along in zip(rows, near, strict=True):
            for start, stop in _runs(along):
                strength = np.abs(step[row, start:stop])
                # JPEG ripples and tick labels lie beyond the ends, but are fainter or apart.
                solid = edge[row, start:stop] & (strength > 0.4 * np.median(strength))
                pieces = _long_pieces(solid, ink[[row - 1, row + 1], start:stop], width)
                if pieces and pieces[-1][1] - pieces[0][0] > width / 5:
                    first, last = pieces[0][0], pieces[-1][1]
                    weight = float(np.percentile(strength[first:last], 10))
                    lines.append(_Line(row + 0.5, start + first, start + last, weight))
    return lines


def _long_pieces(edge: Mask, sides: Floats, size: int) -> list[tuple[int, int]]:
    """Join the pieces of an edge that only a crossing line parts, and drop the short ones left.

    `sides` is the ink in the rows above and below: a line has none in the gap before a letter.
    """
    ink = sides[np.argmax(np.median(sides, axis=1))]
    inked = ink > 0.5 * np.median(ink)
    joined: list[tuple[int, int]] = []
    for start, stop in _runs(edge):
        is_near = joined and start - joined[-1][1] <= max(4, size / 150)
        if is_near and inked[joined[-1][1] : start].all():
            start = joined.pop()[0]
        joined.append((start, stop))
    return [(start, stop) for start, stop in joined if stop - start > size / 35]


def _runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and stop of each stretch of True."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))


def _without_border(level: list[_Line], upright: list[_Line]) -> tuple[list[_Line], list[_Line]]:
    """Drop a border round the whole figure, which is known by the axes well inside it."""
    if not level or not upright:
        return level, upright
    left, right = min(line.across for line in upright), max(line.across for line in upright)
    top, bottom = min(line.across for line in level), max(line.across for line in level)

    margin = 0.012 * max(right - left, bottom - top)
    border_weight = max(line.weight for line in level + upright)
    inner = (
        [line for line in level if top + margin < line.across < bottom - margin],
        [line for line in upright if left + margin < line.across < right - margin],
    )
    for lines, start, stop in zip(inner, (left, top), (right, bottom), strict=True):
        meets = any(line.start < start + margin or line.stop > stop - margin for line in lines)
        solid = [line.stop - line.start for line in lines if line.weight > 0.4 * border_weight]
        if meets or max(solid, default=0) < 0.5 * (stop - start):
            return level, upright
    return inner


def _longest(lines: list[_Line]) -> list[_Line]:
    longest = max((line.stop - line.start for line in lines), default=0)
    return [line for line in lines if line.stop - line.start > 0.85 * longest]


def _in_several_panels(lines: list[_Line]) -> bool:
    return max(line.start for line in lines) > min(line.stop for line in lines)


def _axis_end(
    along: list[_Line], side: str, crossing: list[_Line], size: int, *, ticked: bool
) -> float:
    """Where an axis ends, from the `start` or `stop` of the lines along it.

    That is the middle of a crossing line, if one is there. On a `ticked` side, ticks may carry
    every line past it.
    """
    solid = [line for line in crossing if line.weight > _EDGE] or crossing
    places = np.array([line.across for line in solid])
    weights = np.array([line.weight + 1 for line in solid])
    along = sorted(along, key=attrgetter(side), reverse=side == "stop")
    ends = np.array([getattr(line, side) for line in along])
    # The outermost end may be that of a letter which touches a line. A true one is a corner, or is
    # shared by many lines, or by both edges of one that is much heavier than the grid.
    together = np.abs(np.subtract.outer(ends, ends)) <= 2
    along_weights = np.array([line.weight for line in along])
    heavy = along_weights > 2 * np.median(along_weights)
    shared = (together.sum(axis=1) >= max(2, len(ends) / 5)) | (together[heavy].sum(axis=0) >= 2)
    corner = np.any(np.abs(np.subtract.outer(ends, places)) <= 2, axis=1)
    end = float(ends[np.argmax(shared | corner)])
    stroke = np.abs(places - places[np.argmin(np.abs(places - end))]) <= max(4, 0.007 * size)
    middle = float(np.average(places[stroke], weights=weights[stroke]))
    ending_there = np.abs(ends - middle) <= np.ptp(places[stroke]) / 2 + 1.5
    near = abs(middle - end) < max(9, 0.025 * size)
    return middle if near and (ticked or ending_there.mean() > 0.25) else end
