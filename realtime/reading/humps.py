"""The local maxima of a waveform that stand clear of its noise, and which is the main peak."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from acquisition.types import Floats
from realtime.parameters.reading import Naming
from realtime.peaks import name_peaks
from realtime.response import Response, Span
from realtime.results import Peak

# The standard error of the difference between a wave's samples at two indices.
DifferenceError = Callable[[int, int], float]


class Flank(NamedTuple):
    """One side of a maximum: its trough's index, and its depth in µV and in standard errors."""

    at: int
    uv: float
    z: float


@dataclass(frozen=True, kw_only=True)
class LocalMaximum:
    time_ms: float
    at: int
    level_uv: float
    rise: Flank
    fall: Flank

    @property
    def height_uv(self) -> float:
        return (self.rise.uv + self.fall.uv) / 2

    @property
    def z(self) -> float:
        """Of the height. The two flanks share the top sample, so their errors correlate by 0.5."""
        return (self.rise.z + self.fall.z) / 3**0.5


@dataclass(frozen=True)
class Choice:
    """`candidates` are `main` and its rivals in order of time, or empty if it has none."""

    main: LocalMaximum | None
    candidates: tuple[LocalMaximum, ...] = ()
    inverted: bool = False


def find_local_maxima(
    times_ms: Floats, wave_uv: Floats, error: DifferenceError, span_ms: Span
) -> list[LocalMaximum]:
    """Those of (n_times,) `wave_uv` within `span_ms`, except the shoulders of a higher one."""
    step_ms = times_ms[1] - times_ms[0]
    values = wave_uv.tolist()  # NumPy is slow with a few numbers at a time.
    rising = wave_uv[1:] > wave_uv[:-1]
    found = []
    for at in (np.flatnonzero(rising[:-1] & ~rising[1:]) + 1).tolist():
        ms = float(times_ms[at])
        if not span_ms[0] - step_ms <= ms <= span_ms[1] + step_ms:
            continue
        rise, fall = (_flank(values, at, round(far / step_ms), error) for far in Naming.flanks_ms)
        if rise and fall:
            found.append(LocalMaximum(time_ms=ms, at=at, level_uv=values[at], rise=rise, fall=fall))
    return found


def _flank(values: list[float], top: int, reach: int, error: DifferenceError) -> Flank | None:
    """Down to the lowest point within `reach` samples. None if `top` is a shoulder on that side."""
    end = min(max(0, top + reach), len(values) - 1)
    way, lowest, meets_higher = 1 if end > top else -1, top, False
    for index in range(top + way, end + way, way):
        if meets_higher := values[index] > values[top]:
            break
        if values[index] < values[lowest]:
            lowest = index
    depth_uv = values[top] - values[lowest]
    z = depth_uv / (error(top, lowest) + 1e-12)
    return None if meets_higher and z < Naming.min_dip_z else Flank(lowest, depth_uv, z)


def choose(
    response: Response,
    times_ms: Floats,
    wave_uv: Floats,
    error: DifferenceError,
    allowed: Callable[[LocalMaximum], bool] = lambda maximum: True,
) -> Choice:
    """The main peak of (n_times,) baseline-corrected `wave_uv`, among the `allowed` maxima."""
    upright_uv, (low_ms, high_ms) = response.sign * wave_uv, response.searched_ms(times_ms)
    found = find_local_maxima(times_ms, upright_uv, error, (low_ms - Naming.rival_lead_ms, high_ms))
    maxima = list(filter(allowed, found))
    first_ms = low_ms - (times_ms[1] - times_ms[0])
    clear = [m for m in maxima if m.time_ms >= first_ms and m.z >= Naming.clear_z]
    clear = [m for m in clear if min(m.rise.z, m.fall.z) > Naming.clear_flank_z]
    top = max(clear, key=lambda m: m.height_uv, default=None)
    start_ms, stop_ms = low_ms + np.array(Naming.inverted_ms)
    minima = find_local_maxima(times_ms, -upright_uv, error, (start_ms, stop_ms))
    minima = [m for m in minima if m.z >= Naming.clear_z and allowed(m)]
    if not top or any(m.height_uv > Naming.max_unclear_share * top.height_uv for m in maxima):
        return Choice(None, inverted=bool(minima))
    before_uv, after_uv = (share * top.height_uv for share in Naming.inverted_shares)
    inverted = any(m.height_uv >= (before_uv if m.at < top.at else after_uv) for m in minima)
    candidates = [m for m in maxima if m is top or _is_rival(m, top)]
    # Of two waves that lie far apart the later is a P2, however large.
    start_ms, stop_ms = low_ms + Naming.p2_margin_ms, top.time_ms - Naming.p2_gap_ms
    main = next(m for m in candidates if m is top or start_ms <= m.time_ms < stop_ms)
    return Choice(main, tuple(candidates) if len(candidates) > 1 else (), inverted)


