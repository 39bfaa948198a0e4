"""Tests for disagreement between runs, and for drift of the response within a test."""

from typing import NamedTuple

import numpy as np

from acquisition.types import Floats
from realtime.auto.spectra import Complexes
from realtime.parameters.replication import Runs
from realtime.reading.survey import Survey

_SAME_MS = np.linspace(*Runs.same_lags_ms)
_APART_MS = np.sort(np.outer([-1, 1], np.arange(*Runs.apart_lags_ms)), axis=None)


class Disagreement(NamedTuple):
    """Row `row` is `lag_ms` later than the others together, or else `share` of their size."""

    row: int
    lag_ms: float | None
    share: float


class Drift(NamedTuple):
    """From the first sweep to the last: the change in latency, and the last's share of the size."""

    lag_ms: float | None
    share: float | None


def compare_runs(survey: Survey, rows: list[int]) -> Disagreement | None:
    """Test each of `rows` of `survey` against the others, for a lag and then for a smaller size."""
    mean, variance = survey.mean[rows], survey.variance[rows]
    counts = 1 / variance.sum(axis=1)
    others = (1 - np.eye(len(rows))) * counts
    others /= others.sum(axis=1, keepdims=True)
    rest, rest_variance = others @ mean, others**2 @ variance
    signal = Runs.concentration * survey.response_power[rows].mean() * survey.prior.broadband
    noise = variance + rest_variance
    cross = 2 * signal * mean * rest.conj() / (variance * rest_variance + signal * noise)
    radians = 2e-3j * np.pi * survey.axis.freqs_hz[:, None]
    same, apart = ((cross @ np.exp(radians * lags_ms)).real for lags_ms in (_SAME_MS, _APART_MS))
    log_odds = _log_mean_exp(apart) - _log_mean_exp(same)
    log_odds[survey.z[rows] < Runs.min_response_z] = -np.inf
    worst = int(np.argmax(log_odds))
    if log_odds[worst] > Runs.min_log_odds + np.log(len(rows) - 1):
        return Disagreement(worst, float(_APART_MS[np.argmax(apart[worst])]), 1.0)

    common = (mean * rest_variance + rest * variance) / noise
    matched = (common * signal / (signal + variance * rest_variance / noise)).conj() / noise
    size, rest_size = np.sum(matched * mean, axis=1).real, np.sum(matched * rest, axis=1).real
    error = np.sqrt(np.sum(np.abs(matched) ** 2 * noise, axis=1) / 2) + 1e-30
    is_smaller = (size < Runs.smaller_share * rest_size) & (rest_size > 0)
    z = np.where(is_smaller, (rest_size - size) / error, 0)
    worst = int(np.argmax(z))
    if z[worst] > Runs.min_z + Runs.z_per_log_runs * np.log(len(rows)):
        return Disagreement(worst, None, max(0.0, float(size[worst] / rest_size[worst])))
    return None


def find_drift(survey: Survey, row: int, wave: Complexes) -> Drift | None:
    """Regress the parts' size and latency on time. `wave` is the response, (n_freqs,)."""
    used = survey.weights[row] > 0
    weights = survey.weights[row, used]
    if len(weights) < Runs.min_parts:
        return None
    waves = np.array([wave, -2e-3j * np.pi * survey.axis.freqs_hz * wave])
    matched = waves.conj() / survey.variance[row]
    amounts = (survey.parts[row, used] @ matched.T).real / weights[:, None]
    size = amounts[:, 0] @ weights / weights.sum()
    if size <= 0:
        return None
    information = np.sum(matched * waves, axis=1).real
    amounts *= information[0] / information / size  # To shares of the size, and to ms.
    progress = np.linspace(0, 1, len(weights))
    middle = progress @ weights / weights.sum()
    design = (progress - middle) * weights / ((progress - middle) ** 2 @ weights)
    change = design @ amounts
    residuals = amounts - weights @ amounts / weights.sum() - np.outer(progress - middle, change)
    z = np.abs(change) / (np.sqrt(design**2 @ residuals**2) + 1e-30)
    clear = z > np.array([Runs.fading_z, Runs.min_z]) * (1 + Runs.small_sample_parts / len(weights))
    first, last = 1 - middle * change[0], 1 + (1 - middle) * change[0]
    has_faded = clear[0] and last < Runs.smaller_share * first
    share = float(max(0.0, last / first)) if has_faded else None
    lag_ms = float(change[1]) if clear[1] and abs(change[1]) > Runs.min_drift_ms else None
    return None if share is None and lag_ms is None else Drift(lag_ms, share)


def _log_mean_exp(rows: Floats) -> Floats:
    best = rows.max(axis=1)
    return best + np.log(np.exp(rows - best[:, None]).mean(axis=1))
