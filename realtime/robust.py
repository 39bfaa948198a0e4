"""Outliers and prediction limits, for norms from a few dozen people."""

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats
from realtime.parameters.signal import Limits


def outliers(values: Floats, min_sd: float = 0.0) -> NDArray[np.bool_]:
    """Rosner's generalised ESD test (Technometrics 25(2), 1983), as a mask over (n,) `values`.

    `min_sd`, in their unit, keeps a value near the mean from being an outlier of a tight sample.
    """
    from scipy.special import stdtrit  # Slow to load.

    left, removed, n_outliers = list(range(len(values))), [], 0
    for count in range(1, int(Limits.max_outlier_share * len(values)) + 1):
        n, apart = len(left), np.abs(values[left] - values[left].mean())
        t = stdtrit(n - 2, 1 - Limits.outlier_false_rate / 2 / n)
        limit = (n - 1) * t / np.sqrt((n - 2 + t**2) * n) * values[left].std(ddof=1)
        if apart.max() > max(limit, Limits.min_outlier_sd * min_sd):
            n_outliers = count
        removed.append(left.pop(int(np.argmax(apart))))
    return np.isin(np.arange(len(values)), removed[:n_outliers])


def predictive_sd(sd: float, n_people: int, n_fitted: int = 1) -> float:
    """`sd` widened so that ±1.96 of it is a 95% prediction interval, after `n_fitted` terms."""
    from scipy.special import stdtrit

    t = stdtrit(n_people - n_fitted, 0.975)
    return float(sd * np.sqrt(1 + n_fitted / n_people) * t / Limits.z95)
