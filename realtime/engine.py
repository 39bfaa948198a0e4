"""The engine of averages, behind live sessions, replay and `analyze`.

A zero-phase filter needs samples from after a sweep. So a sweep is shown at once in a provisional
form, and enters the running sums for good a few seconds later, when its filtering is final. That
wait also lets the mark of a late frame, a gap or a blink catch up with it.
"""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import replace

import numpy as np

from acquisition.types import Floats, Mark
from realtime.average import Average
from realtime.buffer import SampleBuffer
from realtime.difference import oddball_pairs
from realtime.estimators import RestNoise, estimator_named
from realtime.filters import ZeroPhaseFilter
from realtime.measure import channel_scores, measure, measure_difference
from realtime.reading.sides import compare_eyes
from realtime.results import Result
from realtime.settings import Group, Settings
from realtime.sweeps import Sweep, SweepCutter

HISTORY_S = 5.0
# A bad mark is sure to be in time if it comes no later than this after its first sample.
MARK_DEADLINE_S = 2.0


class Engine:
    """Give it marks and samples in any chunks; it has no clock, thread or file.

    Attributes
    ----------
    has_late_marks : a mark came after the sweeps it concerns had become final. The result is then
        not to be trusted: start a new engine and give it the marks first.
    """

    def __init__(
        self, settings: Settings, on_sweep: Callable[[Mark, Group, Sweep], None] | None = None
    ) -> None:
        """`on_sweep` is called once for each sweep, kept or not, in order, when it is final."""
        estimator_named(settings.method)
        self.settings = settings
        self._on_sweep = on_sweep
        self.has_late_marks = False
        self._n_eeg = len(settings.channels)
        self._filter = ZeroPhaseFilter(settings.sfreq_hz, settings.band_hz, settings.mains)
        self._patience = max(0, settings.samples(MARK_DEADLINE_S) - self._filter.reach)
        self._cutter = SweepCutter(settings)
        self._raw = SampleBuffer(self._n_eeg + settings.photodiode)
        self._filtered = SampleBuffer(self._n_eeg)
        self._preview = SampleBuffer(self._n_eeg)  # `_filtered`, provisionally carried on to now.
        self._rest = RestNoise(self._n_eeg, len(settings.offsets))
        self._averages: dict[Group, Average] = {}
        self._pending: list[Mark] = []  # Stimuli and stretches of rest, in order.
        self._bad: list[Mark] = []
        self._final_before = 0  # Every pending mark before this sample has been dealt with.
        self._measured: dict[Group, _Measured] = {}
        self._settled: dict[Group, tuple[int, int, Average]] = {}
        self._revisions = dict.fromkeys(settings.groups.values(), 0)

    missed_news = property(lambda self: self.has_late_marks)  # Its released name.

    @property
    def n_samples(self) -> int:
        return self._raw.stop

    @property
    def mains_hz(self) -> tuple[int, ...]:
        return self._filter.mains_hz

    def add_marks(self, marks: Iterable[Mark]) -> None:
        for mark in marks:
            if mark.kind == "bad":
                insort(self._bad, mark, key=_order)
                horizon = self._final_before + self._cutter.after if self._final_before else 0
                self.has_late_marks |= mark.sample < horizon
                for near in self._pending if self._measured else ():
                    if near.sample - self._cutter.before > mark.stop:
                        break
                    self._touch(near)
                continue
            for item in self._work_for(mark):
                if self._pending and item.sample < self._pending[-1].sample:
                    self._settled.clear()
                insort(self._pending, item, key=_order)
                self.has_late_marks |= item.sample < self._final_before and self._final_before > 0

    def push(self, samples: Floats) -> None:
        """Take (n_samples, n_columns): the EEG in µV, then the photodiode if there is one."""
        self._raw.append(samples.T)
        while self._raw.stop >= self._filtered.stop + self._filter.hop + self._filter.reach:
            self._filter_block()
            self._finalize(self._filtered.stop - self._cutter.after - self._patience)

    def finish(self) -> None:
        """There are no more samples: make every sweep final."""
        while self._filtered.stop < self._raw.stop:
            self._filter_block()
        self._finalize(max((mark.sample + 1 for mark in self._pending), default=0))

    def has_new_sweep(self) -> bool:
        """Whether `results` would differ from its last answer by a sweep or a rejection."""
        return any(
            group not in self._measured or self._measured[group].key != key
            for group, key in self._keys(self._provisional()).items()
        )

    def results(self) -> list[Result]:
        """One result for each group that has had a stimulus, all from the same channel."""
        provisional = self._provisional()
        keys = self._keys(provisional)
        settings, difference = self.settings, self.settings.response.difference
        if difference and len(keys) > 1:  # Chosen components are then those of the difference.
            settings = replace(settings, components=None)
        for group, key in keys.items():
            if group not in self._measured or self._measured[group].key != key:
                average = self._with_provisional(group, provisional.get(group, []))
                self._measured[group] = _Measured(key, average, group, settings)
        measured = [self._measured[group] for group in keys]
        channel = self.settings.reported_channel
        if self.settings.best_channel and measured:
            # One channel for all, so that the eyes differ in nothing but the eye.
            channel = int(np.argmax(np.sum([item.power_ratios() for item in measured], axis=0)))
        found = [
            self._measured[group].result(row, eye)
            for group in keys
            for eye, row in self.settings.channels_for(group, channel)
        ]
        if difference:
            averages = {group: self._measured[group].average for group in keys}
            counts = {group: average.n_triggers for group, average in averages.items()}
            settings = self.settings.expecting(difference)
            for group, (rare, frequent) in oddball_pairs(counts, settings.rare).items():
                sides = averages[rare], averages[frequent]
                found.append(measure_difference(*sides, group, channel, settings))
        return compare_eyes(found)

    def recent_eeg(self) -> Floats:
        """The last `HISTORY_S` seconds, filtered, as (n_channels, n_samples)."""
        stop = self._raw.stop
        return self._filtered_to_now().view(stop - self.settings.samples(HISTORY_S), stop)

    def _with_provisional(self, group: Group, triggers: list[Mark]) -> Average:
        average = self._averages.get(group) or Average(self.settings)
        if not triggers:
            return average
        # Sweeps that no later sample can change are added once, until a mark concerns them.
        revision, n_settled, settled = self._settled.get(group, (-1, 0, average))
        if revision != self._revisions[group]:
            n_settled, settled = 0, deepcopy(average)
        cut, filtered = self._cutter.cut, self._filtered_to_now()
        horizon = self._raw.stop - self._filter.reach - self._cutter.after
        n_old = bisect_left(triggers, horizon, n_settled, key=lambda mark: mark.sample)
        for mark in triggers[n_settled:n_old]:
            settled.add(cut(mark.sample, self._raw, filtered, self._bad), self._rest, mark)
        self._settled[group] = self._revisions[group], n_old, settled
        average = deepcopy(settled)
        for mark in triggers[n_old:]:
            average.add(cut(mark.sample, self._raw, filtered, self._bad), self._rest, mark)
        return average

    def _work_for(self, mark: Mark) -> list[Mark]:
        if mark.kind == "stimulus":
            return [mark] if mark.label in self.settings.groups else []
        if self.settings.method != "wiener-dd":
            return []
        offsets = self.settings.offsets
        length = offsets[-1] - offsets[0]
        starts = range(mark.sample, mark.stop - length + 1, length)
        return [Mark("rest", start - offsets[0]) for start in starts]

    def _filter_block(self) -> None:
        start = self._filtered.stop
        self._filtered.append(self._filter.block(self._raw, self._n_eeg, start, final=True))

    def _filtered_to_now(self) -> SampleBuffer:
        if self._preview.stop < self._raw.stop:
            old, final = self._preview, self._filtered
            self._preview = new = SampleBuffer(self._n_eeg, final.start)
            # What the last preview worked out from recorded samples alone still holds.
            known = old.view(final.stop, old.stop - self._filter.reach)
            fresh = self._filter.preview(self._raw, self._n_eeg, final.stop + known.shape[1])
            new.append(np.hstack([final.view(0, final.stop), known, fresh]))
        return self._preview

    def _finalize(self, before: int) -> None:
        """Move the pending marks that lie before sample `before` into the running sums."""
        cutter = self._cutter
        bad = [mark for mark in self._bad if mark.sample < before + cutter.after]
        n_done = 0
        for mark in self._pending:
            if mark.sample >= before:
                break
            n_done += 1
            if mark.kind == "rest":
                stretch = cutter.cut_at(mark.sample, self._raw, self._filtered, bad)
                self._rest.add(stretch.uv, np.array([not cause for cause in stretch.causes], float))
                continue
            group = self.settings.groups[mark.label]
            if group not in self._averages:
                self._averages[group] = Average(self.settings)
            sweep = cutter.cut(mark.sample, self._raw, self._filtered, bad)
            self._averages[group].add(sweep, self._rest, mark)
            self._touch(mark)
            if self._on_sweep:
                self._on_sweep(mark, group, sweep)
        del self._pending[:n_done]

        self._final_before = max(self._final_before, before)
        oldest = min(before - cutter.before, self._filtered.stop - self.settings.samples(HISTORY_S))
        self._bad[: len(bad)] = [mark for mark in bad if mark.stop >= oldest]
        self._filtered.forget_before(oldest)
        self._raw.forget_before(min(oldest, self._filtered.stop - self._filter.reach))

    def _touch(self, mark: Mark) -> None:
        if mark.kind == "stimulus":
            self._revisions[self.settings.groups[mark.label]] += 1

    def _provisional(self) -> dict[Group, list[Mark]]:
        """The triggers of the sweeps that are recorded whole but not yet final."""
        triggers: dict[Group, list[Mark]] = {}
        for mark in self._pending:
            if mark.kind == "stimulus":
                if self._cutter.last_sample(mark.sample, self._raw) >= self._raw.stop:
                    break
                triggers.setdefault(self.settings.groups[mark.label], []).append(mark)
        return triggers

    def _keys(self, provisional: dict[Group, list[Mark]]) -> dict[Group, tuple[int, int]]:
        """For each group with a sweep, a value that changes whenever its sweeps do."""
        return {
            group: (revision, len(provisional.get(group, ())))
            for group, revision in self._revisions.items()
            if group in self._averages or group in provisional
        }


class _Measured:
    """Remembers what was worked out from an average, for as long as its sweeps stay the same."""

    def __init__(
        self, key: tuple[int, int], average: Average, group: Group, settings: Settings
    ) -> None:
        self.key = key
        self.average = average
        self._group = group
        self._settings = settings
        self._ratios: list[float] = []
        self._results: dict[int, Result] = {}

    def power_ratios(self) -> list[float]:
        if not self._ratios:
            self._ratios = channel_scores(self.average, self._settings)
        return self._ratios

    def result(self, channel: int, eye: str | None) -> Result:
        if channel not in self._results:
            group = self._group._replace(eye=eye)
            self._results[channel] = measure(self.average, group, channel, self._settings)
        return self._results[channel]


def _order(mark: Mark) -> tuple[int, str, str]:
    return mark.sample, mark.kind, mark.label
