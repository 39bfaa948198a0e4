"""The response at the reported channel, from all channels.

Bayesian averaging of two models. The first has only the reported channel. In the second, each
other channel holds that response times a gain of any sign, plus a channel-specific ("own") wave,
plus noise. The gains are fitted, so no topography is assumed. As the own waves grow, the second
model tends to the first.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from acquisition.types import Floats
from realtime.auto.posterior import Posterior
from realtime.auto.prior import Prior
from realtime.auto.search import Evidence, information
from realtime.auto.spectra import Complexes
from realtime.parameters.auto import Shapes, Spatial

_OWN_SHARES = np.concatenate([[0], np.logspace(*Spatial.own_share_grid)])


class _Normals(NamedTuple):
    """Random numbers of unit variance, with a row for each draw."""

    modes: Floats
    leftover: Complexes
    gain: Floats


@dataclass(frozen=True)
class Fit:
    """
    Attributes
    ----------
    wave_uv : (n_times,), the posterior mean.
    unshrunk_uv : (n_times,), the average with its noise cancelled across channels, but with no
        prior on its shape.
    draws_uv : (n_draws, n_times), from the posterior.
    log_bayes_factor : of a response at the reported channel against none.
    """

    wave_uv: Floats
    unshrunk_uv: Floats
    draws_uv: Floats
    log_bayes_factor: float


def fit(evidence: Evidence) -> Fit:
    """Estimate the reported channel's response, which is the first of `evidence`."""
    normals = _normals(len(evidence.mean))
    observed = evidence.mean[:, 0].copy()
    variance = evidence.noise[:, 0, 0].real / evidence.spectra.optimism
    alone = _posterior(evidence.prior, observed, variance)
    centres, log_factor, n_joint = np.array([alone.mean, observed]), alone.log_bayes_factor, 0
    draws = []
    if evidence.mean.shape[1] > 1:
        joint = _Joint(evidence)
        total = np.logaddexp(joint.log_odds, log_factor)
        share = np.exp(joint.log_odds - total)
        centres += share * (joint.centres - centres)
        # Add the Bayes factors, so that other channels can never lower the evidence.
        log_factor = float(np.logaddexp(log_factor, joint.log_bayes_factor))
        if n_joint := round(share * Shapes.n_draws):
            draws.append(joint.draws(_Normals._make(rows[:n_joint] for rows in normals)))
    if n_joint < Shapes.n_draws:
        draws.append(alone.draws(normals.modes[n_joint:], normals.leftover[n_joint:]))
    spectra = evidence.spectra
    waves_uv = spectra.axis.waves(spectra.unit_uv * np.vstack([centres, *draws]))
    waves_uv += evidence.trend_uv
    return Fit(waves_uv[0].copy(), waves_uv[1].copy(), waves_uv[2:], log_factor)


def _posterior(prior: Prior, observed: Complexes, variance: Floats) -> Posterior:
    power = np.abs(observed) ** 2
    # The response's power, by weighted least squares so that noisy frequencies cannot inflate it.
    weights = prior.broadband / (variance + Shapes.power_floor * power.sum() * prior.broadband) ** 2
    size = max(weights @ (power - variance) / (weights @ prior.broadband), 0.0)
    size = min(size, power.sum())
    leftover = size * (Shapes.broadband_share * prior.broadband + Shapes.slow_share * prior.slow)
    return Posterior(prior, observed, variance, leftover)


