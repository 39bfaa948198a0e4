"""The response at the reported channel, from all channels.

Each channel is taken as one source times a gain of its own, which may be zero or negative, plus a
wave of its own, plus noise. The gains are fitted, so no topography is assumed.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from acquisition.types import Floats
from realtime.auto.posterior import Posterior
from realtime.auto.prior import Prior
from realtime.auto.search import Evidence, information, z_alone
from realtime.auto.spectra import Complexes

_N_DRAWS = 239  # The sixth from either end is then the 2.5% point.
# The least power, as a share of the response's, that no shape describes; and that a channel has
# for itself. With these the estimate tends to the channel's own mean as the noise falls.
_LEAST_LEFTOVER = 0.01
_LEAST_OWN = 0.02
# A channel's own wave is measured over the whole sweep, but lies where the response does.
_OWN_CONCENTRATION = 2.0
# Beyond these the channels have no one source, and the reported channel is fitted alone.
_MOST_OWN = 0.03
_CONVINCING = 2.5
_DIFFERENT_Z2, _DIFFERENT_SHARE = 7.0, 0.15
_CLEAR_Z2 = 12.0
_CANDIDATES = np.concatenate([[0], np.logspace(-3, 0.5, 15)])
# By how much the channels may differ in latency, as SDs, and the odds of each.
_LAGS_MS = np.array([1.0, 2.5, 6.0, 12.0])
_LAG_ODDS = np.array([0.4, 0.35, 0.2, 0.05])


class _Normals(NamedTuple):
    """Random numbers of unit variance, with a row for each draw."""

    modes: Floats
    leftover: Complexes
    own: Complexes
    gain: Floats
    lag: Floats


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


class _Source:
    """The wave that the channels share, if they have these `gains`.

    Attributes
    ----------
    filters : (n_freqs, n_channels), the mix of least noise that passes the source unchanged.
    seen, variance : (n_freqs,), that mix, and its noise.
    wave : the estimate: the shapes' share of `seen`, and some of what they leave over.
    """

    def __init__(
        self, prior: Prior, mean: Complexes, inverse: Complexes, gains: Floats, leftover: Floats
    ) -> None:
        filters = inverse @ gains
        self.variance = 1 / (filters @ gains).real
        self.filters = filters.conj() * self.variance[:, None]
        self.seen = np.sum(self.filters * mean, axis=1)
        self.shapes = Posterior(prior, self.seen, 1 / (self.variance + leftover))
        self._kept = leftover / (self.variance + leftover)
        self.wave = self.shapes.mean + self._kept * (self.seen - self.shapes.mean)

    def draws(self, normals: _Normals) -> Complexes:
        drawn = self.shapes.draws(normals.modes)
        doubt = np.sqrt(self._kept * self.variance) * normals.leftover
        return drawn + self._kept * (self.seen - drawn) + doubt


def fit(evidence: Evidence) -> Fit:
    spectra, prior, mean = evidence.spectra, evidence.prior, evidence.mean
    n_freqs, n_channels = mean.shape
    gains, power = _first_gains(evidence)
    unit = power * prior.leftover
    inverse, own = evidence.inverse, np.zeros(mean.shape)
    if n_channels > 1:
        misfits = _own_misfits(mean, evidence.noise, gains, unit)
        if _stands_apart(evidence, misfits):
            return fit(Evidence(spectra.alone(), prior))
        own = np.outer(unit, _OWN_CONCENTRATION * _likeliest(misfits) + _LEAST_OWN * gains**2)
        inverse = np.linalg.inv(evidence.noise + own[..., None] * np.eye(n_channels))

    # A rough fit gives better gains, and shows how much the shapes leave over.
    least = _LEAST_LEFTOVER * unit
    rough = _Source(replace(prior, shifts=prior.shifts[::2]), mean, inverse, gains, least)
    whole = np.sum(np.abs(rough.seen) ** 2) * prior.leftover
    share = _likeliest(_misfits(np.abs(rough.seen - rough.shapes.mean) ** 2, rough.variance, whole))
    if n_channels > 1:
        gains = _direction(_regress(rough.wave[None], mean, inverse)[0][0])
    source = _Source(prior, mean, inverse, gains, least + share * whole)

    # The reported channel's own wave is read from what the source leaves unexplained.
    normals, to_own = _normals(n_freqs), own[:, :1] * inverse[:, 0]
    direct, through = np.sum(to_own * mean, axis=1), gains[0] - to_own @ gains
    waves = through * np.vstack([source.wave, source.seen, source.draws(normals)]) + direct
    waves[2:] += np.sqrt(own[:, 0] * np.maximum(1 - to_own[:, 0].real, 0)) * normals.own

    # The source's size and latency are known better than the reported channel's.
    radians_per_ms = -2e-3 * np.pi * spectra.axis.freqs_hz
    slope = 1j * radians_per_ms * source.wave
    sizes, errors = _regress(np.array([source.wave, slope]), mean, inverse)
    gain_z = float(abs(sizes[0, 0]) / np.sqrt(errors[0, 0, 0]))
    if n_channels > 1:
        source_z2 = 2 * np.sum(np.abs(source.wave) ** 2 / source.variance)
        doubt = max(0.0, 1 / (gain_z**2 + 1e-9) - 1 / (source_z2 + 1e-9))
        waves[2:] += np.sqrt(doubt) * normals.gain * waves[0]
        mixing = (through[:, None] * source.filters + to_own).real
        emphasis = np.abs(slope) ** 2 / source.variance + 1e-30
        borrowed = emphasis @ mixing * gains / emphasis.sum() * gains[0] / (gains[0] ** 2 + 1e-4)
        lags_ms = _own_lag(sizes[1], errors[1], gains, borrowed, normals.lag)
        turns = np.outer(np.concatenate([lags_ms[:1], lags_ms]), radians_per_ms).astype(np.float32)
        waves *= np.cos(turns) + 1j * np.sin(turns)
    return Fit(spectra.axis.waves(spectra.unit_uv * waves) + spectra.drift_uv(), gain_z)


def _stands_apart(evidence: Evidence, own_misfits: Floats) -> bool:
    """Whether the reported channel has a clear response, and the others show a different one."""
    alone = z_alone(evidence.prior, evidence.mean[:, 0], evidence.noise[:, 0, 0].real) ** 2
    # The others' help takes noise out of the sizes but may put their wave in, so both must agree.
    helped = evidence.sizes[..., 0] ** 2 / evidence.errors[:, :1, 0]
    elsewhere = all(
        z2.max() - z2[:, evidence.best[1]].max() > _DIFFERENT_Z2 + _DIFFERENT_SHARE * z2.max()
        for z2 in (alone, helped)
    )
    unlike = own_misfits[_CANDIDATES < _MOST_OWN].min() > own_misfits.min() + _CONVINCING
    return bool((elsewhere or unlike) and alone.max() > _CLEAR_Z2)


def _first_gains(evidence: Evidence) -> tuple[Floats, float]:
    """The gains of the template that fits best, and the source's power with them."""
    best = evidence.sizes[evidence.best]
    power = best @ best * np.sum(np.abs(evidence.prior.templates[evidence.best[0]]) ** 2)
    return _direction(best), float(power)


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


