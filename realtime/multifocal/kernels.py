"""Every sector's response at once, with traces of noise alone to judge them by.

Plain least squares needs about 20 s of data to have a solution at all, and is noisy for long
after. So the fit has a ridge, as large as the noise warrants, and the shrinkage that this causes
is then undone. For pseudo-random steps both that shrinkage and the noise follow from the
Marchenko-Pastur law. With little noise the ridge vanishes, and with it all cross-talk.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz

from acquisition.types import Floats
from realtime.overlap.record import Flags
from realtime.overlap.regression import LinearOperator, Regression
from realtime.overlap.weights import feedback, noise_weights
from realtime.parameters.multifocal import Ridge


@dataclass(frozen=True, kw_only=True)
class Kernels:
    """
    Attributes
    ----------
    uv : (n_channels, n_sectors, n_lags).
    null_uv : (n_channels, n_nulls, n_lags), what the same fit gives where there is no response.
    n_samples : (n_channels,), those that were used.
    shrunk, noise_ratio : the ridge solution and its noise over signal, for a warm start.
    """

    uv: Floats
    null_uv: Floats
    n_samples: NDArray[np.int_]
    shrunk: Floats
    noise_ratio: Floats


def fit_kernels(
    uv: Floats,
    usable: Flags,
    onsets: Floats,
    events: Flags,
    lags: range,
    sfreq_hz: float,
    earlier: Kernels | None = None,
) -> Kernels:
    """Fit all sectors by iteratively reweighted ridge regression, starting from `earlier`.

    `uv` and `usable` are (n_channels, n_samples), and `events` is (n_steps, n_sectors). `onsets`,
    (n_steps,), and `lags` are in samples.
    """
    regression = Regression(onsets, events, lags, usable)
    signal = regression.blocks(uv)
    # The power of one sector's events per sample, at the frequencies of a response.
    density = np.mean(events[1:] != events[:-1]) / 2 / _typical_interval(onsets)
    row_power = density * regression.n_kinds * regression.n_lags
    used = np.max(usable, axis=0).astype(float)
    common = toeplitz(regression.covariances(used, summed=True).ravel().astype(float))
    common /= regression.n_kinds * used.sum()

    kernels = earlier.shrunk if earlier else None
    ratio = earlier.noise_ratio if earlier else np.ones(len(uv))
    noise = signal if kernels is None else signal - regression.predict(kernels)
    for n_done in range(1, Ridge.max_passes + 1):
        noise_uv = regression.joined(noise)
        local = noise_weights(noise_uv, usable, sfreq_hz)
        weights = regression.blocks(local)
        total = weights.sum(axis=(0, 1)) + 1e-9
        ridge = row_power * ratio
        precondition = _preconditioner(common, density, total, ridge)
        warm = Ridge.tolerance * min(1.0, np.sqrt(ratio.min())) + 1e-5
        tolerance = Ridge.first_tolerance if kernels is None else warm
        kernels = regression.solve(signal, weights, ridge, precondition, kernels, tolerance)
        residual = signal - regression.predict(kernels)
        spread = _inverse_diagonal(weights, density, row_power, ridge)
        # Leave-one-out residuals: plain ones are too small where the leverage is high.
        noise = residual * (1 + weights * (spread * row_power).astype(np.float32))
        noise_power = np.sum(weights * noise**2, axis=(0, 1))
        signal_power = np.sum(weights * signal**2, axis=(0, 1)) - noise_power
        before = ratio
        ratio = np.clip(noise_power / np.maximum(signal_power, 1e-12), *Ridge.noise_over_signal)
        if (earlier or n_done > 1) and np.all(ratio > before / 2):
            break

    assert kernels is not None
    gain = np.maximum(1 - ridge * spread, 1e-6)
    # A few sectors would give too few independent traces, so shuffled copies stand in.
    rng, probes = np.random.default_rng(0), regression
    if (n_copies := Ridge.n_probes // regression.n_kinds) > 1:
        shuffled = rng.permuted(np.tile(events, n_copies), axis=0)
        probes = Regression(onsets, shuffled, lags, usable)
    signs = rng.choice([-1.0, 1.0], (signal.shape[1], Ridge.n_flips))
    nulls = probes.correlate(weights * residual, signs)
    nulls = nulls.reshape(len(lags), -1, len(uv), Ridge.n_flips).transpose(2, 1, 3, 0)
    nulls = nulls.reshape(len(uv), -1, len(lags))
    scale = spread / gain / (1 - gain * feedback(noise_uv, usable, local, sfreq_hz))
    null_uv, n_samples = nulls * scale[:, None, None], usable.sum(axis=1)
    uv = (kernels / gain).T
    return Kernels(uv=uv, null_uv=null_uv, n_samples=n_samples, shrunk=kernels, noise_ratio=ratio)


def _typical_interval(onsets: Floats) -> float:
    intervals = np.diff(onsets)
    return float(intervals[intervals < Ridge.max_interval * np.median(intervals)].mean())


def _inverse_diagonal(weights: Floats, density: float, row_power: float, ridge: Floats) -> Floats:
    """For each channel, the mean diagonal of the inverse of the normal equations' matrix."""
    some = weights[::16].reshape(-1, weights.shape[2]).astype(np.float64)
    scale = density * weights.sum(axis=(0, 1)) / (some.sum(axis=0) + 1e-9)
    spread = 1 / (ridge + scale * some.sum(axis=0))
    for _ in range(25):
        spread = 1 / (ridge + scale * np.sum(some / (1 + spread * row_power * some), axis=0))
    return spread


def _preconditioner(common: Floats, density: float, total: Floats, ridge: Floats) -> LinearOperator:
    """Sectors are nearly orthogonal, except for their mean, which is periodic in the step."""
    powers, modes = np.linalg.eigh(common)
    of_mean = 1 / (np.outer(np.maximum(powers, 0), total) + ridge)
    of_rest = (1 / (density * total + ridge)).astype(np.float32)

    def precondition(gradient: Floats) -> Floats:
        mean = gradient.mean(axis=1)
        solved = (modes @ (of_mean * (modes.T @ mean))).astype(np.float32)
        return (gradient - mean[:, None]) * of_rest + solved[:, None]

    return precondition
