"""A quick reading of many averages at once, each by itself: every channel, and every run."""

from collections.abc import Callable

import numpy as np

from acquisition.types import Floats
from realtime.auto.prior import prior_of
from realtime.auto.search import z_alone
from realtime.auto.spectra import Axis, nearness
from realtime.detection import MIN_SWEEPS, SIGNIFICANCE, p_from_bayes_factor
from realtime.filters import minus_baseline
from realtime.parameters.auto import Rhythm
from realtime.parameters.reading import Screening
from realtime.partial_sums import Stack
from realtime.reading.humps import Choice, DifferenceError, LocalMaximum, choose, peaks_at
from realtime.response import Response
from realtime.results import Peak


class Survey:
    """
    Attributes
    ----------
    parts : (n_rows, n_parts, n_freqs), the coefficients of the weighted sums.
    mean, variance : (n_rows, n_freqs), each average's coefficients and their noise.
    z : (n_rows,), the size of the template that fits best, in standard errors.
    log_bayes_factor : (n_rows,), of a response against none.
    waves_uv : (n_rows, n_times), baseline-corrected, and Wiener-filtered if `smooth`.
    """

    def __init__(self, stack: Stack, axis: Axis, response: Response, *, smooth: bool) -> None:
        self.axis, self.prior, self.response = axis, prior_of(axis, response), response
        self.weights = weights = stack.weights
        pairs = stack.sums @ axis.analysis[:, :-1]
        self.parts = pairs.view(complex)
        self.n_parts = n_parts = np.count_nonzero(weights, axis=1)
        total = weights.sum(axis=1, keepdims=True) + 1e-150
        mean = pairs.sum(axis=1) / total
        residuals = pairs - weights[..., None] * mean[:, None]
        squares = np.einsum("rpf,rpf->rf", residuals, residuals) / total**2
        self.mean = mean.view(complex)
        power = np.abs(self.mean) ** 2
        variance = _smoothed_variance(squares[:, 0::2] + squares[:, 1::2], power, n_parts)
        is_line = (power > Rhythm.over_noise * variance) & (axis.freqs_hz > Rhythm.min_hz)
        beside = np.maximum(power[:, :-2], power[:, 2:])
        is_line[:, 1:-1] &= power[:, 1:-1] > Rhythm.over_neighbours * beside
        is_line[:, [0, -1]] = False
        self.variance = variance = variance + Rhythm.variance_gain * power * is_line

        z2 = z_alone(self.prior, self.mean, variance).reshape(len(mean), -1) ** 2
        self.z = np.sqrt(z2.max(axis=1))
        snrs = np.array(Screening.prior_snrs)
        exponents = z2[..., None] * (snrs / (2 + 2 * snrs)) - np.log1p(snrs) / 2
        best = exponents.max(axis=(1, 2))
        ratios = np.exp(np.maximum(exponents - best[:, None, None], -30), dtype=np.float32)
        self.log_bayes_factor = best + np.log(ratios.mean(axis=(1, 2)))

        least_power = Screening.min_snr * variance @ self.prior.broadband * len(power[0])
        self.response_power = np.maximum(np.sum(power - variance, axis=1), least_power)
        self._plain_uv = stack.means()
        self.waves_uv, gain = self._plain_uv, np.ones_like(variance)
        if smooth:
            signal = Screening.concentration * np.outer(self.response_power, self.prior.broadband)
            gain = signal / (signal + variance)
            self.waves_uv = axis.waves(gain * self.mean)
        self.waves_uv = minus_baseline(self.waves_uv, axis.times_ms)
        lags_s = (axis.times_ms - axis.times_ms[0]) / 1000
        left = gain**2 * variance
        autocovariance = 2 * left @ np.cos(2 * np.pi * np.outer(axis.freqs_hz, lags_s))
        self._errors_uv = np.sqrt(2 * np.maximum(autocovariance[:, :1] - autocovariance, 0))

    def responds(self, row: int, n_sweeps: int) -> bool:
        p_value = p_from_bayes_factor(float(self.log_bayes_factor[row]))
        return n_sweeps >= MIN_SWEEPS and p_value <= SIGNIFICANCE

    def error(self, row: int) -> DifferenceError:
        errors_uv = self._errors_uv[row].tolist()
        return lambda one, other: errors_uv[abs(one - other)]

    def choice(self, row: int, allowed: Callable[[LocalMaximum], bool]) -> Choice:
        times_ms = self.axis.times_ms
        return choose(self.response, times_ms, self.waves_uv[row], self.error(row), allowed)

    def peaks(self, row: int, allowed: Callable[[LocalMaximum], bool]) -> dict[str, Peak]:
        """Latencies from `waves_uv`, and amplitudes from the average itself."""
        response, times_ms = self.response, self.axis.times_ms
        main = self.choice(row, allowed).main
        if main is None:
            return {}
        plain_uv = minus_baseline(self._plain_uv[row], times_ms)
        slope_error = Screening.interval_z * float(self._errors_uv[row, 1])
        return peaks_at(response, times_ms, self.waves_uv[row], plain_uv, main, slope_error)


def _smoothed_variance(squares: Floats, power: Floats, n_parts: Floats) -> Floats:
    """(n_rows, n_freqs) noise variance, shrunk towards nearby frequencies, and above zero."""
    count, borrowed = n_parts[:, None], Screening.shrinkage_parts
    own = squares * count / np.maximum(count - 1, 1) + np.where(count < 3, power, 0)
    near = nearness(own.shape[1], Screening.shrinkage_bins)
    smoothed = (count * own + borrowed * own @ near / near.sum(axis=0)) / (count + borrowed)
    floor = Screening.noise_floor * smoothed.mean(axis=1, keepdims=True)
    return smoothed + (floor + 1e-8 * power.mean(axis=1, keepdims=True)) + 1e-30