def _own_misfits(mean: Complexes, noise: Complexes, gains: Floats, unit: Floats) -> Floats:
    """`_misfits` for what the channels hold that one source cannot give."""
    across = _across(gains)
    variances, vectors = np.linalg.eigh(across @ noise @ across.T)
    seen = ((mean @ across.T)[:, None] @ vectors.conj())[:, 0]
    units = np.repeat(unit, len(across))
    return _misfits(np.abs(seen.ravel()) ** 2, variances.ravel(), units)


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
    mirror = gains + np.eye(len(gains))[0]  # It swaps the gains, of length 1, with the first axis.
    return (np.eye(len(gains)) - np.outer(mirror, mirror) / mirror[0])[1:]


def _misfits(seen_power: Floats, variance: Floats, unit: Floats) -> Floats:
    """How badly each candidate number of `unit`s, on top of the noise, explains `seen_power`."""
    total = variance + np.outer(_CANDIDATES, unit)
    return np.sum(np.log(total) + seen_power / total, axis=1)


def _likeliest(misfits: Floats) -> float:
    """The posterior's median. Nothing at all has higher odds than any one other candidate."""
    odds = np.exp(misfits.min() - misfits - (_CANDIDATES > 0))
    return float(_CANDIDATES[np.searchsorted(np.cumsum(odds), odds.sum() / 2)])


@lru_cache(maxsize=8)
def _normals(n_freqs: int) -> _Normals:
    """The same at every call."""
    rng = np.random.default_rng(0)
    pairs = (rng.standard_normal((2, _N_DRAWS, 2 * n_freqs)) / np.sqrt(2)).view(complex)
    floats = rng.standard_normal((_N_DRAWS, 2 * n_freqs + 3))
    return _Normals(floats[:, 3:], pairs[0], pairs[1], floats[:, :1], floats[:, 1:3])
