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
# Testing after every sweep gives noise about this many chances where one test gives it one.
REPEATED_LOOKS = 20
_N_STRETCHES = 16
_N_SAMPLED_FLIPS = 512
_PLAINLY_NOTHING = 0.04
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
    first, second = _half_sums(_stretches(features))
    sizes = np.sum(first**2, axis=1)[:, None] + np.sum(second**2, axis=1) + 2 * first @ second.T
    return float(np.mean(sizes >= sizes[0, 0] * (1 - 1e-9)))


def best_of_flips_p_value(features: Floats) -> float:
    """As `sign_flip_p_value`, for the longest of several sums: (n_rows, n_sums, n_features)."""
    stretches = _stretches(features)
    stretches = stretches / (np.linalg.norm(stretches.sum(axis=0), axis=1).max() + 1e-300)
    bar = 1 - 1e-5
    # Most sums could not reach the bar under any flip, and a few flips settle a plain case.
    stretches = stretches[:, np.linalg.norm(stretches, axis=2).sum(axis=0) >= bar]
    if not stretches.size:
        return 1.0
    stretches = stretches.transpose(1, 0, 2)
    sums = _some_signs(stretches.shape[1]) @ stretches
    sampled = float(np.mean(np.einsum("sfk,sfk->sf", sums, sums).max(axis=0) >= bar))
    if sampled > _PLAINLY_NOTHING:
        return sampled
    # |a + b|² as one product, of (a, |a|², 1) and (2b, 1, |b|²).
    first, second = _half_sums(stretches)
    first_power, second_power = (np.sum(half**2, axis=2, keepdims=True) for half in (first, second))
    left = np.dstack([first, first_power, first_power**0]).astype(np.float32)
    right = np.dstack([2 * second, second_power**0, second_power]).astype(np.float32)
    longest = np.zeros((left.shape[1], right.shape[1]), np.float32)
    for one, other in zip(left, right, strict=True):
        np.maximum(longest, one @ other.T, out=longest)
    return max(1, np.count_nonzero(longest >= bar)) / longest.size


def _stretches(features: Floats) -> Floats:
    n_stretches = min(len(features), _N_STRETCHES)
    return np.add.reduceat(features, np.arange(n_stretches) * len(features) // n_stretches)


def _half_sums(stretches: Floats) -> tuple[Floats, Floats]:
    """Every flip of the stretches, on the last axis but one, is a row of each of these added.

    Flipping everything changes nothing, so the first stretch stays.
    """
    n_stretches = stretches.shape[-2]
    middle = (n_stretches + 1) // 2
    first = stretches[..., :1, :] + _all_signs(middle - 1) @ stretches[..., 1:middle, :]
    return first, _all_signs(n_stretches - middle) @ stretches[..., middle:, :]


@lru_cache
def _some_signs(n: int) -> Floats:
    return np.random.default_rng(0).choice([-1.0, 1.0], (_N_SAMPLED_FLIPS, n))


@lru_cache
def _all_signs(n: int) -> Floats:
    """(2^n, n), the first row all +1."""
    return 1.0 - 2.0 * ((np.arange(1 << n)[:, None] >> np.arange(n)) & 1)
