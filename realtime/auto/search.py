"""Slide plain templates along all channels: is anything there, and how large could it be?"""

import numpy as np

from acquisition.types import Floats
from realtime.auto.prior import Prior
from realtime.auto.spectra import Complexes, Spectra, covariance, steady_rhythms
from realtime.detection import any_of_p_value


def information(waves: Complexes, inverse: Complexes) -> Floats:
    """(n_waves, n_channels, n_channels): the precision of each wave's size in the channels."""
    return 2 * np.tensordot(np.abs(waves) ** 2, inverse.real, 1)


def template_sizes(prior: Prior, mean: Complexes, inverse: Complexes) -> tuple[Floats, Floats]:
    """(n_templates, n_latencies, n_channels) sizes, and each template's covariance of them."""
    errors = np.linalg.inv(information(prior.templates, inverse))
    weighed = (inverse @ mean[..., None])[..., 0]
    matches = 2 * ((prior.templates[:, None] * prior.shifts).conj() @ weighed).real
    return matches @ errors, errors


def response_p_value(spectra: Spectra, prior: Prior) -> float:
    """Test for any template, at any latency, with any gains in the channels.

    Nothing here is centred, so that flipping a part's sign would change no weight. The one
    exception, a steady rhythm, takes weight from where the unflipped sum is largest.
    """
    sums = spectra.sums * spectra.trust(spectra.sums)[:, None]
    noise = covariance(sums)
    inverse = np.linalg.inv(noise + steady_rhythms(sums.sum(axis=2), noise))
    weighed = inverse @ sums  # (n_freqs, n_channels, n_parts)
    templates = prior.templates[:, None] * prior.shifts[::2]
    matches = 2 * np.tensordot(templates.conj(), weighed, 1).real
    whiten = np.linalg.inv(np.linalg.cholesky(information(prior.templates, inverse)))
    features = (whiten[:, None] @ matches).reshape(-1, *matches.shape[2:])
    return any_of_p_value(features.transpose(2, 0, 1))


def sizes_uv(
    spectra: Spectra, mean: Complexes, noise: Complexes, prior: Prior
) -> tuple[Floats, Floats]:
    """Each template's largest size at the reported channel, and its standard error."""
    sizes, errors = template_sizes(prior, mean, np.linalg.inv(noise))
    largest = np.abs(sizes[..., 0]).max(axis=1)
    return spectra.unit_uv * largest, spectra.unit_uv * np.sqrt(errors[:, 0, 0])
