"""Is there a response? An exact sign-flip test.

With no response, any stretch of sweeps is as likely upside down as upright. The sweeps are cut
into 16 consecutive stretches, and the average's size is ranked among all 2^15 ways to flip them.
Stretches are flipped rather than sweeps, because alpha carries over from one sweep to the next.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats
from realtime.partial_sums import Parts
from realtime.wiener import smooth_basis, whitened_modes

SIGNIFICANCE = 0.005
# With fewer sweeps, not even the best rank is significant.
MIN_SWEEPS = 9
# Testing after every sweep gives noise up to this many chances where one test gives it one.
REPEATED_LOOKS = 20
_N_STRETCHES = 16
_N_SHORT_STRETCHES = 32
_FLIP_BITS = 7
_NEGLIGIBLE = 8.0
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
    stretches = _stretches(features, _N_STRETCHES)
    n_stretches = len(stretches)
    # Flipping everything changes nothing, so the first stretch stays. Each flip of the rest is a
    # flip of one half joined to a flip of the other.
    middle = (n_stretches + 1) // 2
    first = stretches[0] + _all_signs(middle - 1) @ stretches[1:middle]
    second = _all_signs(n_stretches - middle) @ stretches[middle:]
    sizes = np.sum(first**2, axis=1)[:, None] + np.sum(second**2, axis=1) + 2 * first @ second.T
    return float(np.mean(sizes >= sizes[0, 0] * (1 - 1e-9)))


def any_of_p_value(scores: Floats, leans: Floats | None = None) -> float:
    """As `sign_flip_p_value`, for several guesses at once: (n_rows, n_guesses, n_scores).

    Each guess's scores add up to a standard normal vector z in noise, and what is ranked is the
    sum of their likelihood ratios, exp(|z|² / 2). There are 32 stretches and 2^14 of their flips.
    These form a group, which keeps the test exact. `leans`, (n_guesses, n_scores), is added to z
    under every flip alike, and so favours sums that point its way.
    """
    stretches = _stretches(scores, _N_SHORT_STRETCHES).transpose(1, 0, 2).astype(np.float32)
    first, second = (
        _group_of_signs(half.shape[1]) @ half for half in (stretches[:, 0::2], stretches[:, 1::2])
    )
    if leans is not None:
        first += leans[:, None]
    best = np.sum((first[:, 0] + second[:, 0]) ** 2, axis=1).max() / 2
    # |a + b|² / 2 is one product, of (a, |a|² / 2, 1) and (b, 1, |b|² / 2).
    powers = [np.einsum("gfs,gfs->gf", half, half) / 2 for half in (first, second)]
    left = np.dstack([first, powers[0] - best, np.ones_like(powers[0])])
    right = np.dstack([second, np.ones_like(powers[1]), powers[1]]).transpose(0, 2, 1).copy()
    # A guess whose two halves cannot come near the best under any flip adds nothing.
    reach = sum(np.sqrt(power.max(axis=1)) for power in powers) ** 2
    total = np.zeros((left.shape[1], right.shape[2]), np.float32)
    for guess in np.flatnonzero(reach > best - _NEGLIGIBLE):
        ratios = left[guess] @ right[guess]
        total += np.exp(ratios.clip(-30, 30, out=ratios), out=ratios)
    return float(np.mean(total >= total[0, 0] * (1 - 1e-3)))


def _stretches(features: Floats, at_most: int) -> Floats:
    if len(features) <= at_most:
        return features
    return np.add.reduceat(features, np.arange(at_most) * len(features) // at_most)


@lru_cache
def _group_of_signs(n: int) -> NDArray[np.float32]:
    """Up to 128 flips of `n` signs, the first all +1, closed under products and far apart."""
    n_bits = min(n, _FLIP_BITS)
    checks = np.random.default_rng(0).integers(2, size=(40, n_bits, n - n_bits))
    bits = (1 - _all_signs(n_bits)) / 2
    codes = np.dstack([np.tile(bits, (len(checks), 1, 1)), bits @ checks % 2])
    nearness = np.sum(0.25 ** codes.sum(axis=2), axis=1)
    return (1 - 2 * codes[np.argmin(nearness)]).astype(np.float32)


@lru_cache
def _all_signs(n: int) -> Floats:
    """(2^n, n), the first row all +1."""
    return 1.0 - 2.0 * ((np.arange(1 << n)[:, None] >> np.arange(n)) & 1)
