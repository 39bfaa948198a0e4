"""Which of a wave's humps stand clear of its noise, and which of those is the main peak."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from acquisition.types import Floats
from realtime.peaks import name_peaks
from realtime.response import Response, Span
from realtime.results import Peak

# The standard error of the difference between a wave's samples at two indices.
DifferenceError = Callable[[int, int], float]

# How far to each side of a hump its troughs are sought.
_BEFORE_MS, _AFTER_MS = 90.0, 100.0
# In standard errors: the dip that parts a hump from a higher one, and a main peak's height.
_PARTED_Z, _CLEAR_Z, _RIVAL_Z = 1.5, 3.0, 2.5
# A peak beside the main one is named if it lies this many standard errors from it.
SIDE_PEAK_Z = 1.5
# A wave up to this much before the searched range is never the main peak, but can be its rival.
_RIVAL_EARLIER_MS = 12.0
# The least heights of rivals, as shares of the highest hump's. An earlier one needs little,
# since the main peak is by definition the first large wave of its sign.
_EARLIER_SHARE, _EARLIER_FLANK_SHARE = 0.33, 0.15
_LATER_SHARE = 0.85
_TWIN_MS, _TWIN_SHARE, _TWIN_LEVEL_SHARE = 85.0, 0.5, 0.6
# A trough where the main peak belongs, and this much higher than it, means swapped leads.
_INVERTED_AFTER_START_MS = (8.0, 60.0)
_INVERTED_BEFORE_SHARE, _INVERTED_AFTER_SHARE = 1.0, 1.15
# From this latency on a response may be so broad that its side peaks lie far off.
_BROAD_MS = 150.0
_BASIN_MS = 45.0


class Hump(NamedTuple):
    """A local maximum at index `at`, with the lowest points `before` and `after` it.

    `rise` and `fall` are from those, in µV, and each `z` is in standard errors.
    """

    time_ms: float
    at: int
    before: int
    after: int
    level: float
    rise: float
    fall: float
    rise_z: float
    fall_z: float

    @property
    def height(self) -> float:
        return (self.rise + self.fall) / 2

    @property
    def z(self) -> float:
        """Of the height. The errors of the two flanks share the top's, which correlates them."""
        return (self.rise_z + self.fall_z) / 3**0.5


@dataclass(frozen=True)
class Choice:
    """
    Attributes
    ----------
    main : the hump that is named, if any stands clear.
    candidates : all that could be, in order of time, if there are several.
    inverted : the wave looks upside down.
    """

    main: Hump | None
    candidates: tuple[Hump, ...] = ()
    inverted: bool = False


def find_humps(
    times_ms: Floats, wave: Floats, error: DifferenceError, span_ms: tuple[float, float]
) -> list[Hump]:
    """The local maxima within `span_ms` that are no mere shoulders of a higher one."""
    step_ms = times_ms[1] - times_ms[0]
    values = wave.tolist()  # NumPy is slow with a few numbers at a time.
    rising = wave[1:] > wave[:-1]
    humps = []
    for at in (np.flatnonzero(rising[:-1] & ~rising[1:]) + 1).tolist():
        time_ms = float(times_ms[at])
        if not span_ms[0] - step_ms <= time_ms <= span_ms[1] + step_ms:
            continue
        before, walled_before = _base(values, at, max(0, at - round(_BEFORE_MS / step_ms)))
        after, walled_after = _base(values, at, min(len(wave) - 1, at + round(_AFTER_MS / step_ms)))
        rise, fall = values[at] - values[before], values[at] - values[after]
        rise_z, fall_z = rise / (error(at, before) + 1e-12), fall / (error(at, after) + 1e-12)
        if not ((walled_before and rise_z < _PARTED_Z) or (walled_after and fall_z < _PARTED_Z)):
            humps.append(Hump(time_ms, at, before, after, values[at], rise, fall, rise_z, fall_z))
    return humps


def _base(values: list[float], top: int, end: int) -> tuple[int, bool]:
    """The lowest point from `top` to `end`, and whether a higher point cut the search short."""
    way, lowest = 1 if end > top else -1, top
    for index in range(top + way, end + way, way):
        if values[index] > values[top]:
            return lowest, True
        if values[index] < values[lowest]:
            lowest = index
    return lowest, False


def choose(
    response: Response,
    times_ms: Floats,
    wave_uv: Floats,
    error: DifferenceError,
    allowed: Callable[[Hump], bool] = lambda hump: True,
) -> Choice:
    """Read (n_times,) `wave_uv`, which is taken from its baseline."""
    wave, (low_ms, high_ms) = response.sign * wave_uv, response.searched_ms(times_ms)
    found = find_humps(times_ms, wave, error, (low_ms - _RIVAL_EARLIER_MS, high_ms))
    humps = [hump for hump in found if allowed(hump)]
    first_ms = low_ms - (times_ms[1] - times_ms[0])
    in_range = [hump for hump in humps if hump.time_ms >= first_ms]
    clear = [hump for hump in in_range if hump.z >= _CLEAR_Z and min(hump.rise_z, hump.fall_z) > 1]
    top = max(clear, key=lambda hump: hump.height, default=None)
    # A small, sharp wave is not the main peak while a far larger one is in doubt.
    if top and any(hump.height > 2 * top.height for hump in humps):
        top = None
    earliest_ms, latest_ms = low_ms + np.array(_INVERTED_AFTER_START_MS)
    troughs = [
        trough
        for trough in find_humps(times_ms, -wave, error, (earliest_ms, latest_ms))
        if trough.z >= _CLEAR_Z and allowed(trough)
    ]
    if top is None:
        return Choice(None, inverted=bool(troughs))
    inverted = any(
        trough.height
        >= top.height * (_INVERTED_BEFORE_SHARE if trough.at < top.at else _INVERTED_AFTER_SHARE)
        for trough in troughs
    )
    candidates = [hump for hump in humps if hump is top or _rivals(hump, top)]
    # Of two waves that lie far apart the later is a P2, however large.
    main = next(
        hump
        for hump in candidates
        if hump is top or low_ms + 10 <= hump.time_ms < top.time_ms - 0.9 * _TWIN_MS
    )
    return Choice(main, tuple(candidates) if len(candidates) > 1 else (), inverted)


