"""Whether a signal is a line that steps between levels, and where it steps."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats

Indices = NDArray[np.intp]

# Levels this many noise deviations apart are beyond doubt.
_CLEAN_SEPARATION = 10
# A step under this, in volts or as a code, is no logic level.
_LEAST_STEP = 0.1
_SD_PER_MAD = 1.4826


@dataclass(frozen=True, kw_only=True)
class Steps:
    """A line as runs of one value: run `i` holds `values[i]` from `starts[i]`.

    Attributes
    ----------
    exact : the values are the signal's own. Otherwise they are 0 and 1, for low and high.
    evident : nothing but a trigger line looks like this.
    """

    starts: Indices
    values: Floats
    lengths: Indices
    exact: bool
    evident: bool

    @property
    def idle(self) -> float:
        """The value of a coded line between events: 0 if it returns there, else the commonest."""
        if (self.values == 0).any():
            return 0.0
        levels, which = np.unique(self.values, return_inverse=True)
        shares = np.bincount(which, self.lengths) / self.lengths.sum()
        return float(levels[shares.argmax()]) if shares.max() > 0.6 else 0.0


def find_steps(signal: Floats) -> Steps | None:
    """The steps of a line, exact or noisy. None for a flat signal, noise or EEG."""
    signal = fill_missing(signal)
    if len(signal) < 2 or signal.min() == signal.max():
        return None
    exact = _exact_steps(signal)
    if exact is None:
        return _analog_steps(signal)
    # A converter's last digit flickers on either level, and makes no codes.
    span = np.ptp(exact.values)
    if span > 255 and np.median(np.abs(np.diff(exact.values))) < span / 100:
        return _analog_steps(signal) or exact
    return exact if len(exact.starts) > 1 else None


def is_sparse(signal: Floats) -> bool:
    """Whether this is a column filled in only where something happens."""
    known = signal[~np.isnan(signal)]
    return len(known) < len(signal) / 2 and int(np.count_nonzero(known)) >= len(known) / 2


def fill_missing(signal: Floats) -> Floats:
    """Hold the last value over missing samples. In a sparse column they are 0."""
    missing = np.isnan(signal)
    if not missing.any():
        return signal
    if is_sparse(signal):
        return np.where(missing, 0.0, signal)
    known = np.where(missing, missing.argmin(), np.arange(len(signal)))
    return signal[np.maximum.accumulate(known)]


def _runs(signal: NDArray) -> tuple[Indices, Floats, Indices]:
    starts = np.append(0, np.flatnonzero(signal[1:] != signal[:-1]) + 1)
    return starts, signal[starts].astype(float), np.diff(starts, append=len(signal))


def _exact_steps(signal: Floats) -> Steps | None:
    if np.count_nonzero(signal[1:] != signal[:-1]) > max(len(signal) / 3, 8):
        return None
    starts, values, lengths = _runs(signal)
    levels = np.unique(values)
    # Codes come out of a scaled 16-bit format a little off.
    is_whole = np.abs(levels - levels.round()).max() < 0.05 and np.ptp(levels) > 0.9
    if is_whole and np.abs(levels).max() < 2**31:
        codes = _without_status_bits(values.round().astype(np.int64), lengths)
        starts, values, lengths = _runs(np.repeat(codes, lengths))
        levels = np.unique(values)
    elif len(levels) > 16 or np.diff(levels).min() < np.ptp(levels) / 16:
        return None
    # A coded line keeps coming back to one level, which it rests on or is zero.
    steps = Steps(starts=starts, values=values, lengths=lengths, exact=True, evident=False)
    returns = np.mean(values == steps.idle) >= 1 / 3
    may_be_flicker = np.ptp(levels) < _LEAST_STEP or levels[0] < steps.idle < levels[-1]
    if may_be_flicker and _comes_at_random(starts[values != steps.idle]):
        return None
    is_digital = len(levels) == 2 and np.ptp(levels) >= 0.05 * np.abs(levels).max()
    is_coded = returns and steps.idle in (levels[0], levels[-1])
    evident = len(starts) > 2 and bool(is_digital if len(levels) == 2 else is_coded)
    if not evident and len(levels) > 2 and np.median(lengths) < 3 and not returns:
        return None
    return replace(steps, evident=evident)


def _comes_at_random(onsets: Indices) -> bool:
    """The last digit of a quiet converter flickers with no least interval, as stimuli have."""
    intervals = np.diff(onsets)
    return len(intervals) > 8 and bool(np.percentile(intervals, 10) < 0.3 * np.median(intervals))


def _without_status_bits(words: NDArray[np.int64], lengths: Indices) -> NDArray[np.int64]:
    """Clear what BioSemi sets between events too: the bits above 16, and unwired upper inputs."""
    low = words & 0xFFFF
    resting = np.bincount(low, lengths).argmax()
    if resting & 0xFF == 0 and (words[low == resting] != 0).any():
        return low & ~np.bitwise_and.reduce(low & 0xFF00)
    return low if words.min() > 0xFFFF else words


def _analog_steps(signal: Floats) -> Steps | None:
    """Try levels from the extremes inwards, so that one spike does not hide the pulses."""
    ordered = np.sort(signal)
    n_samples = len(signal)
    ranks = {0, 2, 10, n_samples // 1000, n_samples // 100, n_samples // 10}
    levels = {_split(ordered, rank) for rank in ranks if rank < n_samples / 2}
    found = [_threshold(signal, ordered, split) for split in sorted(levels - {0, n_samples})]
    return max(
        (steps for steps in found if steps is not None),
        key=lambda steps: (steps.evident, len(steps.starts)),
        default=None,
    )


def _split(ordered: Floats, rank: int) -> int:
    """How many samples lie under the half height between the medians of the two sides."""
    low, high, split = ordered[rank], ordered[-1 - rank], 0
    for _ in range(20):
        split = int(np.searchsorted(ordered, (low + high) / 2))
        if split in (0, len(ordered)):
            break
        low, high = ordered[split // 2], ordered[(split + len(ordered)) // 2]
    return split


def _threshold(signal: Floats, ordered: Floats, split: int) -> Steps | None:
    sides = ordered[:split], ordered[split:]
    low, high = (side[len(side) // 2] for side in sides)
    height = high - low
    noise = [_SD_PER_MAD * (s[3 * len(s) // 4] - s[len(s) // 4]) / 2 for s in sides]
    rare = int(len(sides[1]) < len(sides[0]))
    between = np.searchsorted(ordered, [low + 0.4 * height, low + 0.6 * height])
    share_between = (between[1] - between[0]) / len(sides[rare])
    quiet = height > _CLEAN_SEPARATION * noise[1 - rare]
    clean = height > _CLEAN_SEPARATION * max(noise)
    if height < 3 * max(noise) or share_between > (0.5 if clean else 0.1):
        return None

    # The state changes once the signal is well across, and is dated from the half height.
    state = np.where(signal > low + 0.7 * height, 1, np.where(signal < low + 0.3 * height, 0, -1))
    settled = np.flatnonzero(state >= 0)
    changes = np.flatnonzero(np.diff(state[settled]))
    above = signal >= low + height / 2
    crossings = np.flatnonzero(above[1:] != above[:-1]) + 1
    first, last = (np.searchsorted(crossings, settled[changes + k], "right") for k in (0, 1))
    # Noise makes a slow edge cross several times. The middle crossing is unbiased.
    starts = np.append(0, crossings[(first + last - 1) // 2])
    values = (state[settled[0]] + np.arange(len(starts), dtype=float)) % 2
    lengths = np.diff(starts, append=len(signal))
    # Mains hum, sampled at a few phases, can also avoid the middle.
    if len(starts) < 2 or (not quiet and np.median(lengths) < 12):
        return None
    if (height < _LEAST_STEP or not clean) and _comes_at_random(starts[1::2]):
        return None
    # A few edges may as well be an artefact or an electrode settling.
    if len(starts) <= 6 and (not clean or share_between > 0.1 or len(sides[rare]) < 12):
        return None
    evident = bool(clean) and len(starts) > 6
    return Steps(starts=starts, values=values, lengths=lengths, exact=False, evident=evident)
