"""Weighted least squares for y = Σ_k events_k * kernel_k. Every overlap is solved here.

The design matrix is never formed. Its product and its transpose's are convolutions, done by FFT in
blocks (overlap-save), and preconditioned conjugate gradients do the rest. Kernels are
(n_lags, n_kinds, n_channels), and signals (hop, n_blocks, n_channels).

The model is that of Smith and Kutas, Psychophysiology 52(2), 2015.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, sparse

from acquisition.types import Floats
from realtime.overlap.record import Flags
from realtime.parameters.overlap import Solver

LinearOperator = Callable[[Floats], Floats]


def sinc_taps(distance: Floats) -> Floats:
    """Hann-windowed sinc weights for a fractional delay, at `distance` in samples."""
    window = np.cos(np.pi / 2 * np.clip(distance / Solver.sinc_half_taps, -1, 1)) ** 2
    return np.sinc(distance) * window


def conjugate_gradients(
    hessian: LinearOperator,
    target: Floats,
    precondition: LinearOperator,
    start: Floats | None = None,
    tolerance: float = 1e-3,
) -> Floats:
    """Solve `hessian(x) = target` for many right-hand sides at once, which SciPy's `cg` cannot.

    Parameters
    ----------
    target, start : (n_lags, n_kinds, n_systems).
    tolerance : of each residual, as a share of its target, in the preconditioner's norm.
    """

    def dot(a: Floats, b: Floats) -> Floats:
        return np.einsum("lkc,lkc->c", a, b) + np.float32(1e-30)

    enough = tolerance**2 * dot(target, precondition(target)) + np.float32(1e-29)
    solution = np.zeros_like(target) if start is None else start.copy()
    residual = target.copy() if start is None else target - hessian(start)
    direction = precondition(residual)
    norm = dot(residual, direction)
    for _ in range(Solver.max_iterations):
        if np.all(norm <= enough):
            break
        product = hessian(direction)
        step = (norm > enough) * norm / dot(direction, product)
        solution += step * direction
        residual -= step * product
        preconditioned = precondition(residual)
        norm, previous = dot(residual, preconditioned), norm
        direction = preconditioned + norm / previous * direction
    return solution


class Regression:
    def __init__(self, onsets: Floats, events: Flags, lags: range, usable: Flags) -> None:
        """`onsets` are in samples, with fractions, and `events` is (n_onsets, n_kinds).

        `usable` is (n_channels, n_samples). Blocks that no channel can use are left out.
        """
        needed = np.max(usable, axis=0)
        self.n_lags, self.n_kinds = len(lags), events.shape[1]
        self._n_fft = max(256, 1 << (3 * self.n_lags).bit_length())
        self._hop = self._n_fft - self.n_lags + 1
        self._n_samples = len(needed)
        self._n_blocks = -(-self._n_samples // self._hop)
        self._kept = np.flatnonzero(self._padded(needed).reshape(-1, self._hop).any(axis=1))

        n_rows = self._n_blocks * self._hop + self.n_lags - 1
        places = onsets[:, None] + lags[-1]
        offsets = np.arange(1 - Solver.sinc_half_taps, Solver.sinc_half_taps + 1)
        rows = np.floor(places).astype(np.int64) + offsets
        taps = (sinc_taps(rows - places) * (rows >= 0) * (rows < n_rows)).astype(np.float32)
        starts = np.arange(0, rows.size + 1, rows.shape[1])
        indices = rows.clip(0, n_rows - 1).ravel()
        placing = sparse.csc_array((taps.ravel(), indices, starts), (n_rows, len(onsets)))
        self._regressors = placing @ events.astype(np.float32)
        self._spectra = self._block_spectra(self._regressors)

    def blocks(self, signal: Floats) -> Floats:
        """Cut (n_channels, n_samples) into (hop, n_blocks, n_channels)."""
        cut = self._padded(signal).reshape(len(signal), -1, self._hop)[:, self._kept]
        return np.ascontiguousarray(cut.T, np.float32)

    def joined(self, blocks: Floats) -> Floats:
        """Back to (n_channels, n_samples)."""
        signal = np.zeros((blocks.shape[2], self._n_blocks, self._hop), np.float32)
        signal[:, self._kept] = blocks.T
        return signal.reshape(len(signal), -1)[:, : self._n_samples]

    def predict(self, kernels: Floats) -> Floats:
        product = self._spectra @ fft.rfft(kernels, self._n_fft, axis=0)
        return fft.irfft(product, axis=0)[self.n_lags - 1 :]

    def correlate(self, signal: Floats, block_gains: Floats | None = None) -> Floats:
        """The transpose of `predict`.

        With `block_gains` (n_blocks, n), each channel gives n, one for each weighing of blocks.
        """
        padded = np.pad(signal, ((self.n_lags - 1, 0), (0, 0), (0, 0)))
        spectra = fft.rfft(padded, axis=0).conj()
        if block_gains is not None:
            spectra = spectra[..., None] * block_gains[:, None].astype(np.float32)
            spectra = spectra.reshape(*spectra.shape[:2], -1)
        product = self._spectra.transpose(0, 2, 1) @ spectra
        return fft.irfft(product.conj(), axis=0)[: self.n_lags]

    def solve(
        self,
        signal: Floats,
        weights: Floats,
        ridge: Floats,
        precondition: LinearOperator,
        start: Floats | None = None,
        tolerance: float = 1e-3,
    ) -> Floats:
        """The kernels. `signal` and `weights` are `blocks`; `ridge` broadcasts to the kernels."""
        ridge = ridge.astype(np.float32)

        def hessian(kernels: Floats) -> Floats:
            return self.correlate(weights * self.predict(kernels)) + ridge * kernels

        target = self.correlate(weights * signal)
        return conjugate_gradients(hessian, target, precondition, start, tolerance)

    def covariances(self, weights: Floats, *, summed: bool = False) -> Floats:
        """The blocks of the Hessian, which is block Toeplitz while `weights` change slowly.

        `weights` is (n_samples,), and `summed` counts all kinds as one. The result is
        (n_lags, n_kinds, n_kinds), where [l, a, b] joins kind a at lag l to kind b at lag 0.
        """
        regressors = self._regressors.sum(axis=1, keepdims=True) if summed else self._regressors
        edge, lead = self.n_lags // 2, self.n_lags - 1
        root = np.pad(np.sqrt(self._padded(weights)), (edge, lead - edge)).astype(np.float32)
        spare = -len(root) % self._hop
        rows = np.pad(regressors * root[:, None], ((lead, spare), (0, 0)))
        windows = sliding_window_view(rows, self._n_fft, axis=0)[:: self._hop]
        windows = windows[windows.any(axis=(1, 2))]
        whole = fft.rfft(windows).conj().transpose(2, 1, 0).copy()
        windows[..., :lead] = 0
        return fft.irfft(whole @ fft.rfft(windows).transpose(2, 0, 1).copy(), axis=0)[: self.n_lags]

    def _padded(self, values: Floats | Flags) -> Floats:
        spare = self._n_blocks * self._hop - self._n_samples
        return np.pad(values, [*[(0, 0)] * (values.ndim - 1), (0, spare)])

    def _block_spectra(self, regressors: Floats) -> Floats:
        """(n_frequencies, n_blocks, n_kinds)."""
        windows = sliding_window_view(regressors, self._n_fft, axis=0)[self._kept * self._hop]
        return np.ascontiguousarray(fft.rfft(windows).transpose(2, 0, 1))
