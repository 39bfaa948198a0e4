"""The response at the reported channel, from all channels.

Each channel is taken as one source times a gain of its own, which may be zero or negative, plus a
wave of its own, plus noise. The gains are fitted, so no topography is assumed.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from acquisition.types import Floats
from realtime.auto.posterior import Posterior
from realtime.auto.prior import Prior
from realtime.auto.search import information, template_sizes
from realtime.auto.spectra import Complexes, Spectra

_N_DRAWS = 239
_PASSES = 2
# The least power, as a share of the response's, that no shape describes; and that a channel has
# for itself. With these the estimate tends to the channel's own mean as the noise falls.
_LEAST_LEFTOVER = 0.01
_LEAST_OWN = 0.02
_OWN_BOOST = 2.0
_CANDIDATES = np.concatenate([[0], np.logspace(-3, 0.5, 15)])
# By how much the channels may differ in latency, as SDs, and the odds of each.
_LAGS_MS = np.array([1.0, 2.5, 6.0])
_LAG_ODDS = np.array([0.35, 0.35, 0.3])


@dataclass(frozen=True)
class Fit:
    """
    Attributes
    ----------
    waves_uv : (2 + n_draws, n_times). The posterior mean; the average with its noise cancelled
        across channels but no prior on its shape; then waves that fit the data too.
    gain_z : the source's size at the reported channel, in standard errors.
    """

    waves_uv: Floats
    gain_z: float


def fit(spectra: Spectra, mean: Complexes, noise: Complexes, prior: Prior) -> Fit:
    """`mean` and `noise` are those of `spectra.average()`."""
    n_freqs, n_channels = mean.shape
    inverse = np.linalg.inv(noise)
    gains, power = _first_gains(prior, mean, inverse)
    own = np.zeros((n_freqs, n_channels))
    if n_channels > 1:
        extra = _own_power(mean, noise, gains, power * prior.leftover)
        own = np.outer(power * prior.leftover, _OWN_BOOST * extra + _LEAST_OWN * gains**2)
        inverse = np.linalg.inv(noise + own[..., None] * np.eye(n_channels))

    leftover = _LEAST_LEFTOVER * power * prior.leftover
    rough = replace(prior, shifts=prior.shifts[::2])
    for remaining in reversed(range(_PASSES)):
        filters = inverse @ gains
        variance = 1 / (filters @ gains).real
        seen = np.sum(filters.conj() * mean, axis=1) * variance
        posterior = Posterior(rough if remaining else prior, seen, 1 / (variance + leftover))
        kept = leftover / (variance + leftover)
        source = posterior.mean + kept * (seen - posterior.mean)
        if remaining:
            unit = np.sum(np.abs(seen) ** 2) * prior.leftover
            leftover = unit * _likeliest(np.abs(seen - posterior.mean) ** 2, variance, unit)
            leftover += _LEAST_LEFTOVER * power * prior.leftover
            gains = _direction(_regress(source[None], mean, inverse)[0][0])

    sizes, errors = _regress(source[None], mean, inverse)
    gain_z = float(abs(sizes[0, 0]) / np.sqrt(errors[0, 0, 0]))
    # The reported channel's own wave is read from what the source leaves unexplained.
    to_own = own[:, :1] * inverse[:, 0]
    direct, through = np.sum(to_own * mean, axis=1), gains[0] - to_own @ gains
    of_modes, of_source, of_own, of_gain, of_lag = _normals(n_freqs)
    drawn = posterior.draws(of_modes)
    drawn += kept * (seen - drawn) + np.sqrt(kept * variance) * of_source
    drawn = through * drawn + direct
    drawn += np.sqrt(own[:, 0] * np.maximum(1 - to_own[:, 0].real, 0)) * of_own
    wave = through * source + direct
    # The source's size is known better than its share at this channel.
    total_z2 = 2 * np.sum(np.abs(source) ** 2 / variance)
    doubt = max(0.0, 1 / (gain_z**2 + 1e-9) - 1 / (total_z2 + 1e-9))
    drawn += np.sqrt(doubt) * of_gain * wave
    waves = np.vstack([wave, through * seen + direct, drawn])
    if n_channels > 1:
        slope = -2e-3j * np.pi * spectra.axis.freqs_hz
        mixing = ((through * variance)[:, None] * filters.conj() + to_own).real
        emphasis = np.abs(slope * source) ** 2 / variance + 1e-30
        borrowed = emphasis @ mixing * gains / emphasis.sum() * gains[0] / (gains[0] ** 2 + 1e-4)
        lags = _regress((slope * source)[None], mean, inverse)
        lags_ms = _own_lag(lags[0][0], lags[1][0], gains, borrowed, of_lag)
        turns = np.outer(np.concatenate([lags_ms[:1], lags_ms]), slope.imag).astype(np.float32)
        waves *= np.cos(turns) + 1j * np.sin(turns)
    return Fit(spectra.unit_uv * spectra.axis.waves(waves), gain_z)


def _first_gains(prior: Prior, mean: Complexes, inverse: Complexes) -> tuple[Floats, float]:
    """The gains of the templates that fit best, and the source's power with them."""
    sizes, errors = template_sizes(prior, mean, inverse)
    fits = np.sum(sizes @ np.linalg.inv(errors) * sizes, axis=2)
    template, latency = np.unravel_index(np.argmax(fits), fits.shape)
    best = sizes[template, latency]
    return _direction(best), float(best @ best * np.sum(np.abs(prior.templates[template]) ** 2))


