"""The difference wave of an oddball test: a rare event less the most frequent one."""

from collections.abc import Mapping

import numpy as np

from acquisition.types import Floats
from realtime.settings import Group


def oddball_pairs(
    counts: Mapping[Group, int], rare: str | None
) -> dict[Group, tuple[Group, Group]]:
    """Each eye's difference group, mapped to its rare and its frequent group.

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
    """(n_sweeps, n_times): each rare sweep less the mean of one block of the frequent ones.

    Their mean is the difference wave, and they can be tested and resampled like any sweeps.
    """
    n_sweeps = min(len(rare_uv), len(frequent_uv))
    return _block_means(rare_uv, n_sweeps) - _block_means(frequent_uv, n_sweeps)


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


def _block_means(sweeps_uv: Floats, n_blocks: int) -> Floats:
    """The means of equal consecutive blocks. A sweep on a boundary is split between two."""
    if not n_blocks:
        return sweeps_uv[:0]
    edges = np.linspace(0, len(sweeps_uv), n_blocks + 1)
    whole = np.minimum(edges.astype(int), len(sweeps_uv) - 1)
    totals = np.cumsum(sweeps_uv, axis=0)[whole] - (1 + whole - edges)[:, None] * sweeps_uv[whole]
    return np.diff(totals, axis=0) * n_blocks / len(sweeps_uv)
