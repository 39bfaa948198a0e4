"""Slide plain templates along all channels: is anything there, and how large could it be?"""

import numpy as np

from acquisition.types import Floats
from realtime.auto.prior import SOUGHT, Prior
from realtime.auto.spectra import Complexes, Spectra, covariance, steady_rhythms
from realtime.detection import any_of_p_value

# In standard errors, toward the usual polarity. At z = 2 that has ten times the other's odds.
_LEAN = 0.6


def information(waves: Complexes, inverse: Complexes) -> Floats:
    """(n_waves, n_channels, n_channels): the precision of each wave's size in the channels."""
    return np.einsum("wf,fab->wab", 2 * np.abs(waves) ** 2, inverse.real)


def z_alone(prior: Prior, mean: Complexes, variance: Floats) -> Floats:
    """(n_templates, n_latencies) sizes in standard errors, from one channel's (n_freqs,) mean."""
    precision = 2 / variance
    matches = (prior.templates.conj() * precision * mean) @ prior.shifts.conj().T
    return matches.real / np.sqrt(np.abs(prior.templates) ** 2 @ precision)[:, None]


class Evidence:
    """A group's average in all channels, and how well each template fits it.

    Attributes
    ----------
    mean : (n_freqs, n_channels), with the covariance `noise`, whose inverse is `inverse`.
    sizes : (n_templates, n_latencies, n_channels), by generalised least squares.
    errors : (n_templates, n_channels, n_channels), their covariance.
    best : the template and the latency that fit all channels best.
    """

    def __init__(self, spectra: Spectra, prior: Prior) -> None:
        self.spectra, self.prior = spectra, prior
        self.mean, self.noise = spectra.average()
        self.inverse = np.linalg.inv(self.noise)
        precision = information(prior.templates, self.inverse)
        self.errors = np.linalg.inv(precision)
        weighed = (self.inverse @ self.mean[..., None])[..., 0]
        moved = (prior.templates[:, None] * prior.shifts).conj()
        self.sizes = 2 * (moved @ weighed).real @ self.errors
        fits = np.sum(self.sizes @ precision * self.sizes, axis=2)
        self.best = np.unravel_index(np.argmax(fits), fits.shape)

    def largest_uv(self) -> tuple[Floats, Floats]:
        """Each template's largest size at the reported channel, and its standard error."""
        unit_uv = self.spectra.unit_uv
        largest = np.abs(self.sizes[..., 0]).max(axis=1)
        return unit_uv * largest, unit_uv * np.sqrt(self.errors[:, 0, 0])


def response_p_value(spectra: Spectra, prior: Prior) -> float:
    """Test for any of the sought shapes, at any latency, with any gains in the channels.

    Nothing here is centred, so that flipping a part's sign would change no weight. The one
    exception, a steady rhythm, takes weight from where the unflipped sum is largest.
    """
    # The rises go back in: those of adjoining sweeps would cancel in the sum, but not in a flip.
    sums = spectra.sums + spectra.axis.ramp[:, None, None] * spectra.rises
    sums *= spectra.trust(sums)[:, None]
    noise = covariance(sums)
    inverse = np.linalg.inv(noise + steady_rhythms(sums.sum(axis=2), noise))
    weighed = (inverse @ sums).reshape(len(sums), -1)
    roots = np.linalg.cholesky(information(prior.means[list(SOUGHT)], inverse))
    scores, leans = [], []
    for (shape, step), whiten in zip(SOUGHT.items(), 2 * np.linalg.inv(roots), strict=True):
        moved = prior.means[shape] * prior.shifts[2:-2:step]
        matches = (moved.conj() @ weighed).real.reshape(len(moved), *sums.shape[1:])
        scores.append(whiten @ matches)
        upright = whiten[:, 0]  # The scores along this give the size at the reported channel.
        leans.append(np.tile(_LEAN * upright / np.linalg.norm(upright), (len(moved), 1)))
    return any_of_p_value(np.vstack(scores).transpose(2, 0, 1), np.vstack(leans))