def _rivals(hump: Hump, top: Hump) -> bool:
    share = hump.height / top.height
    if hump.z < _RIVAL_Z:
        return False
    apart_ms = hump.time_ms - top.time_ms
    alike = share >= _TWIN_SHARE and hump.level >= _TWIN_LEVEL_SHARE * top.level
    if alike and abs(apart_ms) <= _TWIN_MS:
        return True
    if apart_ms > 0:
        return share >= _LATER_SHARE
    flanked = min(hump.rise, hump.fall) >= _EARLIER_FLANK_SHARE * top.height
    return share >= _EARLIER_SHARE and flanked and min(hump.rise_z, hump.fall_z) >= _RIVAL_Z


def around(response: Response, times_ms: Floats, hump: Hump, others: Sequence[Hump]) -> Response:
    """`response`, sought only where noise could have moved this hump, and clear of the others."""
    before_ms, after_ms = (float(times_ms[index]) for index in (hump.before, hump.after))
    low_ms = max([hump.time_ms - _BASIN_MS, *(_between(hump, o) for o in others if o.at < hump.at)])
    high_ms = min(
        [hump.time_ms + _BASIN_MS, *(_between(hump, o) for o in others if o.at > hump.at)]
    )
    step_ms, reach_ms = times_ms[1] - times_ms[0], (response.before_ms, response.after_ms)
    if hump.time_ms >= _BROAD_MS:
        room_ms = max(10.0, times_ms[-1] - hump.time_ms - 3 * step_ms - 20)
        reach_ms = (
            max(response.before_ms, hump.time_ms - before_ms + 10),
            min(max(response.after_ms, after_ms - hump.time_ms + 10), room_ms),
        )
    return with_grace(response, times_ms, (low_ms, high_ms), reach_ms)


def with_grace(response: Response, times_ms: Floats, range_ms: Span, reach_ms: Span) -> Response:
    """On whole samples, with one more at each end, so that a peak on the very edge is found.

    `reach_ms` is how far before and after the main peak its troughs are sought.
    """
    step_ms = float(times_ms[1] - times_ms[0])
    ends = np.clip(np.searchsorted(times_ms, range_ms) + np.array([-1, 1]), 0, len(times_ms) - 1)
    first_ms, last_ms = times_ms[ends].tolist()
    return response.sought((first_ms, last_ms), *(round(ms / step_ms) * step_ms for ms in reach_ms))


def _between(one: Hump, other: Hump) -> float:
    return (one.time_ms + other.time_ms) / 2


def peaks_at(
    response: Response,
    times_ms: Floats,
    wave_uv: Floats,
    plain_uv: Floats,
    main: Hump,
    slack_uv: float,
) -> dict[str, Peak]:
    """The peaks of a hump and its troughs.

    Each one's interval is where the step from sample to sample is within `slack_uv` of none.
    """
    steps, step_ms = np.diff(response.sign * wave_uv).tolist(), float(times_ms[1] - times_ms[0])

    def crossing_ms(at: int, way: int, level: float, sign: int) -> float:
        """Where the slope, followed from the turning point at `at`, first passes `level`."""
        index = at if way > 0 else at - 1
        while 0 < index < len(steps) - 1 and -way * sign * steps[index] < level:
            index += way
        inner, outer = (-way * sign * steps[i] for i in (index - way, index))
        share = min(1.0, (level - inner) / (outer - inner)) if outer > inner else 1.0
        return float(times_ms[0]) + step_ms * (index + 0.5 - way * (1 - share))

    before, after = response.neighbours
    at_ms, intervals_ms = {}, {}
    for name, at, sign, z in (
        (before, main.before, -1, main.rise_z),
        (response.main, main.at, 1, np.inf),
        (after, main.after, -1, main.fall_z),
    ):
        turns = 0 < at < len(steps) and sign * steps[at - 1] >= 0 >= sign * steps[at]
        if name:
            at_ms[name] = own_ms = crossing_ms(at, 1, 0.0, sign) if turns else float(times_ms[at])
        if name and turns and z >= SIDE_PEAK_Z:
            low_ms, high_ms = (crossing_ms(at, way, slack_uv, sign) for way in (-1, 1))
            intervals_ms[name] = (min(low_ms, own_ms), max(high_ms, own_ms))
    return name_peaks(response, times_ms, plain_uv, at_ms, intervals_ms)
