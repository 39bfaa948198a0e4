"""One source's wave given the data: every shape, latency and size, weighed by how well it fits.

The noise is stationary, so one small eigenproblem for each shape serves all latencies and sizes.
"""

import numpy as np

from acquisition.types import Floats
from realtime.auto.prior import Prior
from realtime.auto.spectra import Complexes

# Shares of the largest size that the data allow, evenly spaced in their logarithm. Each has
# odds in proportion to itself, which makes every size in µV as likely as any other.
_SIZES = 2.0 ** -np.arange(0, 5.3, 0.33)
_UPSIDE_DOWN_ODDS = 0.1


class Posterior:
    """Of a wave that was seen as `seen`, with noise of variance 1 / `precision` at each frequency.

    Attributes
    ----------
    mean : (n_freqs,) coefficients.
    """

    def __init__(self, prior: Prior, seen: Complexes, precision: Floats) -> None:
        self._prior = prior
        # Coefficients are taken as pairs of floats, each with half the variance.
        weights = np.repeat(2 * precision, 2)
        means, modes = prior.means.view(float), prior.modes.view(float)
        gains, rotation = np.linalg.eigh((modes * weights) @ modes.transpose(0, 2, 1))
        self._modes = rotation.transpose(0, 2, 1) @ modes  # (shape, mode, 2 n_freqs)
        mean_power = means**2 @ weights
        largest = 2 * np.sqrt((seen.view(float) ** 2 @ weights + 1) / mean_power.mean())
        self._sizes = sizes = largest * np.concatenate([_SIZES, -_SIZES])

        moved = (seen * prior.shifts.conj()).view(float) * weights  # (latency, 2 n_freqs)
        self._data = data = moved @ self._modes.transpose(0, 2, 1)  # (shape, latency, mode)
        # Each is (shape, mode, size): what the mean explains of a mode, and the mode's variance.
        self._due = due = (self._modes @ (means * weights)[..., None]) * sizes
        widening = 1 + np.maximum(gains, 0)[..., None] * sizes**2
        self._variance = variance = sizes**2 / widening

        fixed = np.sum(variance * due**2 - np.log(widening), axis=1)
        fixed = (fixed - np.outer(mean_power, sizes**2)) / 2 + prior.log_odds[:, None]
        fixed += np.log(np.where(sizes > 0, sizes, -_UPSIDE_DOWN_ODDS * sizes))
        fit = data**2 @ (variance / 2) - data @ (variance * due)
        fit += (means @ moved.T)[..., None] * sizes + fixed[:, None]
        odds = np.exp(np.maximum(fit - fit.max(), -50), dtype=np.float32).astype(float)
        self._odds = odds = odds / odds.sum()  # (shape, latency, size)

        amounts = data * (odds @ variance.transpose(0, 2, 1))
        amounts -= odds @ (variance * due).transpose(0, 2, 1)
        at_zero = np.sum(amounts @ self._modes, axis=0) + (odds @ sizes).T @ means
        self.mean: Complexes = np.sum(at_zero.view(complex) * prior.shifts, axis=0)

    def draws(self, normals: Floats) -> Complexes:
        """One likely wave for each row of `normals`, which has a column for each mode."""
        quantiles = (np.arange(len(normals)) + 0.5) / len(normals)
        chosen = np.searchsorted(np.cumsum(self._odds), quantiles)
        shape, latency, size = np.unravel_index(chosen, self._odds.shape)
        variance = self._variance[shape, :, size]
        amounts = variance * (self._data[shape, latency] - self._due[shape, :, size])
        amounts += np.sqrt(variance) * normals[:, : variance.shape[1]]
        waves = self._sizes[size, None] * self._prior.means[shape]
        for index, modes in enumerate(self._modes):
            rows = slice(*np.searchsorted(shape, [index, index + 1]))
            waves[rows] += (amounts[rows] @ modes).view(complex)
        return waves * self._prior.shifts[latency]
