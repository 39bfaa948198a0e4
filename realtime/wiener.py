"""The Wiener filter of an average: measured noise against a smooth prior."""

from functools import lru_cache

import numpy as np

from acquisition.types import Floats
from realtime.parameters.signal import Wiener


def smooth_basis(times_ms: Floats, envelope: Floats) -> Floats:
    """(n_times, rank) B such that B @ B.T is the covariance of a smooth wave under `envelope`."""
    step_ms = round(float(times_ms[1] - times_ms[0]), 9)
    return envelope[:, None] * _stationary_basis(len(times_ms), step_ms)


@lru_cache(maxsize=8)
def _stationary_basis(n_times: int, step_ms: float) -> Floats:
    # Gaussian bumps one width apart add up to a Gaussian covariance that is flat in time.
    width_ms = Wiener.correlation_ms / np.sqrt(2)
    times_ms = np.arange(n_times) * step_ms
    centres_ms = np.arange(-2 * width_ms, times_ms[-1] + 3 * width_ms, width_ms)
    return np.exp(-0.5 * ((times_ms[:, None] - centres_ms) / width_ms) ** 2) / np.pi**0.25


def _noise_covariance(rows: Floats) -> Floats:
    """The covariance of the sum of `rows`, taken as independent and stationary noise."""
    n_times = rows.shape[1]
    power = np.sum(np.abs(np.fft.rfft(rows, 2 * n_times)) ** 2, axis=0)
    autocovariance = np.fft.irfft(power)[:n_times] / n_times
    variance = max(float(autocovariance[0]), 1e-18)
    lags = np.arange(n_times)
    covariance = autocovariance[np.abs(lags[:, None] - lags)]
    covariance[lags, lags] += Wiener.noise_floor * variance
    # Sweeps have had their mean removed, so an offset carries no information.
    return covariance + Wiener.offset_variance * variance


def whitened_modes(basis: Floats, noise: Floats, times_ms: Floats) -> tuple[Floats, Floats, Floats]:
    """Split the prior into modes that are independent in both prior and noise.

    `basis` is from `smooth_basis`. The noise is that of the sum of `noise`, (n_parts, n_times).

    Returns
    -------
    read : (n_times, n_modes). `wave @ read` gives each mode's size, in noise SDs.
    shapes : (n_modes, n_times), the wave of each mode at a size of 1.
    snr : (n_modes,), prior power over noise power.
    """
    coarse = slice(None, None, max(1, int(Wiener.max_step_ms / (times_ms[1] - times_ms[0]))))
    solved = np.zeros_like(basis)
    solved[coarse] = np.linalg.solve(_noise_covariance(noise[:, coarse]), basis[coarse])
    snr, rotation = np.linalg.eigh(basis[coarse].T @ solved[coarse])
    seen = snr > 1e-9 * snr[-1]
    snr, rotation = snr[seen], rotation[:, seen] / np.sqrt(snr[seen])
    return solved @ rotation, (basis @ rotation).T, snr


def wiener_filter(mean_uv: Floats, deviations: Floats, times_ms: Floats) -> tuple[Floats, Floats]:
    """Two matrices such that `wave @ first @ second` is the filtered wave.

    `mean_uv` is (n_times,), and `deviations` (n_parts, n_times) in µV, from `Parts.deviations`.
    The prior is smooth, with a flat top that favours no latency. Its power is fitted to the mean.
    """
    envelope = np.interp(times_ms, Wiener.envelope_ms, Wiener.envelope)
    if times_ms[0] > -50:  # A steady-state response never ends.
        envelope[:] = 1
    basis = smooth_basis(times_ms, envelope)
    read, shapes, snr = whitened_modes(basis, deviations, times_ms)
    sizes = mean_uv @ read
    candidates = np.outer(np.logspace(*Wiener.snr_grid), snr / snr[-1])
    misfit = np.sum(np.log1p(candidates) + sizes**2 / (1 + candidates), axis=1)
    best = Wiener.concentration * candidates[np.argmin(misfit)]
    return read * (best / (1 + best)), shapes
