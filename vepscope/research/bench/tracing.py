"""Follow one curve through the ink of a plot.

The curve is the left-to-right path that gains most. It gains in each column where it lies on
ink, less on ink that belongs to a grid line, and pays for each blank pixel that it climbs over.
A first path through all ink gives the curve's colour, and a second follows that colour alone.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from acquisition.messages import Message
from acquisition.types import Floats
from vepscope.errors import VepscopeError
from vepscope.research.bench.picture import Mask

# Distances in RGB, where black to white is 441.
_MIN_CONTRAST = 45.0
_SAME_COLOUR = 45.0
_GRID_GAIN, _SPECK_GAIN = 0.25, 0.5
_NEAR_COST, _BLANK_COST = 0.06, 1.5
_NO_TRACE = Message(
    "No trace was found between the axes. Check that the picture shows a curve that runs from "
    "left to right, and stands out from the grid; --colour and --box can point it out."
)


@dataclass(frozen=True)
class Curve:
    """`rows` holds the curve's middle in each of `columns`, in which it was seen."""

    columns: NDArray[np.intp]
    rows: Floats
    colour: Floats
    has_rival: bool


@dataclass(frozen=True)
class _Path:
    """Per column, the run of ink that the path lies on, and whether that is clear of the grid."""

    columns: NDArray[np.intp]
    tops: NDArray[np.intp]
    stops: NDArray[np.intp]
    clear: Mask

    def __getitem__(self, part: slice) -> "_Path":
        return _Path(self.columns[part], self.tops[part], self.stops[part], self.clear[part])


def follow_curve(rgb: Floats, colour: Floats | None = None) -> Curve:
    """The curve in the inside of a plot, (rows, columns, RGB); or the one nearest to `colour`."""
    page = np.median(rgb[::3, ::3].reshape(-1, 3), axis=0)
    ink = rgb - page
    contrast = np.linalg.norm(ink, axis=2)
    inked = contrast > _MIN_CONTRAST
    if not 0 < inked.mean() < 0.5:
        raise VepscopeError(_NO_TRACE)
    wanted = inked if colour is None else inked & (_share(ink, colour - page) > 0.4)
    first = _best_path(wanted, 0.4 + 0.6 * contrast / contrast.max())
    if not first.clear.any():
        raise VepscopeError(_NO_TRACE)
    pen = _commonest_colour(first, ink, contrast)
    share = _share(ink, pen)
    drawn = share > 0.45
    # A line of another colour may have been drawn over the curve, and split it lengthwise.
    drawn |= inked & ndimage.binary_closing(drawn, np.ones((4, 1)))
    path = _best_path(drawn, 0.7 + 0.3 * np.minimum(share, 1))
    if not _is_curve(path, drawn.shape):
        raise VepscopeError(_NO_TRACE)
    if _has_other_curve(drawn, path):
        raise VepscopeError(
            "There is more than one trace of this colour, and they cannot be told apart. Erase "
            "the others in a picture editor, or choose another trace with --colour."
        )
    rows = [
        top + 0.5 + np.average(np.arange(stop - top), weights=share[top:stop, column].clip(0.5, 1))
        for column, top, stop in zip(path.columns, path.tops, path.stops, strict=True)
    ]
    strong = contrast > max(_MIN_CONTRAST, 0.5 * float(np.linalg.norm(pen)))
    has_rival = colour is None and _has_other_curve(strong, path)
    return Curve(path.columns, np.array(rows), page + pen, has_rival)


def _share(ink: Floats, pen: Floats) -> Floats:
    """How much of each pixel the pen has covered. Ink of another hue counts against it."""
    size = max(float(np.linalg.norm(pen)), 1.0)
    along = ink @ (pen / size).astype(ink.dtype)
    aside = np.sqrt(np.maximum(np.einsum("rck,rck->rc", ink, ink) - along**2, 0))
    # JPEG bleeds the colour out of thin lines, so a little difference in hue is let pass.
    return (along - 4 * np.maximum(aside - 0.22 * np.abs(along), 0)) / size


