"""The finest pattern that still gives a response, from amplitudes at several check sizes.

The method follows Bach and colleagues (doi:10.1007/s10633-019-09726-2): a
line through the last falling limb of amplitude against log spatial frequency, taken to zero.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats
from realtime.parameters.signal import Acuity, Limits

CPD_PER_DECIMAL, SIGNIFICANCE = Acuity.cpd_per_decimal, Acuity.significance


@dataclass(frozen=True)
class Limit:
    """With `is_bound` the eye resolves the finest checks, and is at least as good as `logmar`."""

    logmar: float
    interval: tuple[float, float]
    is_bound: bool


def cycles_per_degree(check_deg: float) -> float:
    """A checkerboard's strongest component runs along its diagonals."""
    return 1 / (2**0.5 * check_deg)


def corrected_uv(amplitude_uv: Floats, noise_uv: Floats) -> Floats:
    """Amplitudes with the power of their noise subtracted."""
    return np.sqrt(np.maximum(amplitude_uv**2 - noise_uv**2, 0))


def find_limit(
    cpd: Floats, amplitudes_uv: Floats, noise_uv: Floats, p_values: Floats
) -> Limit | None:
    """The acuity, or None if nothing responds. All are (n_sizes,), by rising cycles per degree."""
    responds = p_values <= SIGNIFICANCE
    near = np.convolve(responds, [1, 1, 0, 1, 1])[2:-2] > 0  # One size may be in a notch.
    responds &= near | (p_values <= Acuity.lone_significance)
    if not responds.any():
        return None
    x, last = np.log10(cpd), int(np.flatnonzero(responds)[-1])
    noise = np.random.default_rng(0).standard_normal((Acuity.n_draws, len(x))) * noise_uv
    sizes_uv = corrected_uv(np.vstack([amplitudes_uv, amplitudes_uv + noise / 2**0.5]), noise_uv)
    zeros = np.array([_zero_crossing(x, row, responds, last) for row in sizes_uv])
    finer = x[x > x[last] + 1e-6]
    if not len(finer) and zeros[0] > x[last] + Acuity.max_extrapolation:
        logmar = float(np.log10(CPD_PER_DECIMAL) - x[last])
        worst = logmar + Limits.z95 * Acuity.chart_sd_logmar
        return Limit(logmar, (min(Acuity.best_logmar, logmar), worst), True)
    furthest = finer[0] if len(finer) else x[last] + Acuity.max_extrapolation
    between = (x[last] + furthest) / 2
    zeros = np.clip(np.where(np.isinf(zeros), between, zeros), x[last], furthest)
    logmar = float(np.log10(CPD_PER_DECIMAL) - zeros[0])
    reach = Limits.z95 * float(np.hypot(zeros[1:].std(), Acuity.chart_sd_logmar))
    return Limit(logmar, (logmar - reach, logmar + reach), False)


def _zero_crossing(x: Floats, sizes_uv: Floats, responds: NDArray[np.bool_], last: int) -> float:
    """Of a line through the last falling limb, from its peak or plateau. Infinite with none."""
    first = last
    while first > 0 and responds[first - 1] and sizes_uv[first - 1] > sizes_uv[first]:
        if last - first >= 1 and sizes_uv[first] > Acuity.plateau_share * sizes_uv[responds].max():
            break
        first -= 1
    if x[last] - x[first] < 1e-6:
        return np.inf
    slope, level = np.polyfit(x[first : last + 1], sizes_uv[first : last + 1], 1)
    return float(-level / slope) if slope < 0 else np.inf
