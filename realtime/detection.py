"""Is there a response? A sign-flip test for one look, and Bayes factors for many.

With no response, any stretch of sweeps is as likely upside down as upright. The sweeps are cut
into 16 consecutive stretches, and the average's size is ranked among all 2^15 ways to flip them.
Stretches are flipped rather than sweeps, because alpha carries over from one sweep to the next.

A Bayes factor that mixes likelihood ratios is a martingale under the null hypothesis, so the
chance that it ever reaches 1 / p is at most p, however often it is looked at (Ville's inequality).
That p has no floor, so it can pass a Bonferroni correction for any number of channels. See
Ramdas, Grünwald, Vovk and Shafer, arXiv:2210.01948.
"""

import math
from functools import lru_cache

import numpy as np

from acquisition.types import Floats
from realtime.parameters.detection import Presence
from realtime.partial_sums import Parts
from realtime.response import Span
from realtime.wiener import smooth_basis, whitened_modes

SIGNIFICANCE, MIN_SWEEPS = Presence.significance, Presence.min_sweeps


def p_from_bayes_factor(log_bayes_factor: float, *, sequential: bool = False) -> float:
    """The chance that noise alone gives such a Bayes factor: once, or at any look of a run."""
    if log_bayes_factor <= 0:
        return 1.0
    return max(1e-300, math.exp(-log_bayes_factor)) * (1.0 if sequential else Presence.one_look)


def transient_p_value(parts: Parts, times_ms: Floats, *, sequential: bool = False) -> float:
    """Test (n_parts, n_times) sums for a smooth wave of either sign, from about 50 to 330 ms."""
    basis = smooth_basis(times_ms, np.interp(times_ms, Presence.envelope_ms, [0, 1, 1, 0]))
    # The sums are not centred, so that flipping them would leave the measured noise the same.
    total = parts.weights.sum()
    read, _, snr = whitened_modes(basis, parts.sums / total, times_ms)
    snr = snr * (Presence.design_snr / snr[-1])
    features = parts.sums @ read / total * np.sqrt(snr / (1 + snr))
    if sequential:
        return p_from_bayes_factor(_mixture_log_factor(features), sequential=True)
    p_value = sign_flip_p_value(features)
    rank = p_value * 2 ** (min(len(features), Presence.n_stretches) - 1)
    if len(features) < MIN_SWEEPS or rank > 1.5:
        return p_value
    # The rank test is at its floor. A Bonferroni bound on the largest t can go lower.
    z = (parts.mean() @ read) / (np.linalg.norm(parts.deviations() @ read, axis=0) + 1e-100)
    freedom = len(features) - 1
    tail = len(z) * (1 + np.max(z**2) / freedom) ** (-freedom / 2)  # Bounds Student's tail.
    return min(p_value, max(1e-300, float(tail)))


def bumps_p_value(parts: Parts, times_ms: Floats, span_ms: Span, width_ms: float) -> float:
    """Test (n_parts, n_times) sums for Gaussian bumps of this SD anywhere in `span_ms`."""
    centres_ms = np.linspace(*span_ms, round((span_ms[1] - span_ms[0]) / width_ms) + 1)
    bumps = np.exp(-0.5 * ((times_ms[:, None] - centres_ms) / width_ms) ** 2)
    return sign_flip_p_value((parts.sums - parts.sums.mean(axis=1, keepdims=True)) @ bumps)


def _mixture_log_factor(features: Floats) -> float:
    """The Bayes factor of a t-test in each principal direction of (n_parts, n_modes) rows.

    Each direction's mean has a normal prior, of several widths, and its noise is unknown.
    """
    variances, axes = np.linalg.eigh(features.T @ features)
    variances = np.maximum(variances, 0)
    sizes = np.array(Presence.prior_snrs)[:, None] / (variances[-1] + 1e-300)
    widening = 1 + sizes * variances
    explained = sizes * (features.sum(axis=0) @ axes) ** 2 / widening / len(features)
    terms = -len(features) * np.log1p(-explained) - np.log(widening)
    return float(np.logaddexp.reduce(terms.sum(axis=1) / 2) - np.log(len(sizes)))


def sign_flip_p_value(features: Floats) -> float:
    """The share of sign flips of (n_parts, n_features) rows whose sum has at least their norm."""
    sums = stretches(features, Presence.n_stretches)
    n_stretches = len(sums)
    # Flipping everything changes nothing, so the first stretch stays. Each flip of the rest is a
    # flip of one half joined to a flip of the other.
    middle = (n_stretches + 1) // 2
    first = sums[0] + _all_signs(middle - 1) @ sums[1:middle]
    second = _all_signs(n_stretches - middle) @ sums[middle:]
    sizes = np.sum(first**2, axis=1)[:, None] + np.sum(second**2, axis=1) + 2 * first @ second.T
    return float(np.mean(sizes >= sizes[0, 0] * (1 - 1e-9)))


def stretches(features: Floats, at_most: int) -> Floats:
    """The rows of (n_parts, n_features), summed into `at_most` consecutive stretches."""
    if len(features) <= at_most:
        return features
    return np.add.reduceat(features, np.arange(at_most) * len(features) // at_most)


@lru_cache
def _all_signs(n: int) -> Floats:
    """(2^n, n), the first row all +1."""
    return 1.0 - 2.0 * ((np.arange(1 << n)[:, None] >> np.arange(n)) & 1)
