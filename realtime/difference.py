"""The difference wave of an oddball test: a rare event less the most frequent one."""

from collections.abc import Mapping

import numpy as np

from acquisition.types import Floats
from realtime.settings import Group


def oddball_pairs(
    counts: Mapping[Group, int], rare: str | None
) -> dict[Group, tuple[Group, Group]]:
    """For each eye that has them, the difference's group with the rare and the frequent one.

    Unless it is named, the rare condition is the rarer of exactly two.
    """
    pairs = {}
    for eye in dict.fromkeys(group.eye for group in counts):
        own = sorted((group for group in counts if group.eye == eye), key=counts.__getitem__)
        is_clear = len(own) == 2 and counts[own[0]] < counts[own[1]]
        odd = Group(eye, rare) if rare else own[0] if is_clear else None
        if odd and odd in own and len(own) > 1:
            usual = next(group for group in reversed(own) if group != odd)
            pairs[Group(eye, f"{odd.condition} - {usual.condition}")] = odd, usual
    return pairs


def contrast_sweeps(rare_uv: Floats, frequent_uv: Floats) -> Floats:
    """Each of (n, n_times) rare sweeps less the mean of its share of the frequent ones, in order.

    Their mean is the difference wave, and they can be tested and resampled like any sweeps.
    """
    n_sweeps = min(len(rare_uv), len(frequent_uv))
    return _shared_out(rare_uv, n_sweeps) - _shared_out(frequent_uv, n_sweeps)


def contrast_channels(
    rare: tuple[Floats, Floats], frequent: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """`contrast_sweeps` in each channel.

    Each pair is sweeps (n_sweeps, n_channels, n_times) and which are kept (n_sweeps, n_channels).
    """
    sweeps_uv, kept = np.zeros(rare[0].shape), np.zeros(rare[1].shape)
    for row in range(len(kept.T)):
        own_uv = contrast_sweeps(*(uv[used[:, row] > 0, row] for uv, used in (rare, frequent)))
        sweeps_uv[: len(own_uv), row], kept[: len(own_uv), row] = own_uv, 1
    return sweeps_uv, kept


def _shared_out(sweeps_uv: Floats, n_shares: int) -> Floats:
    if not n_shares:
        return sweeps_uv[:0]
    edges = np.linspace(0, len(sweeps_uv), n_shares + 1)
    whole = np.minimum(edges.astype(int), len(sweeps_uv) - 1)
    totals = np.cumsum(sweeps_uv, axis=0)[whole] - (1 + whole - edges)[:, None] * sweeps_uv[whole]
    return np.diff(totals, axis=0) * n_shares / len(sweeps_uv)
