"""The median and the trimmed mean of sweeps, which are robust to outliers."""

from copy import copy, deepcopy

import numpy as np

from acquisition.types import Floats
from realtime.parameters.signal import Averaging
from realtime.partial_sums import PartialSums, Parts


class RankedSums:
    """One channel's median or trimmed mean, in constant time and memory.

    It is exact up to `exact_sweeps`. Then the older half is frozen as its pseudo-values.
    """

    def __init__(self, n_times: int, *, median: bool) -> None:
        self._median = median
        self._held: tuple[Floats, ...] = ()
        self._settled = PartialSums(1, n_times)

    def __deepcopy__(self, memo: dict) -> "RankedSums":
        twin = copy(self)  # The held sweeps never change, so they can be shared.
        twin._settled = deepcopy(self._settled)
        return twin

    def add(self, sweep_uv: Floats) -> None:
        if len(self._held) == Averaging.exact_sweeps:
            half = len(self._held) // 2
            for value_uv in self._pseudo_values(np.array(self._held))[:half]:
                self._settled.add(value_uv[None], np.ones(1))
            self._held = self._held[half:]
        self._held += (sweep_uv.copy(),)

    def parts(self) -> Parts:
        values_uv, settled = self._pseudo_values(np.array(self._held)), self._settled.parts(0)
        return Parts(
            np.vstack([settled.sums, values_uv]),
            np.concatenate([settled.weights, np.ones(len(values_uv))]),
        )

    def _pseudo_values(self, sweeps_uv: Floats) -> Floats:
        """A wave for each sweep. Their mean is the estimate, and their scatter gives its error."""
        n_sweeps = len(sweeps_uv)
        ranked = np.sort(sweeps_uv, axis=0)
        cut = (n_sweeps - 1) // 2 if self._median else int(Averaging.trimmed_share * n_sweeps)
        estimate_uv = ranked[cut : n_sweeps - cut].mean(axis=0)
        # The median's influence function is a sign, too rough to resample. Use that of the
        # interquartile mean, scaled by the ratio of their standard errors.
        cut = min(cut, n_sweeps // 4)
        winsorised = np.clip(sweeps_uv, ranked[cut], ranked[-1 - cut])
        influence = winsorised * n_sweeps / (n_sweeps - 2 * cut)
        scale = Averaging.median_se_ratio if self._median else 1
        return estimate_uv + (influence - influence.mean(axis=0)) * scale
