"""One channel's overlapping responses, each with `Parts` whose scatter gives its error.

The parts are the influences of stretches of the record on the fit: a cluster-robust (sandwich)
estimate of its covariance, in the form that an average's partial sums have.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from acquisition.types import Floats
from realtime.overlap.record import Flags
from realtime.overlap.regression import Regression, conjugate_gradients
from realtime.overlap.weights import feedback, noise_weights
from realtime.parameters.overlap import Overlap
from realtime.partial_sums import Parts

Indices = NDArray[np.intp]


class Kernel(NamedTuple):
    """`ridge_share` is the share of the response that comes from the ridge: 0 to 1."""

    parts: Parts | None
    ridge_share: float = 0.0
    n_stimuli: int = 0


class _Hessian:
    """The block Toeplitz form of the Hessian, whose cost does not grow with the record."""

    def __init__(self, covariances: Floats, ridge_shares: Floats) -> None:
        n_lags, diagonal = len(covariances), covariances[0].diagonal() + 1e-3
        self.ridge = (ridge_shares[:, None] * diagonal)[..., None].astype(np.float32)
        self._n_fft = fft.next_fast_len(2 * n_lags - 1, real=True)
        covariances[0] /= 2

        def spectra(blocks: Floats, n_fft: int) -> Floats:
            half = fft.rfft(blocks, n_fft, axis=0)
            return half + half.conj().transpose(0, 2, 1)

        self._spectra = spectra(covariances, self._n_fft)
        # The nearest circulant matrix has the covariances tapered by a triangle.
        taper = (1 - np.arange(n_lags, dtype=np.float32) / n_lags)[:, None, None]
        circulant = spectra(taper * covariances, n_lags)
        circulant += np.diag(self.ridge.mean(axis=0)[:, 0])
        self._inverses = np.linalg.inv(circulant)

    def __call__(self, kernels: Floats) -> Floats:
        product = self._spectra @ fft.rfft(kernels, self._n_fft, axis=0)
        return fft.irfft(product, self._n_fft, axis=0)[: len(kernels)] + self.ridge * kernels

    def precondition(self, gradient: Floats) -> Floats:
        return fft.irfft(self._inverses @ fft.rfft(gradient, axis=0), len(gradient), axis=0)

    def solve(self, targets: Floats) -> Floats:
        return conjugate_gradients(self, targets, self.precondition, None, Overlap.error_tolerance)


def share_out(starts: list[Indices], n_samples: int, sfreq_hz: float) -> Indices:
    """For each sample, its part. `starts` are each kind's sweeps' first samples.

    Stretches with equal numbers of stimuli are dealt to the parts in turn. They are so short that
    a kind which was residual_share for only a share of the record still reaches every part.
    """
    every = np.sort(np.concatenate(starts))
    if len(every) < 2:
        return np.zeros(n_samples, np.intp)
    spans = [int(np.ptp(every.searchsorted(at[[0, -1]]))) + 1 for at in starts if len(at) > 1]
    n_rounds = min(
        round(len(every) / np.median(spans or [len(every)])),
        int(np.ptp(every) / (Overlap.n_parts * Overlap.min_stretch_s * sfreq_hz)),
    )
    n_stretches = min(len(every), Overlap.n_parts * max(1, n_rounds))
    cuts = every[np.arange(1, n_stretches) * len(every) // n_stretches]
    return np.searchsorted(cuts, np.arange(n_samples), side="right") % Overlap.n_parts


def fit_kernels(
    regression: Regression,
    uv: Floats,
    usable: Flags,
    starts: list[Indices],
    part_of: Indices,
    times_ms: Floats,
) -> list[Kernel]:
    """Solve one channel, by least squares weighted for the local noise.

    Parameters
    ----------
    uv, usable : (1, n_samples).
    starts : for each kind, the first samples of the sweeps that count.
    part_of : (n_samples,), from `share_out`.
    times_ms : (n_lags,).
    """
    sfreq_hz = 1000 / (times_ms[1] - times_ms[0])
    signal, noise_uv, kernels = regression.blocks(uv), uv, None
    shares = np.where(times_ms < 0, Overlap.prestimulus_ridge, Overlap.ridge)
    for tolerance in Overlap.tolerances:  # The second pass takes its weights from the residuals.
        local = noise_weights(noise_uv, usable, sfreq_hz)
        weights = regression.blocks(local)
        hessian = _Hessian(regression.covariances(local[0]), shares)
        kernels = regression.solve(
            signal, weights, hessian.ridge, hessian.precondition, kernels, tolerance
        )
        residual = signal - regression.predict(kernels)
        noise_uv = regression.joined(residual)
    assert kernels is not None

    # The diagonal of the inverse, from random signs (Hutchinson's estimator).
    signs = np.random.default_rng(0).choice([-1, 1], (*kernels.shape[:2], Overlap.n_probes))
    root = np.sqrt(hessian.ridge) * signs.astype(np.float32)
    response = (times_ms > Overlap.response_ms[0]) & (times_ms < Overlap.response_ms[1])
    ridge_share = (root * hessian.solve(root))[response].mean(axis=(0, 2))

    inside = regression.blocks(1.0 * part_of[None]) == np.arange(Overlap.n_parts)
    influence = hessian.solve(regression.correlate(weights * residual * inside)).astype(float)
    # Correct for the degrees of freedom that the fit has used.
    residual_share = np.sqrt(max(1 - kernels.size / usable.sum(), Overlap.min_freedom_share))
    influence /= residual_share * (1 - feedback(noise_uv, usable, local, sfreq_hz)[0])
    found = []
    for kind, at in enumerate(starts):
        at = at[usable[0, at + len(times_ms) // 2]]
        parts = _parts(kernels[:, kind, 0], influence[:, kind].T, part_of[at])
        found.append(Kernel(parts, float(ridge_share[kind]), len(at)))
    return found


def _parts(kernel: Floats, influence: Floats, stimuli: Indices) -> Parts | None:
    """In order of time. `stimuli` are their parts, and a part with none joins the one before."""
    held, firsts, counts = np.unique(stimuli, return_index=True, return_counts=True)
    if len(held) < 2:
        return None
    merged = np.add.reduceat(np.roll(influence, -held[0], axis=0), held - held[0])
    shares = counts / len(stimuli)
    sums = np.outer(counts, kernel - merged.sum(axis=0)) + len(stimuli) * merged
    order = np.argsort(firsts)
    return Parts(sums[order] / len(stimuli), shares[order])
