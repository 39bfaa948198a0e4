"""The estimators that take one sweep at a time, in constant time and memory.

Each turns a group's sweeps into parts whose mean is its waveform, so that one piece of code can
give any of them a noise band and intervals.
"""

from typing import Protocol

import numpy as np

from acquisition.types import Floats
from realtime.alignment import Aligner
from realtime.parameters.estimators import Denoising
from realtime.parameters.signal import Alignment
from realtime.partial_sums import PartialSums, Parts
from realtime.ranked import RankedSums
from realtime.wiener import wiener_filter


class RestNoise:
    """The mean power spectrum of sweep-long stretches of rest, per channel."""

    def __init__(self, n_channels: int, n_times: int) -> None:
        self.total = np.zeros((n_channels, n_times // 2 + 1))
        self.counts = np.zeros(n_channels)

    def add(self, stretch_uv: Floats, kept: Floats) -> None:
        self.total += kept[:, None] * np.abs(np.fft.rfft(stretch_uv)) ** 2
        self.counts += kept

    def power(self) -> Floats:
        return self.total / np.maximum(self.counts, 1)[:, None]


class Estimator(Protocol):
    def __init__(self, n_channels: int, times_ms: Floats) -> None: ...

    def add(self, sweep_uv: Floats, kept: Floats, rest: RestNoise) -> None:
        """Take (n_channels, n_times). `kept` is 1 or 0 for each channel."""

    def parts(self, channel: int, plain: Parts, weighted: Parts) -> Parts:
        """The estimate, given the plain and the noise-weighted sums that every group keeps."""


class Mean:
    """The plain average."""

    def __init__(self, n_channels: int, times_ms: Floats) -> None:
        self._times_ms = times_ms

    def add(self, sweep_uv: Floats, kept: Floats, rest: RestNoise) -> None:
        """The group's own sums are all it needs."""

    def parts(self, channel: int, plain: Parts, weighted: Parts) -> Parts:
        return plain


class Weighted(Mean):
    """Each sweep counts by 1 / its variance."""

    def parts(self, channel: int, plain: Parts, weighted: Parts) -> Parts:
        return weighted


class Trimmed:
    """At each time, the highest and the lowest 5% of the sweeps are left out."""

    _MEDIAN = False

    def __init__(self, n_channels: int, times_ms: Floats) -> None:
        self._sums = [RankedSums(len(times_ms), median=self._MEDIAN) for _ in range(n_channels)]

    def add(self, sweep_uv: Floats, kept: Floats, rest: RestNoise) -> None:
        for channel in np.flatnonzero(kept):
            self._sums[channel].add(sweep_uv[channel])

    def parts(self, channel: int, plain: Parts, weighted: Parts) -> Parts:
        return self._sums[channel].parts()


class Median(Trimmed):
    _MEDIAN = True


class LatencyCorrected:
    """The plain average of sweeps that have each been aligned to a running template."""

    _REACH_MS = Alignment.max_shift_ms

    def __init__(self, n_channels: int, times_ms: Floats) -> None:
        self._aligner = Aligner(n_channels, times_ms, self._REACH_MS)
        self._sums = np.zeros((n_channels, len(times_ms)))

    def add(self, sweep_uv: Floats, kept: Floats, rest: RestNoise) -> None:
        self._sums += kept[:, None] * self._aligner.align(sweep_uv, kept)

    def parts(self, channel: int, plain: Parts, weighted: Parts) -> Parts:
        wave_uv = self._aligner.put_back(self._aligned_mean(channel, plain, weighted), channel)
        # Aligned sweeps agree on the latency by design, so intervals come from the unaligned ones.
        return plain.minus(plain.mean() - wave_uv)

    def _aligned_mean(self, channel: int, plain: Parts, weighted: Parts) -> Floats:
        return self._sums[channel] / plain.weights.sum()


class ModifiedTrimmed(LatencyCorrected):
    """The trimmed mean of sweeps that have first been shifted by a few samples."""

    _REACH_MS = Alignment.trimmed_shift_ms

    def __init__(self, n_channels: int, times_ms: Floats) -> None:
        super().__init__(n_channels, times_ms)
        self._trimmed = Trimmed(n_channels, times_ms)

    def add(self, sweep_uv: Floats, kept: Floats, rest: RestNoise) -> None:
        self._trimmed.add(self._aligner.align(sweep_uv, kept), kept, rest)

    def _aligned_mean(self, channel: int, plain: Parts, weighted: Parts) -> Floats:
        return self._trimmed.parts(channel, plain, weighted).mean()


class Wiener(Mean):
    """The noise-weighted average, then a Wiener filter."""

    def parts(self, channel: int, plain: Parts, weighted: Parts) -> Parts:
        if len(weighted.weights) < 2:  # No measure of the noise yet.
            return weighted
        first, second = wiener_filter(weighted.mean(), weighted.deviations(), self._times_ms)
        return Parts(weighted.sums @ first @ second, weighted.weights)


class DecisionDirectedWiener:
    """Each sweep is filtered by its a-priori SNR, estimated from the last filtered sweep.

    Noise comes from the rests. Until there has been one, the sweeps so far stand in: a single
    sweep is nearly all noise.
    """

    def __init__(self, n_channels: int, times_ms: Floats) -> None:
        self._sums = PartialSums(n_channels, len(times_ms))
        self._own_noise = RestNoise(n_channels, len(times_ms))
        self._previous_power = np.zeros_like(self._own_noise.total)

    def add(self, sweep_uv: Floats, kept: Floats, rest: RestNoise) -> None:
        self._own_noise.add(sweep_uv, kept)
        noise = np.where(rest.counts[:, None] > 0, rest.power(), self._own_noise.power()) + 1e-18
        spectrum = np.fft.rfft(sweep_uv)
        posterior, beta = np.abs(spectrum) ** 2 / noise, Denoising.beta
        prior = beta * self._previous_power / noise + (1 - beta) * np.maximum(posterior - 1, 0)
        spectrum *= prior / (1 + prior)
        self._previous_power[kept > 0] = np.abs(spectrum[kept > 0]) ** 2
        self._sums.add(np.fft.irfft(spectrum, sweep_uv.shape[1]), kept)

    def parts(self, channel: int, plain: Parts, weighted: Parts) -> Parts:
        return self._sums.parts(channel)


def feed(estimator: type[Estimator], sweeps_uv: Floats, times_ms: Floats) -> Floats:
    """An online estimator's (n_times,) waveform, of (n_sweeps, n_times) that are all at hand."""
    fed, rest, one = estimator(1, times_ms), RestNoise(1, len(times_ms)), np.ones(1)
    plain, weighted = PartialSums(1, len(times_ms)), PartialSums(1, len(times_ms))
    for sweep_uv in sweeps_uv[:, None]:
        fed.add(sweep_uv, one, rest)
        plain.add(sweep_uv, one)
        weighted.add(sweep_uv, one / (sweep_uv.var() + 1e-18))
    return fed.parts(0, plain.parts(0), weighted.parts(0)).mean()