def _is_rival(other: LocalMaximum, top: LocalMaximum) -> bool:
    share, apart_ms = other.height_uv / top.height_uv, other.time_ms - top.time_ms
    if other.z < Naming.rival_z:
        return False
    alike = share >= Naming.twin_share and other.level_uv >= Naming.twin_level_share * top.level_uv
    if alike and abs(apart_ms) <= Naming.twin_ms:
        return True
    if apart_ms > 0:
        return share >= Naming.later_share
    least_uv, flanks = Naming.earlier_flank_share * top.height_uv, (other.rise, other.fall)
    has_flanks = all(flank.uv >= least_uv and flank.z >= Naming.rival_z for flank in flanks)
    return share >= Naming.earlier_share and has_flanks


def search_around(
    response: Response, times_ms: Floats, maximum: LocalMaximum, others: Sequence[LocalMaximum]
) -> Response:
    """`response` with its main peak's range narrowed to `maximum`, and halfway to the `others`."""
    ms, step_ms = maximum.time_ms, times_ms[1] - times_ms[0]
    halfway_ms = [(ms + other.time_ms) / 2 for other in others]
    low_ms = max([ms - Naming.search_ms, *(half for half in halfway_ms if half < ms)])
    high_ms = min([ms + Naming.search_ms, *(half for half in halfway_ms if half > ms)])
    before_ms, after_ms, margin_ms = response.before_ms, response.after_ms, Naming.broad_margin_ms
    if ms >= Naming.broad_ms:
        room_ms = max(margin_ms, times_ms[-1] - ms - 3 * step_ms - Naming.end_margin_ms)
        before_ms = max(before_ms, ms - float(times_ms[maximum.rise.at]) + margin_ms)
        after_ms = min(max(after_ms, float(times_ms[maximum.fall.at]) - ms + margin_ms), room_ms)
    return search_within(response, times_ms, (low_ms, high_ms), (before_ms, after_ms))


def search_within(response: Response, times_ms: Floats, range_ms: Span, reach_ms: Span) -> Response:
    """`response` with its main peak in `range_ms`, and troughs within `reach_ms` before and after.

    The range gains a sample at each end, so that a peak on its very edge is found.
    """
    step_ms = float(times_ms[1] - times_ms[0])
    ends = np.clip(np.searchsorted(times_ms, range_ms) + np.array([-1, 1]), 0, len(times_ms) - 1)
    first_ms, last_ms = times_ms[ends].tolist()
    return response.sought((first_ms, last_ms), *(round(ms / step_ms) * step_ms for ms in reach_ms))


def peaks_at(
    response: Response,
    times_ms: Floats,
    wave_uv: Floats,
    plain_uv: Floats,
    main: LocalMaximum,
    slack_uv: float,
) -> dict[str, Peak]:
    """`main` and its troughs: latencies from `wave_uv`, amplitudes from `plain_uv`, (n_times,).

    Each one's interval is where the slope is within `slack_uv` per sample of zero.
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
        (before, main.rise.at, -1, main.rise.z),
        (response.main, main.at, 1, np.inf),
        (after, main.fall.at, -1, main.fall.z),
    ):
        turns = 0 < at < len(steps) and sign * steps[at - 1] >= 0 >= sign * steps[at]
        if name:
            at_ms[name] = own_ms = crossing_ms(at, 1, 0.0, sign) if turns else float(times_ms[at])
        if name and turns and z >= Naming.side_peak_z:
            low_ms, high_ms = (crossing_ms(at, way, slack_uv, sign) for way in (-1, 1))
            intervals_ms[name] = (min(low_ms, own_ms), max(high_ms, own_ms))
    return name_peaks(response, times_ms, plain_uv, at_ms, intervals_ms)