def _commonest_colour(path: _Path, ink: Floats, contrast: Floats) -> Floats:
    places = np.column_stack([path.columns, path.tops, path.stops])[path.clear]
    cores = np.array(
        [ink[top + np.argmax(contrast[top:stop, column]), column] for column, top, stop in places]
    )[:: max(1, len(places) // 300)]
    alike = np.linalg.norm(cores[:, None] - cores, axis=2) < _SAME_COLOUR
    return np.median(cores[alike[np.argmax(alike.sum(axis=1))]], axis=0)


def _ruled(mask: Mask) -> Mask:
    """The rows that are inked from end to end, if only by dashes or dots."""
    starts = np.linspace(0, mask.shape[1], 16, endpoint=False).astype(int)
    spread = np.logical_or.reduceat(mask, starts, axis=1).mean(axis=1)
    return (spread > 0.9) & (mask.mean(axis=1) > 0.15)


def _straight(mask: Mask) -> tuple[Mask, Mask]:
    """The pixels on level lines, such as the grid's and a legend's; and the ruled columns."""
    length = mask.shape[1] // 16 | 1
    level = ndimage.maximum_filter(ndimage.minimum_filter1d(mask, length), (1, length + 4))
    ruled = ndimage.binary_dilation(_ruled(mask))[:, None]
    return level | ruled, ndimage.binary_dilation(_ruled((mask & ~ruled).T))


def _specks(mask: Mask) -> Mask:
    """Marks no larger than a letter."""
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    small = [
        max(rows.stop - rows.start, columns.stop - columns.start) < 0.04 * mask.shape[1]
        for rows, columns in ndimage.find_objects(labels)
    ]
    return np.array([False, *small])[labels]


def _best_path(mask: Mask, gains: Floats) -> _Path:
    height, width = mask.shape
    level, upright = _straight(mask)
    kinds = [~mask | upright, level, _specks(mask & ~level)]
    gains = (gains * np.select(kinds, [0, _GRID_GAIN, _SPECK_GAIN], 1)).T
    frame = max(2, height // 150)
    gains[:, :frame] = gains[:, -frame:] = 0
    # A curve may be dashed, and may cross an upright line, but must not climb along it.
    close = ndimage.maximum_filter(mask & ~level & ~upright, (height // 14, 7))
    on_ink = ndimage.maximum_filter1d(mask & ~upright, 3)
    costs = np.select([on_ink, close], [0.002, _NEAR_COST], _BLANK_COST).T
    climbs = np.cumsum(costs, axis=1)

    totals = np.zeros((width + 1, height))
    for column, climb in enumerate(climbs):
        down = np.maximum.accumulate(totals[column] + climb) - climb
        up = np.maximum.accumulate((totals[column] - climb)[::-1])[::-1] + climb
        totals[column + 1] = np.maximum(down, up) + gains[column]
    found = []
    row = int(np.argmax(totals[-1]))
    for column in range(width - 1, -1, -1):
        if gains[column, row]:
            top, stop = _run_around(mask[:, column], row)
            found.append((column, top, stop, not level[top:stop, column].any()))
        row = int(np.argmax(totals[column] - np.abs(climbs[column] - climbs[column, row])))
    columns, tops, stops, clear = np.array(found[::-1], np.intp).reshape(-1, 4).T
    return _without_stray_ends(_Path(columns, tops, stops, clear > 0), upright, height)


def _run_around(column: Mask, row: int) -> tuple[int, int]:
    blank = np.flatnonzero(~np.concatenate([[False], column, [False]])) - 1
    index = np.searchsorted(blank, row)
    return int(blank[index - 1]) + 1, int(blank[index])


def _leaps(path: _Path) -> NDArray[np.intp]:
    """The blank rows between each run and the next."""
    return np.maximum(path.tops[1:] - path.stops[:-1], path.tops[:-1] - path.stops[1:]).clip(0)


def _without_stray_ends(path: _Path, upright: Mask, height: int) -> _Path:
    """Beyond the ends of the curve, the path picks up ticks, letters and grid lines."""
    width = len(upright)
    blank = np.diff(np.cumsum(~upright)[path.columns]) - 1
    allowed = 0.04 * height * np.diff(path.columns).clip(1, 6)
    breaks = np.flatnonzero((blank > 0.015 * width) | (_leaps(path) > allowed)) + 1
    bounds = [0, *breaks, len(path.columns)]
    kept = [
        (start, stop)
        for start, stop in itertools.pairwise(bounds)
        if path.clear[start:stop].sum() > 0.05 * width
    ]
    if not kept:
        return path[0:0]
    path = path[kept[0][0] : kept[-1][1]]
    # Where the curve ends on a dashed grid line, the path runs on along its dashes. Drop those.
    solid = np.flatnonzero(np.diff(np.cumsum(~upright)[path.columns]) > 1) + 1
    spans = itertools.pairwise([0, *solid, len(path.columns)])
    pieces = [(start, stop) for start, stop in spans if path.clear[start:stop].any()]
    return path[pieces[0][0] : pieces[-1][1]]


def _is_curve(path: _Path, shape: tuple[int, ...]) -> bool:
    height, width = shape
    if path.clear.sum() < 0.1 * width:
        return False
    span = np.ptp(path.columns) + 1
    middles = (path.tops + path.stops) / 2
    swing = np.ptp(np.percentile(middles[path.clear], [5, 95]))
    return bool(span > 0.25 * width and len(path.columns) > 0.4 * span and swing > 0.06 * height)


def _has_other_curve(mask: Mask, path: _Path) -> bool:
    taken = np.zeros_like(mask)
    for column, top, stop in zip(path.columns, path.tops, path.stops, strict=True):
        taken[top:stop, column] = True
    rest = mask & ~ndimage.maximum_filter(taken, 5)
    level, upright = _straight(mask)
    rest &= ~level & ~upright
    # Letters are small, and the pieces of a curve between its crossings are not.
    labels, _ = ndimage.label(rest, np.ones((3, 3)))
    covered = np.zeros(mask.shape[1], bool)
    for rows, columns in ndimage.find_objects(labels):
        tall = rows.stop - rows.start > 0.07 * mask.shape[0]
        wide = columns.stop - columns.start > 0.04 * mask.shape[1]
        covered[columns] |= tall or wide
    return bool(covered.mean() > 0.3)
