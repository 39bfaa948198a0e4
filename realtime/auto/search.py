"""Matched filters over all channels, for the latency of a response and a bound on its size."""

import numpy as np

from acquisition.types import Floats
from realtime.auto.prior import Prior
from realtime.auto.spectra import Complexes, Spectra


def information(waves: Complexes, precision: Complexes) -> Floats:
    """(n_waves, n_channels, n_channels): the Fisher information of each wave's sizes.

    `waves` is (n_waves, n_freqs), and the noise's `precision` (n_freqs, n_channels, n_channels).
    """
    n_freqs, n_channels, _ = precision.shape
    flat = 2 * np.abs(waves) ** 2 @ precision.real.reshape(n_freqs, -1)
    return flat.reshape(-1, n_channels, n_channels)


def z_alone(prior: Prior, mean: Complexes, variance: Floats) -> Floats:
    """(..., n_templates, n_latencies) sizes in standard errors, from (..., n_freqs) averages."""
    precision = 2 / variance
    matches = (prior.templates.conj() * (precision * mean)[..., None, :]) @ prior.shifts.conj().T
    return matches.real / np.sqrt(precision @ np.abs(prior.templates.T) ** 2)[..., None]


class Evidence:
    """A group's average in all channels, and how well each template fits it.

    Attributes
    ----------
    mean : (n_freqs, n_channels), with the covariance `noise`, whose inverse is `precision`.
    sizes : (n_templates, n_latencies, n_channels), by generalised least squares.
    errors : (n_templates, n_channels, n_channels), their covariance.
    best : the template and the latency that fit all channels best.
    """

    def __init__(self, spectra: Spectra, prior: Prior) -> None:
        self.spectra, self.prior = spectra, prior
        self.mean, self.noise, self.trend_uv = spectra.average()
        self.precision = np.linalg.inv(self.noise)
        fisher = information(prior.templates, self.precision)
        self.errors = np.linalg.inv(fisher)
        weighted = (self.precision @ self.mean[..., None])[..., 0]
        scores = 2 * (prior.shifts.conj() @ (prior.templates.conj()[..., None] * weighted)).real
        self.sizes = scores @ self.errors
        fits = np.sum(scores * self.sizes, axis=2)
        self.best = np.unravel_index(np.argmax(fits), fits.shape)

    def largest_uv(self) -> tuple[Floats, Floats]:
        """Each template's largest size at the reported channel, and its standard error."""
        unit_uv = self.spectra.unit_uv
        largest = np.abs(self.sizes[..., 0]).max(axis=1)
        return unit_uv * largest, unit_uv * np.sqrt(self.errors[:, 0, 0])
