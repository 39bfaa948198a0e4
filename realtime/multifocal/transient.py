"""Measure sectors that were stimulated all at once, from their kernels."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from acquisition.types import Floats
from realtime.multifocal.estimate import Estimate
from realtime.multifocal.kernels import Kernels
from realtime.overlap.regression import sinc_taps

SNR_CONVENTION = (
    "RMS from 45 to 150 ms over the mean RMS of traces of noise alone; a plain ratio, 1 for noise"
)
KERNEL_MS = (-25.0, 270.0)
TIMES_MS = np.arange(0.0, 251.0, 2.0)
_SIGNAL = (TIMES_MS >= 45) & (TIMES_MS <= 150)
_WAVES = (TIMES_MS >= 45) & (TIMES_MS <= 200)
_MAX_SHIFT = 22  # Of those times, between the eyes.
_N_MODES = 8
_N_DRAWS = 20_000
_N_RESAMPLES = 120
_SMOOTHNESS_MS = 10.0
# The response that the test is most sensitive to has this SNR in its best mode.
_DESIGN_SNR = 4.0


def estimate_from(kernels: Kernels, lags_ms: Floats, live: Floats) -> Estimate:
    """`live` flags the channels that have enough data."""
    resample = sinc_taps(np.subtract.outer(lags_ms, TIMES_MS) / (lags_ms[1] - lags_ms[0]))
    waves_uv, null_uv = kernels.uv @ resample, kernels.null_uv[:, :_N_RESAMPLES] @ resample
    null_power = np.mean((kernels.null_uv @ resample[:, _SIGNAL]) ** 2, axis=2) + 1e-18
    per_sector = np.ones(waves_uv.shape[:2])
    return Estimate(
        TIMES_MS,
        waves_uv,
        np.sqrt(np.mean(waves_uv[..., _SIGNAL] ** 2, axis=2)),
        np.where(live, np.sqrt(null_power.mean(axis=1)), np.inf)[:, None] * per_sector,
        2 * null_power.mean(axis=1) ** 2 / (null_power.var(axis=1) + 1e-36),
        _p_values(kernels.uv[live], kernels.null_uv[live], lags_ms),
        null_uv=null_uv,
    )


def measure_wave(wave_uv: Floats, null_uv: Floats) -> tuple[float, float, tuple[float, float]]:
    """Amplitude, latency, and how far noise could have moved that latency."""
    waves_uv = np.vstack([wave_uv, wave_uv + null_uv])[:, _WAVES]
    latency_ms, *others_ms = TIMES_MS[_WAVES][0] + 2 * _summits(np.abs(waves_uv))
    low_ms, high_ms = np.percentile(others_ms, [2.5, 97.5])
    interval_ms = float(min(low_ms, latency_ms)), float(max(high_ms, latency_ms))
    return float(np.ptp(waves_uv[0])), float(latency_ms), interval_ms


def measure_delay(waves_uv: list[Floats], nulls_uv: list[Floats]) -> tuple[float, float] | None:
    """How much later the first wave is than the second, with its standard error, in ms."""
    first, second = (
        np.vstack([wave_uv, wave_uv + null_uv[::order][:40]]) * _WAVES
        for wave_uv, null_uv, order in zip(waves_uv, nulls_uv, (1, -1), strict=True)
    )
    shifted = sliding_window_view(np.pad(first, ((0, 0), (_MAX_SHIFT,) * 2)), len(TIMES_MS), axis=1)
    shifts = _summits(np.einsum("nst,nt->ns", shifted, second)) - _MAX_SHIFT
    if abs(shifts[0]) >= _MAX_SHIFT:
        return None
    return float(2 * shifts[0]), float(2 * np.sqrt(np.mean((shifts[1:] - shifts[0]) ** 2)))


def _summits(curves: Floats) -> Floats:
    """Where each row is highest, between its samples."""
    top = np.argmax(curves, axis=1)
    inner = np.clip(top, 1, curves.shape[1] - 2)
    left, centre, right = (curves[np.arange(len(top)), inner + shift] for shift in (-1, 0, 1))
    return top + (top == inner) * (left - right) / np.minimum(
        2 * (left - 2 * centre + right), -1e-18
    )


def _p_values(waves_uv: Floats, null_uv: Floats, lags_ms: Floats) -> Floats:
    """Test for a smooth wave of either sign, in whichever channel shows it best.

    That best of several channels is ranked among the bests of noise alone, drawn with the
    covariance that the channels really have, so the choice costs no false detections.
    """
    readers = np.array([_reader(nulls, lags_ms) for nulls in null_uv])
    null_sizes = np.hstack(list(null_uv @ readers))
    powers, modes = np.linalg.eigh(null_sizes.T @ null_sizes / len(null_sizes))
    mixing = (modes * np.sqrt(np.maximum(powers, 0))).T.astype(np.float32)
    draws = (_standard_draws(len(mixing)) @ mixing).reshape(_N_DRAWS, len(readers), _N_MODES)
    drawn = np.einsum("dcm,dcm->cd", draws, draws)
    centre, scale = drawn.mean(axis=1, keepdims=True), drawn.std(axis=1, keepdims=True) + 1e-18
    chance = np.sort(((drawn - centre) / scale).max(axis=0))
    found = ((np.sum((waves_uv @ readers) ** 2, axis=2) - centre) / scale).max(axis=0)
    return (1 + _N_DRAWS - np.searchsorted(chance, found)) / (1 + _N_DRAWS)


def _reader(null_uv: Floats, lags_ms: Floats) -> Floats:
    """(n_lags, n_modes), which weighs each mode of a smooth wave by how well noise lets it show."""
    n_lags = len(lags_ms)
    products = null_uv.T @ null_uv / len(null_uv)
    by_lag = np.array([np.trace(products, lag) for lag in range(n_lags)]) / n_lags
    by_lag[0] = 1.03 * by_lag[0] + 1e-18  # What the filter has removed must not seem noiseless.
    noise = by_lag[np.abs(np.subtract.outer(np.arange(n_lags), np.arange(n_lags)))]
    envelope = np.interp(lags_ms, [30, 65, 160, 220], [0, 1, 1, 0])
    apart = np.subtract.outer(lags_ms, lags_ms) / _SMOOTHNESS_MS
    basis = envelope[:, None] * np.exp(-(apart**2))
    solved = np.linalg.solve(noise, basis)
    snr, rotation = (values[..., -_N_MODES:] for values in np.linalg.eigh(basis.T @ solved))
    return solved @ rotation / np.sqrt(snr + snr[-1] / _DESIGN_SNR)


@lru_cache(maxsize=2)
def _standard_draws(n_columns: int) -> Floats:
    return np.random.default_rng(0).standard_normal((_N_DRAWS, n_columns), np.float32)
