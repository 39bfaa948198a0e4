"""The test for a response in a sector: a smooth wave of either sign, over all recorded channels.

No channel is chosen, so no correction for a choice is needed. The prior favours the shapes and
topographies of the other sectors (leave-one-out), whose noise is independent of this one's. Every
smooth wave keeps some weight, so a late response is found too.
"""

import numpy as np
from scipy.special import chdtrc

from acquisition.types import Floats
from realtime.parameters.multifocal import Detection


def p_values(
    waves: Floats, nulls: Floats, band_pass: Floats, lags_ms: Floats, n_samples: int
) -> Floats:
    """(n_sectors,) p values.

    Parameters
    ----------
    waves, nulls : (n_channels, n_sectors or n_nulls, n_lags), kernels and traces of noise alone.
    band_pass : (n_lags, n_lags), the filter that both have passed.
    n_samples : how many they were fitted to.
    """
    read, snr = _modes(nulls, band_pass, lags_ms)
    sizes, null_sizes = np.hstack(list(waves)) @ read, np.hstack(list(nulls)) @ read
    noise = optimism(len(read), len(sizes), n_samples) * null_sizes.T @ null_sizes / len(null_sizes)

    n_others = max(1, len(sizes) - 1)
    others = (sizes.T @ sizes - sizes[:, :, None] * sizes[:, None]) / n_others
    powers, shapes = np.linalg.eigh(others)
    chance = noise.diagonal().mean() * (1 + np.sqrt(len(snr) / n_others)) ** 2
    powers = np.maximum(powers - chance, 0)
    least, most = Detection.generic_snr
    general = np.maximum(least, most / (1 + Detection.generic_falloff * powers[:, -1:, None]))
    prior = shapes * powers[:, None] @ shapes.transpose(0, 2, 1) + general * np.diag(snr / snr[-1])
    forms = np.linalg.solve(prior + np.eye(len(snr)), prior)
    found = np.einsum("si,sij,sj->s", sizes, forms, sizes)

    # A chi-square with the same three moments as each form has in noise (Pearson).
    spread = forms @ noise
    products = (np.linalg.matrix_power(spread, n) for n in (1, 2, 3))
    first, second, third = (np.trace(each, axis1=1, axis2=2) + 1e-30 for each in products)
    freedom = second**3 / third**2
    return chdtrc(freedom, np.maximum((found - first) * np.sqrt(freedom / second) + freedom, 0))


def optimism(n_values: int, n_sectors: int, n_samples: int) -> float:
    """The factor by which a filter fitted to the noise underestimates its variance (as in AIC).

    `n_values` were fitted. With few sectors, a short sequence's uneven spectrum doubles the excess.
    """
    return 1 + (2 + 2 / n_sectors) * n_values / n_samples


def noise_covariance(nulls: Floats) -> Floats:
    """Over channels and lags, of stationary (n_channels, n_nulls, n_lags) traces of noise."""
    n_channels, n_nulls, n_lags = nulls.shape
    spectra = np.fft.rfft(nulls, 2 * n_lags)
    cross = np.einsum("anf,bnf->abf", spectra, spectra.conj()) / n_nulls
    by_lag = np.fft.irfft(cross) / n_lags
    apart = np.subtract.outer(np.arange(n_lags), np.arange(n_lags))
    noise = by_lag[..., apart].transpose(0, 2, 1, 3).reshape(n_channels * n_lags, -1)
    return noise + np.diag(Detection.noise_floor * noise.diagonal() + 1e-18)


def _modes(nulls: Floats, band_pass: Floats, lags_ms: Floats) -> tuple[Floats, Floats]:
    """A matrix that projects onto whitened smooth components, and each component's prior SNR."""
    n_channels, noise = len(nulls), noise_covariance(nulls)
    envelope = np.interp(lags_ms, Detection.envelope_ms, [0, 1, 1, 0])
    bumps = np.exp(-((np.subtract.outer(lags_ms, lags_ms) / Detection.smoothness_ms) ** 2))
    gains = np.eye(n_channels) + Detection.common_gain
    basis = np.kron(gains, band_pass @ (envelope[:, None] * bumps))
    solved = np.linalg.solve(noise, basis)
    snr, rotation = np.linalg.eigh(basis.T @ solved)
    best = slice(-Detection.modes_per_channel * n_channels, None)
    snr = np.maximum(snr[best], 1e-9 * snr[-1])
    return solved @ rotation[:, best] / np.sqrt(snr), snr
