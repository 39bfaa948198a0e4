"""A running average that can still be resampled, in constant time and memory."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from acquisition.types import Floats

_MAX_PARTS = 64


@dataclass(frozen=True)
class Parts:
    """One channel's sweeps, summed in consecutive parts.

    Attributes
    ----------
    sums : (n_parts, n_times) weighted sums.
    weights : (n_parts,) total weight of each part, all above zero.
    """

    sums: Floats
    weights: Floats

    def mean(self) -> Floats:
        return self.sums.sum(axis=0) / self.weights.sum()

    def deviations(self) -> Floats:
        """Each part's pull on the mean. Their squares add up to the mean's variance."""
        n_parts = len(self.weights)
        residuals = self.sums - np.outer(self.weights, self.mean())
        return residuals / self.weights.sum() * np.sqrt(n_parts / max(1, n_parts - 1))

    def standard_error(self) -> Floats:
        return np.sqrt(np.sum(self.deviations() ** 2, axis=0))


class PartialSums:
    """Each sweep is a part of its own at first. When there are 64, neighbours are merged."""

    def __init__(self, n_channels: int, n_times: int) -> None:
        self._sums = np.zeros((_MAX_PARTS, n_channels, n_times))
        self._weights = np.zeros((_MAX_PARTS, n_channels))
        self._part_size = 1
        self._count = 0

    def __deepcopy__(self, memo: dict) -> "PartialSums":
        twin = copy(self)  # Twice as fast as the general way, and needed at every live result.
        twin._sums, twin._weights = self._sums.copy(), self._weights.copy()
        return twin

    def add(self, sweep_uv: Floats, weights: Floats) -> None:
        """Add (n_channels, n_times), with a weight per channel that is 0 for a rejected one."""
        if self._count == _MAX_PARTS * self._part_size:
            for array in (self._sums, self._weights):
                array[: _MAX_PARTS // 2] = array[0::2] + array[1::2]
                array[_MAX_PARTS // 2 :] = 0
            self._part_size *= 2
        part = self._count // self._part_size
        self._sums[part] += sweep_uv * weights[:, None]
        self._weights[part] += weights
        self._count += 1

    def parts(self, channel: int) -> Parts:
        used = self._weights[:, channel] > 0
        return Parts(self._sums[used, channel], self._weights[used, channel])

    def all_parts(self) -> tuple[Floats, Floats]:
        """The sums (n_parts, n_channels, n_times) and their weights, which may be zero."""
        return self._sums, self._weights
