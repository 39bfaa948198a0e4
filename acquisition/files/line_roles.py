"""What a two-level line is for, told by how it behaves: contrast, sector or blinks."""

import re
from collections.abc import Sequence

import numpy as np

from acquisition.files.levels import Indices, Steps
from acquisition.types import Mark
from acquisition.units import fold

_BLINK_NAME = re.compile(r"blink|parpade|\beyes?\b|\bojos?\b")
_BLINK_S = 0.04, 1.5  # The usual length of an episode.
_LEAST_SPREAD = 0.2  # Of blinks' lengths and intervals: the interquartile range over the median.
_BUSIER = 1.5  # A contrast line has at least this many events for each of a sector line's.


def brief_spans(steps: Steps) -> tuple[Indices, Indices, bool]:
    """Where the line leaves its resting level, for how long, and whether it rests high."""
    is_high = steps.values == steps.values.max()
    rests_high = bool(np.median(steps.lengths[is_high]) >= np.median(steps.lengths[~is_high]))
    away = is_high != rests_high
    return steps.starts[away], steps.lengths[away], rests_high


def is_named_for_blinks(name: str) -> bool:
    return bool(_BLINK_NAME.search(fold(name)))


def is_blink_line(name: str, steps: Steps, sfreq_hz: float, n_other_lines: int) -> bool:
    """Its episodes last as long as blinks, and come at no set time.

    So may a button's. Unless its name tells, it needs two more signs of three: it rests high, as
    while an eye is found; its episodes vary in length; and it lies beside two other lines.
    """
    if len(np.unique(steps.values)) != 2:
        return False
    starts, lengths, rests_high = brief_spans(steps)
    signs = rests_high + (_spread(lengths) > _LEAST_SPREAD) + (n_other_lines >= 2)
    is_brief = _BLINK_S[0] <= np.median(lengths) / sfreq_hz <= _BLINK_S[1]
    is_irregular = _spread(np.diff(starts)) > _LEAST_SPREAD
    return bool(is_brief and (is_named_for_blinks(name) or (signs >= 2 and is_irregular)))


def _spread(values: Indices) -> float:
    if len(values) < 2:
        return np.inf
    low, middle, high = np.percentile(values, [25, 50, 75])
    return float((high - low) / middle)


def is_sector_line(own: Sequence[Mark], contrast: Sequence[Mark]) -> bool:
    """It changes far less often than the contrast line, and only while that one is busy."""
    busy, at = (np.array([mark.sample for mark in marks]) for marks in (contrast, own))
    if not len(at) or len(busy) < max(2, _BUSIER * len(at)):
        return False
    after = np.searchsorted(busy, at).clip(1, len(busy) - 1)
    apart = np.minimum(np.abs(busy[after] - at), np.abs(busy[after - 1] - at))
    return bool(np.mean(apart <= 1.5 * np.median(np.diff(busy))) >= 0.8)
