"""Is there a response? An exact sign-flip test.

With no response, any stretch of sweeps is as likely upside down as upright. The sweeps are cut
into 16 consecutive stretches, and the average's size is ranked among all 2^15 ways to flip them.
Stretches are flipped rather than sweeps, because alpha carries over from one sweep to the next.
"""

from functools import lru_cache

import numpy as np

from acquisition.types import Floats
from realtime.partial_sums import Parts
from realtime.wiener import smooth_basis, whitened_modes

SIGNIFICANCE = 0.005
# With fewer sweeps, not even the best rank is significant.
MIN_SWEEPS = 9
_N_STRETCHES = 16
# The response that the test is most sensitive to has this SNR in its best mode.
_DESIGN_SNR = 3.0


def transient_p_value(parts: Parts, times_ms: Floats) -> float:
    """Test for a smooth wave of either sign, between about 50 and 250 ms."""
    basis = smooth_basis(times_ms, np.interp(times_ms, [30, 70, 200, 300], [0, 1, 1, 0]))
    # The sums are not centred, so that flipping them would leave the measured noise the same.
    read, _, snr = whitened_modes(basis, parts.sums / parts.weights.sum(), times_ms)
    snr = snr * (_DESIGN_SNR / snr[-1])
    return sign_flip_p_value(parts.sums @ read * np.sqrt(snr / (1 + snr)))


def sign_flip_p_value(features: Floats) -> float:
    """The share of flips of the rows of `features` whose sum is as long as the unflipped one."""
    n_stretches = min(len(features), _N_STRETCHES)
    starts = np.arange(n_stretches) * len(features) // n_stretches
    stretches = np.add.reduceat(features, starts)
    # Flipping everything changes nothing, so the first stretch stays. Each flip of the rest is a
    # flip of one half joined to a flip of the other.
    middle = (n_stretches + 1) // 2
    first = stretches[0] + _all_signs(middle - 1) @ stretches[1:middle]
    second = _all_signs(n_stretches - middle) @ stretches[middle:]
    sizes = np.sum(first**2, axis=1)[:, None] + np.sum(second**2, axis=1) + 2 * first @ second.T
    return float(np.mean(sizes >= sizes[0, 0] * (1 - 1e-9)))


@lru_cache
def _all_signs(n: int) -> Floats:
    """(2^n, n), the first row all +1."""
    return 1.0 - 2.0 * ((np.arange(1 << n)[:, None] >> np.arange(n)) & 1)
