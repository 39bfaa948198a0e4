"""Relate the computer's clock to the amplifier's sample count."""

from collections import deque
from typing import NamedTuple

import numpy as np

# A rate this far from the nominal one moves a P100 by half a millisecond.
DRIFT_TOLERANCE = 0.005
_BIN_S = 0.25
_N_BINS = 240
_WARM_UP_BINS = 8
# Samples that stay late for this long were not merely held up on the way.
_CONFIRM_S = 0.5
_MIN_JUMP_S = 0.008
_LOOSE_JUMP_S = 0.1
_RATE_KNOWN_BINS = 40


class Jump(NamedTuple):
    """Somewhere between samples `start` and `stop`, time jumped by `size_s`."""

    start: int
    stop: int
    size_s: float


class SampleClock:
    """A straight line through the least delayed samples of the last minute.

    Time stamps come bunched and are only ever late, so single stamps are not trusted. `stamped`
    says that they are the source's own; times of arrival are held to a looser standard.

    Attributes
    ----------
    segment_start : the line holds from this sample on.
    """

    def __init__(self, sfreq_hz: float, *, stamped: bool) -> None:
        self._nominal_hz = sfreq_hz
        self.stamped = stamped
        self._period_s = 1 / sfreq_hz
        self.restart(0)

    def restart(self, sample: int) -> None:
        """Begin a new line, after a gap."""
        self.segment_start = sample
        self._points: deque[tuple[int, float]] = deque(maxlen=_N_BINS)
        self._best: tuple[int, float] | None = None
        self._bin_start = self._last_good = sample
        self._late_since: int | None = None
        self._zero_s: float | None = None  # The time of sample 0 on the line.
        self._spread_s = 0.0

    @property
    def running(self) -> bool:
        return self._zero_s is not None

    @property
    def rate_hz(self) -> float | None:
        """The rate by the computer's clock, once ten seconds have shown it."""
        return 1 / self._period_s if len(self._points) >= _RATE_KNOWN_BINS else None

    def sample_at(self, time_s: float) -> float:
        assert self._zero_s is not None
        return (time_s - self._zero_s) / self._period_s

    def observe(self, sample: int, time_s: float) -> Jump | None:
        """Take the time of a chunk's last sample."""
        if self._zero_s is None:
            self._zero_s = time_s - sample * self._period_s
        delay_s = self._delay_s(sample, time_s)
        limit_s = self._jump_limit_s()
        if delay_s > limit_s:
            self._late_since = self._late_since or sample
            if sample - self._late_since < _CONFIRM_S * self._nominal_hz:
                return None
        if abs(delay_s) > limit_s:
            jump = Jump(self._last_good, sample, delay_s)
            self.restart(sample)
            self.observe(sample, time_s)
            # An early arrival only shows that the ones before it were held up.
            return jump if delay_s > 0 or self.stamped else None

        self._late_since, self._last_good = None, sample
        if self._best is None or delay_s < self._delay_s(*self._best):
            self._best = (sample, time_s)
        if not self._points and delay_s < 0:
            self._zero_s += delay_s
        if sample - self._bin_start >= _BIN_S * self._nominal_hz:
            self._points.append(self._best)
            self._best, self._bin_start = None, sample
            self._fit()
        return None

    def _delay_s(self, sample: int, time_s: float) -> float:
        return (self.sample_at(time_s) - sample) * self._period_s

    def _jump_limit_s(self) -> float:
        if not self.stamped or len(self._points) < _WARM_UP_BINS:
            return _LOOSE_JUMP_S + 5 * self._spread_s
        return max(_MIN_JUMP_S, 1.5 / self._nominal_hz) + 5 * self._spread_s

    def _fit(self) -> None:
        samples, times_s = np.array(self._points).T
        if len(samples) >= _WARM_UP_BINS:
            half = len(samples) // 2
            slopes = (times_s[half:] - times_s[:-half]) / (samples[half:] - samples[:-half])
            self._period_s = max(float(np.median(slopes)), 0.1 / self._nominal_hz)
        zeros_s = times_s - samples * self._period_s
        self._zero_s = float(np.median(zeros_s))
        self._spread_s = float(np.median(np.abs(zeros_s - self._zero_s)))