def _regress(waves: Complexes, mean: Complexes, inverse: Complexes) -> tuple[Floats, Floats]:
    """Each wave's size in each channel, by generalised least squares, and their covariance."""
    errors = np.linalg.inv(information(waves, inverse) + 1e-30 * np.eye(mean.shape[1]))
    matches = 2 * (waves.conj() @ (inverse @ mean[..., None])[..., 0]).real
    return (errors @ matches[..., None])[..., 0], errors


def _direction(sizes: Floats) -> Floats:
    """Of unit length, and signed so that the source has the reported channel's polarity."""
    if not sizes.any():
        return np.eye(len(sizes))[0]
    return sizes / np.copysign(np.linalg.norm(sizes), sizes[0])


def _own_power(mean: Complexes, noise: Complexes, gains: Floats, unit: Floats) -> float:
    """The likeliest power, in `unit`s, of what the channels hold that one source cannot give."""
    across = _across(gains)
    variances, vectors = np.linalg.eigh(across @ noise @ across.T)
    seen = ((mean @ across.T)[:, None] @ vectors.conj())[:, 0]
    units = np.repeat(unit, len(across))
    return _likeliest(np.abs(seen.ravel()) ** 2, variances.ravel(), units)


def _own_lag(
    slopes: Floats, errors: Floats, gains: Floats, borrowed: Floats, normals: Floats
) -> Floats:
    """How much later the reported channel is than the estimate: the mean, then a value per draw.

    `slopes` is how much of the source's slope each channel holds, with covariance `errors`: its
    gain times its lag. The estimate has taken the share `borrowed` of its latency from each.
    """
    across = _across(gains)
    effect = across * gains
    wanted = borrowed.sum() * np.eye(len(gains))[0] - borrowed
    spread = _LAGS_MS**2
    total = across @ errors @ across.T + spread[:, None, None] * (effect @ effect.T)
    inverse, seen, link = np.linalg.inv(total), across @ slopes, effect @ wanted
    means_ms = spread * (inverse @ seen @ link)
    variances = spread * (wanted @ wanted) - spread**2 * (inverse @ link @ link)
    misfit = (np.linalg.slogdet(total)[1] + inverse @ seen @ seen) / 2
    odds = _LAG_ODDS * np.exp(misfit.min() - misfit)
    odds /= odds.sum()
    ranks = (np.argsort(normals[:, 0]) + 0.5) / len(normals)
    chosen = np.searchsorted(np.cumsum(odds), ranks)
    drawn_ms = means_ms[chosen] + np.sqrt(np.maximum(variances, 0))[chosen] * normals[:, 1]
    return np.concatenate([[odds @ means_ms], drawn_ms])


def _across(gains: Floats) -> Floats:
    """(n_channels - 1, n_channels): the mixes of channels in which the source cancels."""
    return np.linalg.svd(gains[None])[2][1:]


def _likeliest(seen_power: Floats, variance: Floats, unit: Floats) -> float:
    """How many `unit`s of power, on top of the noise's `variance`, explain `seen_power` best."""
    total = variance + np.outer(_CANDIDATES, unit)
    misfit = np.sum(np.log(total) + seen_power / total, axis=1)
    misfit[1:] += 1  # Nothing at all is the likeliest single answer.
    odds = np.exp(misfit.min() - misfit)
    return float(_CANDIDATES[np.searchsorted(np.cumsum(odds), odds.sum() / 2)])


@lru_cache(maxsize=8)
def _normals(n_freqs: int) -> tuple[Floats, Complexes, Complexes, Floats, Floats]:
    """Random numbers of unit variance, the same at every call."""
    rng = np.random.default_rng(0)
    pairs = (rng.standard_normal((2, _N_DRAWS, 2 * n_freqs)) / np.sqrt(2)).view(complex)
    floats = rng.standard_normal((_N_DRAWS, 2 * n_freqs + 3))
    return floats[:, 3:], pairs[0], pairs[1], floats[:, :1], floats[:, 1:3]
