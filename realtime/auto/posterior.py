"""The posterior of one wave: each family, latency and size, weighted by its marginal likelihood.

The noise is stationary, so one small eigenproblem for each family serves all latencies and sizes.
"""

import numpy as np

from acquisition.types import Floats
from realtime.auto.prior import Prior
from realtime.auto.spectra import Complexes
from realtime.parameters.auto import Shapes

_SIZES = 2.0 ** -np.arange(*Shapes.size_octaves)
_SIGNED_SIZES = np.concatenate([_SIZES, -_SIZES])
_SIGN_ODDS = np.repeat([1, Shapes.inverted_odds], len(_SIZES))
_SIGN_ODDS = _SIGN_ODDS / (len(_SIZES) * (1 + Shapes.inverted_odds))


class Posterior:
    """Of a wave that was observed in independent complex Gaussian noise at each frequency.

    Parameters
    ----------
    observed, variance : (n_freqs,), the coefficients and the variance of their noise.
    leftover : (n_freqs,), the prior variance of what the families cannot describe.

    Attributes
    ----------
    mean : (n_freqs,) coefficients.
    log_bayes_factor : of a wave from the families against none.
    """

    def __init__(
        self, prior: Prior, observed: Complexes, variance: Floats, leftover: Floats
    ) -> None:
        self._prior, self._observed = prior, observed
        self._leftover_gain = leftover / (variance + leftover)
        self._leftover_sd = np.sqrt(self._leftover_gain * variance)
        # Coefficients are taken as pairs of floats, each with half the variance.
        precision = np.repeat(2 / (variance + leftover), 2)
        means, modes = prior.means.view(float), prior.modes.view(float)
        snr, rotation = np.linalg.eigh((modes * precision) @ modes.transpose(0, 2, 1))
        self._modes = rotation.transpose(0, 2, 1) @ modes  # (family, mode, 2 n_freqs)
        mean_snr = means**2 @ precision
        usual_snr = np.mean(mean_snr + snr.sum(axis=1))
        explaining = np.sqrt((observed.view(float) ** 2 @ precision + 1) / usual_snr)
        self._sizes = sizes = Shapes.largest_size * explaining * _SIGNED_SIZES

        moved = (observed * prior.shifts.conj()).view(float) * precision  # (latency, 2 n_freqs)
        self._scores = scores = moved @ self._modes.transpose(0, 2, 1)  # (family, latency, mode)
        # Each is (family, mode, size): a mode's score under the mean, and its posterior variance.
        self._expected = expected = (self._modes @ (means * precision)[..., None]) * sizes
        widening = 1 + np.maximum(snr, 0)[..., None] * sizes**2
        self._variance = spread = sizes**2 / widening

        fixed = np.sum(spread * expected**2 - np.log(widening), axis=1)
        fixed = (fixed - mean_snr[:, None] * sizes**2) / 2 + prior.log_odds[:, None]
        log_ratio = scores**2 @ (spread / 2) - scores @ (spread * expected)
        log_ratio += (means @ moved.T)[..., None] * sizes + fixed[:, None]
        best = log_ratio.max()
        odds = np.exp(np.maximum(log_ratio - best, -50), dtype=np.float32) * _SIGN_ODDS
        self.log_bayes_factor = float(best + np.log(odds.sum() / len(moved)))
        odds *= np.abs(_SIGNED_SIZES) ** Shapes.size_exponent
        self._odds = odds = odds / odds.sum()  # (family, latency, size)

        amounts = scores * (odds @ spread.transpose(0, 2, 1))
        amounts -= odds @ (spread * expected).transpose(0, 2, 1)
        at_zero = np.sum(amounts @ self._modes, axis=0) + (odds @ sizes).T @ means
        self.described: Complexes = np.sum(at_zero.view(complex) * prior.shifts, axis=0)
        self.mean: Complexes = self.described + self._leftover_gain * (observed - self.described)

    def draws(self, normals: Floats, complex_normals: Complexes) -> Complexes:
        """(n_draws, n_freqs) posterior draws, from (n_draws, rank) and (n_draws, n_freqs)."""
        quantiles = (np.arange(len(normals)) + 0.5) / len(normals)
        chosen = np.searchsorted(np.cumsum(self._odds), quantiles)
        family, latency, size = np.unravel_index(chosen, self._odds.shape)
        variance = self._variance[family, :, size]
        amounts = variance * (self._scores[family, latency] - self._expected[family, :, size])
        amounts += np.sqrt(variance) * normals[:, : variance.shape[1]]
        waves = self._sizes[size, None] * self._prior.means[family]
        edges = np.searchsorted(family, np.arange(len(self._modes) + 1))
        for modes, first, stop in zip(self._modes, edges, edges[1:], strict=False):
            if stop > first:
                waves[first:stop] += (amounts[first:stop] @ modes).view(complex)
        waves *= self._prior.shifts[latency]
        waves += self._leftover_gain * (self._observed - waves)
        return waves + self._leftover_sd * complex_normals
