"""Everything that is kept of one eye's sweeps for one condition."""

from collections import Counter
from collections.abc import Iterable
from copy import copy, deepcopy
from itertools import zip_longest
from statistics import median

import numpy as np

from acquisition.types import Floats, Mark
from realtime.auto.spectra import SpectralSums, suits
from realtime.estimators import RestNoise, estimator_named, is_estimator
from realtime.parameters.signal import Averaging
from realtime.partial_sums import PartialSums
from realtime.settings import Settings
from realtime.sweeps import Sweep


class Run:
    """Consecutive sweeps of one event code: `total_uv` and `n_kept` are by channel."""

    def __init__(self, label: str, n_channels: int, n_times: int) -> None:
        self.label = label
        self.weighted = PartialSums(n_channels, n_times)
        self.total_uv, self.n_kept = np.zeros((n_channels, n_times)), np.zeros(n_channels)

    def add(self, sweep_uv: Floats, kept: Floats, weights: Floats) -> None:
        self.weighted.add(sweep_uv, weights)
        self.total_uv = self.total_uv + kept[:, None] * sweep_uv
        self.n_kept = self.n_kept + kept


class Average:
    """
    Attributes
    ----------
    plain : the sweeps with equal weights. Quality comes from here.
    weighted : the sweeps weighted by 1 / variance.
    spectral : all channels together, where `auto` or the stop rule needs them.
    halves : (2, n_channels, n_times) sums of the even and of the odd sweeps.
    unfiltered : the same of the weighted, unfiltered sweeps, with `unfiltered_weights`.
    light : (n_times,) the sum of the photodiode's signal.
    runs : in order. Empty if the group's event codes are interleaved.
    held : each sweep, its channels' 1 or 0 for kept, and its trigger, if all are needed at once.
    n_kept, rejected : per channel.
    """

    def __init__(self, settings: Settings) -> None:
        n_channels, n_times = len(settings.channels), len(settings.offsets)
        self._max_sweeps = settings.max_sweeps or np.inf
        self.estimator = estimator_named(settings.method)(
            n_channels, settings.response.speed * settings.times_ms
        )
        self._holds = is_estimator(settings.method) or settings.response.difference is not None
        self.held: list[tuple[Floats, Floats, Mark | None]] = []
        self.plain = PartialSums(n_channels, n_times)
        self.weighted = PartialSums(n_channels, n_times)
        needed = settings.method == "auto" or settings.auto_beside or settings.stop_rule is not None
        self.spectral = (
            SpectralSums(settings)
            if needed and settings.response.cortical and suits(settings)
            else None
        )
        self._any_channel, self._reported = settings.best_channel, settings.reported_channel
        self._close, self._last_trigger = settings.samples(Averaging.overlap_s), -np.inf
        self._n_close = self.n_triggers = 0
        self._is_train = bool(settings.steady_rate_hz)
        self._intervals: tuple[float, ...] = ()
        self.halves, self.unfiltered = np.zeros((2, 2, n_channels, n_times))
        self.unfiltered_weights = np.zeros((2, n_channels))
        self.light = np.zeros(n_times)
        self.runs: list[Run] = []
        self._has_runs = True
        self.n_kept = np.zeros(n_channels, dtype=np.int64)
        self.rejected: list[Counter[str]] = [Counter() for _ in range(n_channels)]

    @classmethod
    def of(
        cls,
        settings: Settings,
        sweeps_uv: Floats,
        kept: Floats,
        triggers: Iterable[Mark | None] = (),
    ) -> "Average":
        """From (n_sweeps, n_channels, n_times), of which `kept` (n_sweeps, n_channels) count."""
        average, rest = cls(settings), RestNoise(len(settings.channels), len(settings.offsets))
        for sweep_uv, used, trigger in zip_longest(sweeps_uv, kept, triggers):
            centred_uv = sweep_uv - sweep_uv.mean(axis=1, keepdims=True)
            average.add(Sweep(centred_uv, tuple(None if k else "" for k in used)), rest, trigger)
        average.rejected = [Counter() for _ in settings.channels]
        return average

    def sweeps(self) -> tuple[Floats, Floats]:
        """The held sweeps and their `kept` mask, in the shapes that `of` takes."""
        shape = self.halves.shape[1:]
        sweeps_uv = np.reshape([sweep_uv for sweep_uv, _, _ in self.held], (-1, *shape))
        return sweeps_uv, np.reshape([kept for _, kept, _ in self.held], (-1, shape[0]))

    def __deepcopy__(self, memo: dict) -> "Average":
        clone = copy(self)  # Far faster than the general way, and needed at every live result.
        for name in ("halves", "unfiltered", "unfiltered_weights", "light", "n_kept"):
            setattr(clone, name, getattr(self, name).copy())
        for name in ("estimator", "plain", "weighted", "spectral"):
            setattr(clone, name, deepcopy(getattr(self, name), memo))
        clone.runs, clone.held = self.runs.copy(), self.held.copy()
        clone.rejected = [causes.copy() for causes in self.rejected]
        if self.runs:  # Only the last can still change.
            clone.runs[-1] = last = copy(self.runs[-1])
            last.weighted = deepcopy(last.weighted)
        return clone

    @property
    def has_overlap(self) -> bool:
        """Whether most sweeps hold the next response too, as those of a fast train do."""
        return self._is_train or 2 * self._n_close > self.n_triggers

    @property
    def interval(self) -> float:
        """The usual number of samples from one stimulus to the next."""
        return median(self._intervals) if self._intervals else np.inf

    def add(self, sweep: Sweep, rest: RestNoise, trigger: Mark | None = None) -> None:
        if trigger is not None:
            since = trigger.sample - self._last_trigger
            self._n_close += since < self._close
            self.n_triggers += 1
            self._intervals = (*self._intervals[1 - Averaging.n_intervals :], since)
            self._last_trigger = trigger.sample
        usable = np.array([cause is None for cause in sweep.causes])
        wanted = self.n_kept < self._max_sweeps
        for channel in np.flatnonzero(wanted & ~usable):
            self.rejected[channel][str(sweep.causes[channel])] += 1
        channels = np.flatnonzero(usable & wanted)
        if not len(channels):
            return
        kept, parity = 1.0 * (usable & wanted), self.n_kept[channels] % 2
        weights = kept / (np.einsum("ct,ct->c", sweep.uv, sweep.uv) / sweep.uv.shape[1] + 1e-18)
        self.n_kept[channels] += 1
        self.halves[parity, channels] += sweep.uv[channels]
        self.plain.add(sweep.uv, kept)
        self.weighted.add(sweep.uv, weights)
        self.estimator.add(sweep.uv, kept, rest)
        if self._holds:
            self.held.append((sweep.uv, kept, trigger))
        if sweep.unfiltered is not None:
            self.unfiltered[parity, channels] += (
                sweep.unfiltered[channels] * weights[channels, None]
            )
            self.unfiltered_weights[parity, channels] += weights[channels]
            if len(sweep.unfiltered) > len(kept):
                self.light += np.nan_to_num(sweep.unfiltered[-1])
        if trigger is not None and (run := self._run(trigger.label)):
            run.add(sweep.uv, kept, weights)
        if self.spectral and self._any_channel:
            self.spectral.add(sweep.uv, kept)
        elif self.spectral and kept[self._reported]:  # The others help with the sweeps it keeps.
            self.spectral.add(sweep.uv, 1.0 * usable)

    def _run(self, label: str) -> Run | None:
        if self._has_runs and not (self.runs and self.runs[-1].label == label):
            is_new = all(run.label != label for run in self.runs)
            self._has_runs = is_new and len(self.runs) < Averaging.max_runs
            self.runs = [*self.runs, Run(label, *self.halves.shape[1:])] if self._has_runs else []
        return self.runs[-1] if self.runs else None