class _Joint:
    """The model in which the channels share a source.

    Attributes
    ----------
    centres : (2, n_freqs), the reported channel's posterior mean and its unshrunk average.
    log_odds : its weight in the average, against the single channel's log Bayes factor.
    log_bayes_factor : of a source against none, less the Occam factor of the fitted gains, and
        capped by the evidence that the reported channel's gain is not zero.
    """

    def __init__(self, evidence: Evidence) -> None:
        prior, mean, n_channels = evidence.prior, evidence.mean, evidence.mean.shape[1]
        sizes = evidence.sizes[evidence.best]
        power = sizes @ sizes * np.sum(np.abs(prior.templates[evidence.best[0]]) ** 2)
        modes = prior.modes[Shapes.brief_family, -Spatial.own_modes :]
        basis = modes * prior.shifts[evidence.best[1]] * np.sqrt(power)
        spectrum = (1 - Spatial.own_broadband) * np.sum(np.abs(basis) ** 2, axis=0)
        spectrum += Spatial.own_broadband * power * prior.broadband
        pattern = _own_pattern(evidence.noise, prior.broadband)
        # Two passes: the gains come first from a template, then from the coarse posterior mean.
        for model in (prior.coarse, prior):
            gains = _direction(sizes)
            share = _own_share(mean, evidence.noise, gains, pattern, basis)
            share = Spatial.own_concentration * share + Spatial.min_own_share / n_channels
            own = share * spectrum
            # The source is defined at the reported channel, so its own wave moves to the others.
            relative = np.eye(n_channels)
            relative[:, 0] -= gains / max(gains[0], Spatial.min_gain)
            own_covariance = own[:, None, None] * (relative @ pattern @ relative.T)
            precision = np.linalg.inv(evidence.noise + own_covariance)
            # The minimum-variance mix of channels that passes the source unchanged.
            filters = precision @ gains
            variance = 1 / (filters @ gains).real
            observed = np.sum(filters.conj() * mean, axis=1) * variance
            self._source = source = _posterior(model, observed, variance)
            fisher = information(source.mean[None], precision)[0] + 1e-30 * np.eye(n_channels)
            errors = np.linalg.inv(fisher)
            sizes = errors @ (2 * (source.mean.conj() @ (precision @ mean[..., None])[..., 0]).real)

        self._gain = gains[0]
        self.centres = gains[0] * np.array([source.mean, observed])
        # The relative error of the reported channel's gain, beyond that of the source's size.
        own_z2, source_z2 = sizes[0] ** 2 / errors[0, 0], max(sizes @ fisher @ sizes, 0.0)
        self._gain_sd = np.sqrt(max(0.0, 1 / (own_z2 + 1e-9) - 1 / (source_z2 + 1e-9)))
        occam = (n_channels - 1) / 2 * np.log(2 + source_z2)
        self.log_odds = source.log_bayes_factor - Spatial.occam_share * occam
        self.log_bayes_factor = min(source.log_bayes_factor - occam, own_z2 / 2)

    def draws(self, normals: _Normals) -> Complexes:
        drawn = self._gain * self._source.draws(normals.modes, normals.leftover)
        return drawn + self._gain_sd * normals.gain * self.centres[0]


def _direction(sizes: Floats) -> Floats:
    """Of unit length, and signed so that the source has the reported channel's polarity."""
    if not sizes.any():
        return np.eye(len(sizes))[0]
    return sizes / np.copysign(np.linalg.norm(sizes), sizes[0])


def _own_pattern(noise: Complexes, spectrum: Floats) -> Floats:
    """(n_channels, n_channels), the covariance of the channels' own waves, with a mean of 1."""
    values, vectors = np.linalg.eigh(np.einsum("f,fab->ab", spectrum, noise.real))
    values = np.maximum(values, 1e-9 * values[-1]) ** Spatial.own_exponent
    return (vectors * values / values.mean()) @ vectors.T


def _own_share(
    mean: Complexes, noise: Complexes, gains: Floats, pattern: Floats, basis: Complexes
) -> float:
    """The variance of the own waves' sizes on the (n_waves, n_freqs) `basis`.

    An upper quantile of its posterior, by restricted likelihood (REML): from the contrasts of
    channels in which the source cancels.
    """
    mirror = gains + np.eye(len(gains))[0]  # Householder reflection of `gains` to axis 0.
    contrasts = (np.eye(len(gains)) - np.outer(mirror, mirror) / mirror[0])[1:]
    contrasts = np.linalg.solve(np.linalg.cholesky(contrasts @ pattern @ contrasts.T), contrasts)
    precision = np.linalg.inv(contrasts @ noise @ contrasts.T)
    n_freqs, n_waves, n_contrasts = len(mean), len(basis), len(contrasts)
    pairs = (basis.conj()[:, None] * basis).reshape(-1, n_freqs)
    fisher = 2 * (pairs @ precision.reshape(n_freqs, -1)).real
    fisher = fisher.reshape(n_waves, n_waves, n_contrasts, n_contrasts).transpose(0, 2, 1, 3)
    snr, rotation = np.linalg.eigh(fisher.reshape(n_waves * n_contrasts, -1))
    weighted = (precision @ (mean @ contrasts.T)[..., None])[..., 0]
    scores = 2 * (basis.conj() @ weighted).real.ravel() @ rotation
    widening = 1 + _OWN_SHARES[:, None] * np.maximum(snr, 0)
    log_odds = (_OWN_SHARES * (scores**2 / widening).sum(axis=1) - np.log(widening).sum(axis=1)) / 2
    odds = np.exp(log_odds - log_odds.max() - (_OWN_SHARES > 0))  # Zero has e times the odds.
    cumulative = np.cumsum(odds) - odds / 2
    return float(np.interp(Spatial.own_quantile * odds.sum(), cumulative, _OWN_SHARES))


@lru_cache(maxsize=8)
def _normals(n_freqs: int) -> _Normals:
    """Seeded, so that results are reproducible."""
    rng = np.random.default_rng(0)
    pairs = (rng.standard_normal((Shapes.n_draws, 2 * n_freqs)) / np.sqrt(2)).view(complex)
    floats = rng.standard_normal((Shapes.n_draws, 2 * n_freqs + 1))
    return _Normals(floats[:, 1:], pairs, floats[:, :1])
