"""A running average that can still be resampled, in constant time and memory."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from acquisition.types import Floats
from realtime.parameters.signal import Averaging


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
        """(n_parts, n_times) scaled residuals, whose squares add up to the mean's variance."""
        n_parts = len(self.weights)
        residuals = self.sums - np.outer(self.weights, self.mean())
        return residuals / self.weights.sum() * np.sqrt(n_parts / max(1, n_parts - 1))

    def minus(self, wave: Floats) -> "Parts":
        """With `wave`, (n_times,), subtracted from every sweep."""
        return Parts(self.sums - np.outer(self.weights, wave), self.weights)

    def standard_error(self) -> Floats:
        return np.sqrt(np.sum(self.deviations() ** 2, axis=0))


@dataclass(frozen=True)
class Stack:
    """Several averages' parts: those of all channels, or of all runs.

    Attributes
    ----------
    sums : (n_rows, n_parts, n_times) weighted sums.
    weights : (n_rows, n_parts). Zero for a part that a row lacks.
    """

    sums: Floats
    weights: Floats

    def extended(self, rows: Sequence[Parts]) -> "Stack":
        """With these rows after its own."""
        n_rows, n_parts, n_times = self.sums.shape
        weights = np.zeros((n_rows + len(rows), max([n_parts, *(len(r.weights) for r in rows)])))
        sums = np.zeros((*weights.shape, n_times))
        sums[:n_rows, :n_parts], weights[:n_rows, :n_parts] = self.sums, self.weights
        for index, row in enumerate(rows, n_rows):
            sums[index, : len(row.weights)] = row.sums
            weights[index, : len(row.weights)] = row.weights
        return Stack(sums, weights)

    def row(self, index: int) -> Parts:
        used = self.weights[index] > 0
        return Parts(self.sums[index, used], self.weights[index, used])

    def means(self) -> Floats:
        return self.sums.sum(axis=1) / (self.weights.sum(axis=1, keepdims=True) + 1e-300)

    def minus(self, waves: Floats) -> "Stack":
        """With each row of `waves`, (n_rows, n_times), subtracted from that row's sweeps."""
        return Stack(self.sums - self.weights[..., None] * waves[:, None], self.weights)


class PartialSums:
    """Each sweep is a part of its own at first. At `max_parts`, neighbours are merged.

    No array is changed once it is made, so a copy costs next to nothing.
    """

    def __init__(self, n_channels: int, n_times: int) -> None:
        self._sums = [np.zeros((n_channels, n_times))]
        self._weights = [np.zeros(n_channels)]
        self._part_size = 1
        self._count = 0

    def __deepcopy__(self, memo: dict) -> "PartialSums":
        twin = copy(self)
        twin._sums, twin._weights = self._sums.copy(), self._weights.copy()
        return twin

    def add(self, sweep_uv: Floats, weights: Floats) -> None:
        """Add (n_channels, n_times), with a weight per channel that is 0 for a rejected one."""
        if self._count == Averaging.max_parts * self._part_size:
            for parts in (self._sums, self._weights):
                parts[:] = map(np.add, parts[0::2], parts[1::2])
            self._part_size *= 2
        for parts, new in ((self._sums, sweep_uv * weights[:, None]), (self._weights, weights)):
            if self._count // self._part_size < len(parts):
                parts[-1] = parts[-1] + new
            else:
                parts.append(new.astype(float))
        self._count += 1

    def parts(self, channel: int) -> Parts:
        weights = np.array(self._weights)[:, channel]
        sums = np.array([part[channel] for part in self._sums])
        return Parts(sums[weights > 0], weights[weights > 0])

    def all_parts(self) -> tuple[Floats, Floats]:
        """The sums (n_parts, n_channels, n_times) and their weights, which may be zero."""
        return np.array(self._sums), np.array(self._weights)

    def stack(self) -> Stack:
        sums, weights = self.all_parts()
        return Stack(sums.transpose(1, 0, 2), weights.T)
