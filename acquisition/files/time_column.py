"""The rate and the gaps that a table's time column shows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import gap_before
from acquisition.files.channels import split_label
from acquisition.files.counter import lost_by_counter, wraps
from acquisition.files.timestamps import fit_timeline
from acquisition.messages import Message
from acquisition.types import Channel, Floats, Mark

SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "seg"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microsec", "microseconds"), 1e-6),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_NAMES = {"t", "time", "times", "timestamp", "timestamps", "time stamp", "elapsed time"}
_NAMES |= {"tiempo", "tempo", "temps", "zeit", "latency", "latencia", "datetime", "date time"}
_COUNTER = re.compile(r"(sample[ _]?)?(counter|count|index|number|no)$|samples?$|pack(et|age)")
_TIME_OF_DAY = re.compile(r"(?<![\d:])(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_DAY_S = 86400
# Times without a unit are seconds if that gives a rate in this range. In milliseconds or minutes
# the same numbers would mean 50 kHz and more, or 167 Hz and less.
_SFREQ_RANGE_HZ = (50, 10_001)


@dataclass(frozen=True, kw_only=True)
class Timing:
    column: int
    channel: Channel
    sfreq_hz: float | None
    gaps: list[Mark]
    warnings: list[str]
    start_s: float | None = None
    lost: tuple[tuple[int, int], ...] = ()


def read_time_column(
    channels: Sequence[Channel],
    values: Floats,
    declared_hz: float | None,
    path: Path | str = Message("the file"),
) -> Timing | None:
    """Find a column named as time, or an unnamed first one that rises evenly. None without one."""
    if len(channels) < 2:
        return None
    by_clock = _by_clock(channels, values, declared_hz, path)
    by_count = _by_count(channels, values, declared_hz)
    if by_clock and by_count and by_count.gaps:  # A count is exact, where stamps may jitter.
        warnings = [*by_clock.warnings, *by_count.warnings]
        gaps = list(dict.fromkeys([*by_clock.gaps, *by_count.gaps]))
        lost = by_clock.lost if len(by_clock.lost) == len(by_count.lost) else by_count.lost
        return replace(by_clock, gaps=gaps, warnings=warnings, lost=lost)
    return by_clock or by_count


def _by_count(
    channels: Sequence[Channel], values: Floats, declared_hz: float | None
) -> Timing | None:
    for column, channel in enumerate(channels):
        is_named = _COUNTER.match(channel.name.casefold())
        may_be = is_named or (not channel.name and column == 0) or time_unit(channel) is not None
        lost = lost_by_counter(values[:, column]) if may_be else None
        if lost is not None and (is_named or wraps(values[:, column])):
            skips = Message(
                "The sample index skips in {count} place(s). Each is marked as a gap.",
                count=len(lost),
            )
            return Timing(
                column=column,
                channel=replace(channel, unit=None, kind="other"),
                sfreq_hz=declared_hz,
                gaps=[gap_before(row) for row, _ in lost],
                warnings=[skips] if lost else [],
                lost=tuple(lost),
            )
    return None


def _by_clock(
    channels: Sequence[Channel], values: Floats, declared_hz: float | None, path: Path | str
) -> Timing | None:
    found = [(i, unit) for i, c in enumerate(channels) if (unit := time_unit(c)) is not None]
    if found:
        column, unit = found[0]
    elif not channels[0].name and rises_evenly(values[:, 0]):
        column, unit = 0, ""
    else:
        return None
    if wraps(values[:, column]):
        return None
    timeline = fit_timeline(values[:, column] * SECONDS_PER_UNIT.get(unit, 1.0))
    if timeline is None:
        if rises_evenly(values[::-1, column]):
            raise AcquisitionError(
                "The times in column {column} of {path} run backwards. Sort its rows by rising "
                "time.",
                column=column + 1,
                path=path,
            )
        return None
    if not unit and _SFREQ_RANGE_HZ[0] <= timeline.sfreq_hz <= _SFREQ_RANGE_HZ[1]:
        unit = "s"
    sfreq_hz, warnings = timeline.rate(declared_hz) if unit else (declared_hz, [])
    if sfreq_hz is None:
        warnings = [
            Message(
                "Column {column} counts time or samples in no stated unit. Give --rate.",
                column=column + 1,
            )
        ]
    return Timing(
        column=column,
        channel=replace(channels[column], unit=unit or None, kind="other"),
        sfreq_hz=sfreq_hz,
        gaps=timeline.gaps,
        warnings=warnings + timeline.warnings,
        start_s=float(timeline.times_s[0]) if unit else None,
        lost=timeline.lost,
    )


def seconds_of_day(cells: Sequence[str]) -> Floats | None:
    """From stamps with a time of day, counting on past midnight. None unless they have fractions.

    The date is passed over, so the order of its day and month does not matter.
    """
    found = [_TIME_OF_DAY.search(cell) for cell in cells]
    parts = [(int(m[1]), int(m[2]), float(m[3].replace(",", "."))) for m in found if m]
    if len(parts) < max(2, 0.9 * len(cells)):
        return None
    known_s = np.array(parts) @ [3600, 60, 1]
    times_s = np.full(len(cells), np.nan)
    times_s[[bool(m) for m in found]] = np.unwrap(known_s, period=_DAY_S / 2) + _DAY_S
    return times_s if (known_s % 1).any() else None


def time_unit(channel: Channel) -> str | None:
    """The unit of a time column, "" if it states none, and None for any other column."""
    label = channel.name.casefold()
    name, suffix = split_label(re.sub(r" (?=\w+$)", "_", label))
    if label in SECONDS_PER_UNIT and len(label) > 1:
        return label
    if name in _NAMES and suffix in SECONDS_PER_UNIT:
        return suffix
    if label in _NAMES or (channel.kind, channel.unit) == ("other", "s"):
        unit = (channel.unit or "").casefold()
        return unit if unit in SECONDS_PER_UNIT else ""
    return None


def rises_evenly(column: Floats) -> bool:
    """Whether strides through a column are of one size, which no drifting signal manages."""
    column = column[~np.isnan(column)]
    if len(column) < 3 or np.mean(np.diff(column) < 0) > 0.01:
        return False
    strides = np.diff(column[:: int(np.clip(len(column) // 50, 1, 200))])
    usual = np.median(strides)
    return bool(usual > 0 and np.mean(np.abs(strides - usual) <= 0.02 * usual) > 0.7)
