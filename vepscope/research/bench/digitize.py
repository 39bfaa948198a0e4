"""A picture of a trace, and the ranges of its axes, become a waveform."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ImageColor
from scipy.interpolate import PchipInterpolator

from acquisition.messages import Message
from acquisition.types import Floats
from vepscope.errors import VepscopeError
from vepscope.research.bench.picture import Box, find_axes, open_picture, straighten
from vepscope.research.bench.tracing import follow_curve

_MIN_BOX_PIXELS = 50
_LONG_GAP = 0.025


@dataclass(frozen=True, kw_only=True)
class Digitized:
    """One point per column of pixels. `box` is in the file's pixels, which `rgb` may have shrunk.

    Attributes
    ----------
    time_range_ms, range_uv : the values at the box's left and right, and at its bottom and top.
    """

    times_ms: Floats
    uv: Floats
    time_range_ms: tuple[float, float]
    range_uv: tuple[float, float]
    box: Box
    colour: str
    warnings: tuple[str, ...]
    rgb: Floats
    shrunk_by: int

    def to_json(self) -> dict[str, Any]:
        return {
            "format_version": 1,
            "box": [round(side, 1) for side in self.box],
            "colour": self.colour,
            "warnings": list(self.warnings),
            "times_ms": self.times_ms.round(4).tolist(),
            "waveform_uv": self.uv.round(5).tolist(),
        }

    def describe(self) -> str:
        lines = [
            f"{len(self.uv)} points from {self.times_ms[0]:.1f} to {self.times_ms[-1]:.1f} ms, "
            f"between {self.uv.min():.3g} and {self.uv.max():.3g} µV.",
            f"The ranges were applied at --box {','.join(f'{side:.1f}' for side in self.box)}. "
            "Check that with --plot.",
        ]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])


def digitize(
    path: Path | str,
    time_range_ms: tuple[float, float],
    range_uv: tuple[float, float],
    box: Box | None = None,
    colour: str | None = None,
) -> Digitized:
    """`range_uv` is (bottom, top), so it falls where negative is drawn upward."""
    if not np.isfinite([*time_range_ms, *range_uv]).all() or time_range_ms[0] >= time_range_ms[1]:
        raise VepscopeError("Give finite ranges, and --time-ms LEFT RIGHT with LEFT the smaller.")
    if range_uv[0] == range_uv[1]:
        raise VepscopeError("Give --uv BOTTOM TOP as two different values.")
    pen = None if colour is None else _parse_colour(colour)
    rgb, factor = open_picture(Path(path))
    rgb, tilt_deg = (rgb, 0.0) if box else straighten(rgb)
    axes = _checked(box, rgb, factor) if box else find_axes(rgb)
    left, top = math.ceil(axes.left), math.ceil(axes.top)
    curve = follow_curve(rgb[top : int(axes.bottom), left : int(axes.right)], pen)

    def to_ms(columns: Floats) -> Floats:
        return np.interp(left + columns + 0.5, [axes.left, axes.right], time_range_ms)

    seen_ms = to_ms(curve.columns.astype(float))
    times_ms = to_ms(np.arange(curve.columns[0], curve.columns[-1] + 1.0))
    seen_uv = np.interp(top + curve.rows, [axes.top, axes.bottom], range_uv[::-1])
    found_colour = "#" + bytes(curve.colour.clip(0, 255).round().astype(np.uint8)).hex()
    span_ms = time_range_ms[1] - time_range_ms[0]
    warnings = [
        Message(
            "The trace is hidden from {seen_ms:.0f} to {seen_ms2:.0f} ms, and was interpolated "
            "there.",
            seen_ms=seen_ms[index],
            seen_ms2=seen_ms[index + 1],
        )
        for index in np.flatnonzero(np.diff(seen_ms) > _LONG_GAP * span_ms)
    ]
    if np.ptp(times_ms) < 0.8 * span_ms:
        warnings.append(
            Message(
                "The trace was found only from {times_ms:.0f} to {times_ms2:.0f} ms.",
                times_ms=times_ms[0],
                times_ms2=times_ms[-1],
            )
        )
    if tilt_deg:
        warnings.append(
            Message(
                "The picture was turned by {tilt_deg:.2f}° to level it. The box is in that.",
                tilt_deg=tilt_deg,
            )
        )
    if curve.has_rival:
        warnings.append(
            Message(
                "There seems to be more than one trace. The one in {found_colour} was taken; "
                "choose another with --colour.",
                found_colour=found_colour,
            )
        )
    height = axes.bottom - axes.top
    if min(curve.rows.min(), height - curve.rows.max()) < 0.008 * height:
        warnings.append(
            Message("The trace touches the top or bottom of the axes, and may be cut off.")
        )
    return Digitized(
        times_ms=times_ms,
        uv=PchipInterpolator(seen_ms, seen_uv)(times_ms),
        time_range_ms=time_range_ms,
        range_uv=range_uv,
        box=axes.scaled(factor),
        colour=found_colour,
        warnings=tuple(warnings),
        rgb=rgb,
        shrunk_by=factor,
    )


def parse_box(text: str) -> Box:
    try:
        return Box(*(float(side) for side in text.split(",")))
    except (TypeError, ValueError):
        raise VepscopeError(
            "--box {text} is not four pixels: LEFT,TOP,RIGHT,BOTTOM.", text=text
        ) from None


def _checked(box: Box, rgb: Floats, factor: int) -> Box:
    height, width = rgb.shape[:2]
    axes = box.scaled(1 / factor)
    if not (
        0 <= axes.left <= axes.right - _MIN_BOX_PIXELS <= width - _MIN_BOX_PIXELS
        and 0 <= axes.top <= axes.bottom - _MIN_BOX_PIXELS <= height - _MIN_BOX_PIXELS
    ):
        raise VepscopeError(
            "--box must lie within the picture's {width} × {height} pixels, and span "
            "{min_box_pixels} or more each way. Give LEFT,TOP,RIGHT,BOTTOM, counted from the top "
            "left.",
            width=width * factor,
            height=height * factor,
            min_box_pixels=_MIN_BOX_PIXELS * factor,
        )
    return axes


def _parse_colour(text: str) -> Floats:
    try:
        return np.array(ImageColor.getrgb(text)[:3], float)
    except ValueError:
        raise VepscopeError(
            "--colour {text} is unknown. Give a name or #RRGGBB.", text=text
        ) from None
