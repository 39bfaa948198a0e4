"""The engine for conditions whose responses overlap: `--overlap`, and jittered trains."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats, Mark
from realtime.auto.spectra import axis_at
from realtime.detection import MIN_SWEEPS, SIGNIFICANCE, transient_p_value
from realtime.measure import warnings_for
from realtime.measuring import from_baseline
from realtime.overlap.kernels import Kernel, fit_kernels, share_out
from realtime.overlap.periodic import PeriodicEngine
from realtime.overlap.record import Stretch, widen
from realtime.overlap.regression import Regression
from realtime.partial_sums import Parts, Stack
from realtime.peaks import resample
from realtime.quality import measure_quality, power_ratio
from realtime.reading.reader import Estimate, Reader, Sums, Trace, split_in_two
from realtime.reading.sides import compare_eyes
from realtime.results import Result
from realtime.settings import Group, Settings

METHOD = "regression"
# The share of a response that the ridge decides, above which it is in doubt, and not given.
_DOUBTFUL_SHARE, _UNSOLVED_SHARE = 0.02, 0.3
_DOUBTFUL = Message(
    "Its events are closely tied to others, so its slow waves are poorly determined. Trust the "
    "latencies of sharp peaks more than their heights."
)
_UNSOLVED = Message(
    "Its events are too regular, or too closely tied to another condition's, for regression to "
    "tell the responses apart. Leave out --overlap."
)


class OverlapEngine(PeriodicEngine):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, max(240.0, 6 * settings.band_hz[1]))
        rate_hz = self._record.sfreq_hz
        first, last = (
            round((ms + settings.delay_ms) / 1000 * rate_hz) for ms in settings.window_ms
        )
        self._lags = range(first, last + 1)
        self._axis = axis_at(rate_hz, settings.band_hz, self._lags, settings.delay_ms)
        self._times_ms = self._axis.times_ms
        self._groups = list(dict.fromkeys(settings.groups.values()))
        self._kinds = {code: self._groups.index(group) for code, group in settings.groups.items()}
        self._stimuli: list[tuple[int, int]] = []  # Each one's sample, and its group's index.
        self._results: list[Result] = []

    def add_marks(self, marks: Iterable[Mark]) -> None:
        marks, kinds = list(marks), self._kinds
        self._record.add_bad(marks)
        self._stimuli += [
            (m.sample, kinds[m.label]) for m in marks if m.kind == "stimulus" and m.label in kinds
        ]

    def results(self) -> list[Result]:
        if self.has_new_sweep():
            self._solved_at = self.n_samples
            self._results = compare_eyes(self._solve())
        return self._results

    def _solve(self) -> list[Result]:
        settings, lags, rate_hz = self.settings, self._lags, self._record.sfreq_hz
        stimuli = np.array(self._stimuli, np.int64).reshape(-1, 2)
        stimuli = stimuli[stimuli[:, 0] < self.n_samples]
        if not len(stimuli):
            return []
        (samples, rows), (seen, columns) = (np.unique(x, return_inverse=True) for x in stimuli.T)
        events = np.zeros((len(samples), len(seen)), bool)
        events[rows, columns] = True
        onsets = samples / self._record.step
        span = int(onsets[0]) + lags[0], int(onsets[-1]) + lags[-1] + 1
        stretch = self._record.stretch(*span, lags[-1] / rate_hz)
        onsets -= stretch.first
        n_samples = stretch.uv.shape[1]
        # Events past the limit stay in the model, since their responses reach into the data used.
        counted = [onsets[shown][: settings.max_sweeps] for shown in events.T]
        starts = [at.astype(np.intp) + lags[0] for at in counted]
        near = np.isin(np.arange(n_samples), np.maximum(np.concatenate(starts), 0))
        usable = stretch.usable & widen(near, 0, len(lags))
        starts = [at[(at >= 0) & (at + len(lags) <= n_samples)] for at in starts]

        fits = [[Kernel(None)] * len(seen) for _ in settings.channels]
        if usable.any():
            regression = Regression(onsets, events, lags, usable)
            part_of = share_out(starts, n_samples, rate_hz)
            for row in np.flatnonzero(usable.any(axis=1)):
                fitted = fit_kernels(
                    regression, stretch.uv[[row]], usable[[row]], starts, part_of, self._times_ms
                )
                fits[row] = [
                    fit._replace(parts=None) if fit.undecided > _UNSOLVED_SHARE else fit
                    for fit in fitted
                ]
        channel = settings.reported_channel
        if settings.best_channel:
            ratios = [[power_ratio(f.parts, self._times_ms) for f in r if f.parts] for r in fits]
            channel = int(np.argmax([sum(each) for each in ratios]))
        return [
            self._measure(self._groups[index], channel, kernels, self._count(stretch, at))
            for index, kernels, at in zip(seen, zip(*fits, strict=True), counted, strict=True)
        ]

    def _count(self, stretch: Stretch, onsets: Floats) -> list[Counter[str]]:
        """For each channel, the stimuli by what spoils their response at 100 ms, if anything."""
        middle = round(np.interp(100, self._times_ms, self._lags))
        at = np.round(onsets).astype(int) + middle
        at = at[(at >= 0) & (at < stretch.uv.shape[1])]
        causes = np.full((len(stretch.uv), len(at)), "", object)
        for cause, flags in reversed(stretch.faults.items()):
            causes[flags[:, at]] = cause
        return [Counter(row) for row in causes]

    def _measure(
        self, group: Group, channel: int, kernels: Sequence[Kernel], counts: list[Counter[str]]
    ) -> Result:
        """`kernels` and `counts` are by channel."""
        settings, times_ms, nothing = self.settings, self._times_ms, np.empty(0)
        rejected = {cause: n for cause, n in sorted(counts[channel].items()) if cause}
        result = Result(
            *group,
            settings.channels[channel],
            METHOD,
            counts[channel][""],
            sum(rejected.values()),
            rejected,
            nothing,
            nothing,
            nothing,
            nothing,
        )
        parts, undecided, n_stimuli = kernels[channel]
        if parts is None:
            unsolved = undecided > _UNSOLVED_SHARE and n_stimuli >= MIN_SWEEPS
            warnings = [_UNSOLVED] if unsolved else warnings_for(result, settings)
            return replace(result, warnings=tuple(warnings))
        p_value = transient_p_value(parts, times_ms)
        p_value = min(1.0, p_value * (len(settings.channels) if settings.best_channel else 1))
        halves = np.array([parts.sums[0::2].sum(axis=0), parts.sums[1::2].sum(axis=0)])
        n_parts, level = len(parts.weights), from_baseline(parts, times_ms)
        wave_uv = level.mean()
        result = replace(
            result,
            times_ms=times_ms,
            waveform_uv=wave_uv,
            noise_uv=level.standard_error(),
            mean_uv=wave_uv,
            response_present=p_value <= SIGNIFICANCE,
            p_value=p_value,
            quality=measure_quality(n_parts * halves, n_parts, times_ms),
        )
        doubt = [_DOUBTFUL] * (undecided > _DOUBTFUL_SHARE)
        result = replace(result, warnings=(*warnings_for(result, settings), *doubt))
        sums = self._sums([kernel.parts for kernel in kernels], channel, counts)
        reader = Reader(sums, channel, self._axis, replace(settings, method="mean"))
        return reader.read(
            result, Estimate(wave_uv, resample(wave_uv, level.deviations()), wave_uv)
        )

    def _sums(self, rows: list[Parts | None], channel: int, counts: list[Counter[str]]) -> Sums:
        n_times = len(self._times_ms)
        filled = [parts or Parts(np.empty((0, n_times)), np.empty(0)) for parts in rows]

        def trace(parts: Parts, n_sweeps: float) -> Trace:
            if not len(parts.weights):
                return Trace(0, np.zeros(n_times))
            return Trace(round(n_sweeps), from_baseline(parts, self._times_ms).mean())

        halves = split_in_two(filled[channel])
        return Sums(
            Stack(np.empty((0, 0, n_times)), np.empty((0, 0))).extended(filled),
            [trace(parts, count[""]) for parts, count in zip(filled, counts, strict=True)],
            halves,
            [trace(half, counts[channel][""] * half.weights.sum()) for half in halves],
            halves=True,
        )
