"""The engine for conditions whose responses overlap: `--overlap`, and jittered trains."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats, Mark
from realtime.auto.spectra import axis_at
from realtime.detection import MIN_SWEEPS, SIGNIFICANCE, transient_p_value
from realtime.difference import contrast_sweeps, oddball_pairs
from realtime.estimators import find_method
from realtime.estimators.applied import as_sweeps, estimate_channel, with_notes
from realtime.estimators.base import Estimate
from realtime.measure import warnings_for
from realtime.measure_plain import measure_plain
from realtime.measuring import from_baseline, waveforms_of
from realtime.overlap.kernels import Kernel, fit_kernels, share_out
from realtime.overlap.periodic import PeriodicEngine
from realtime.overlap.record import Stretch, widen
from realtime.overlap.regression import Regression
from realtime.parameters.overlap import Overlap
from realtime.partial_sums import Parts, Stack
from realtime.quality import measure_quality, power_ratio
from realtime.reading.reader import Reader, Sums, Trace, split_in_two
from realtime.reading.sides import compare_eyes
from realtime.response import Response
from realtime.results import Quality, Result
from realtime.settings import Group, Settings

METHOD = "regression"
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
        least_hz = max(Overlap.min_sfreq_hz, Overlap.oversampling * settings.band_hz[1])
        super().__init__(settings, least_hz)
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
            scaled_ms = settings.response.speed * self._times_ms
            part_of = share_out(starts, n_samples, rate_hz)
            for row in np.flatnonzero(usable.any(axis=1)):
                fitted = fit_kernels(
                    regression, stretch.uv[[row]], usable[[row]], starts, part_of, scaled_ms
                )
                fits[row] = [
                    fit._replace(parts=None) if fit.ridge_share > Overlap.unsolved_share else fit
                    for fit in fitted
                ]
        channel = settings.reported_channel
        if settings.best_channel:
            span_ms = settings.response.tested_ms
            ratios = [
                [power_ratio(f.parts, self._times_ms, span_ms) for f in r if f.parts] for r in fits
            ]
            channel = int(np.argmax([sum(each) for each in ratios]))
        solved = {
            self._groups[index]: (kernels, self._count(stretch, at))
            for index, kernels, at in zip(seen, zip(*fits, strict=True), counted, strict=True)
        }
        results = [self._measure(group, channel, *solved[group], settings) for group in solved]
        if difference := settings.response.difference:
            shown = dict(zip(solved, events.sum(axis=0).tolist(), strict=True))
            for group, (rare, frequent) in oddball_pairs(shown, settings.rare).items():
                both = list(map(_difference, solved[rare][0], solved[frequent][0]))
                expected = settings.expecting(difference)
                results.append(self._measure(group, channel, both, solved[rare][1], expected))
        return results

    def _count(self, stretch: Stretch, onsets: Floats) -> list[Counter[str]]:
        """For each channel, the stimuli counted by the fault at their main peak, or "" for none."""
        middle = round(np.interp(self.settings.response.usual_ms, self._times_ms, self._lags))
        at = np.round(onsets).astype(int) + middle
        at = at[(at >= 0) & (at < stretch.uv.shape[1])]
        causes = np.full((len(stretch.uv), len(at)), "", object)
        for cause, flags in reversed(stretch.faults.items()):
            causes[flags[:, at]] = cause
        return [Counter(row) for row in causes]

    def _measure(
        self,
        group: Group,
        channel: int,
        kernels: Sequence[Kernel],
        counts: list[Counter[str]],
        settings: Settings,
    ) -> Result:
        """`kernels` and `counts` are by channel."""
        response, times_ms = settings.response, self._times_ms
        rejected = {cause: n for cause, n in counts[channel].items() if cause}
        method = settings.method if takes(settings.method) else METHOD
        name, n_kept = settings.channels[channel], counts[channel][""]
        result = Result.empty(group, name, method, n_kept, rejected)
        result = replace(result, main_peak=response.main)
        parts, ridge_share, n_stimuli = kernels[channel]
        if parts is None:
            unsolved = ridge_share > Overlap.unsolved_share and n_stimuli >= MIN_SWEEPS
            return replace(result, warnings=(_UNSOLVED,) if unsolved else warnings_for(result))
        found = None if method == METHOD else _estimate(kernels, channel, times_ms, settings)
        if found and found.artefact_free_uv is not None:
            parts = _as_parts(found.artefact_free_uv)
        result = replace(result, times_ms=times_ms, quality=self._quality(parts, response))
        doubt = [_DOUBTFUL] if ridge_share > Overlap.doubtful_share else []
        result = replace(result, warnings=(*warnings_for(result), *doubt))
        rows = [parts if row == channel else kernel.parts for row, kernel in enumerate(kernels)]
        snrs_db = {at: self._quality(row, response).snr_db for at, row in enumerate(rows) if row}
        sums = replace(self._sums(rows, channel, counts), snrs_db=snrs_db)
        # An estimator may smooth the wave, but the intervals are still the regression's.
        estimated = parts
        if found and not found.moves_peaks:
            estimated = parts.minus(parts.mean() - found.waveform_uv)
        measure = self._measure_cortical if response.cortical else measure_plain
        result = measure(result, sums, parts, estimated, channel, settings)
        return with_notes(result, found, parts) if found else result

    def _quality(self, parts: Parts, response: Response) -> Quality:
        halves = np.array([parts.sums[0::2].sum(axis=0), parts.sums[1::2].sum(axis=0)])
        n_parts = len(parts.weights)
        return measure_quality(n_parts * halves, n_parts, self._times_ms, response.tested_ms)

    def _measure_cortical(
        self,
        result: Result,
        sums: Sums,
        parts: Parts,
        estimated: Parts,
        channel: int,
        settings: Settings,
    ) -> Result:
        times_ms = self._times_ms
        p_value = transient_p_value(parts, times_ms)
        p_value = min(1.0, p_value * (len(settings.channels) if settings.best_channel else 1))
        plain, shown = from_baseline(parts, times_ms), from_baseline(estimated, times_ms)
        result = replace(
            result,
            waveform_uv=shown.mean(),
            noise_uv=shown.standard_error(),
            mean_uv=plain.mean(),
            response_present=p_value <= SIGNIFICANCE,
            p_value=p_value,
        )
        settings = replace(settings, method="mean") if estimated is parts else settings
        reader = Reader(sums, channel, self._axis, settings)
        result = reader.read(result, waveforms_of(shown, plain))
        if estimated is parts or not result.peaks:
            return result
        mean_peaks = reader.measure_again(waveforms_of(plain, plain))
        return replace(result, mean_peaks=mean_peaks, unshrunk_uv=plain.mean())

    def _sums(self, rows: list[Parts | None], channel: int, counts: list[Counter[str]]) -> Sums:
        n_times = len(self._times_ms)
        filled = [parts or Parts(np.empty((0, n_times)), np.empty(0)) for parts in rows]

        def trace(parts: Parts, n_sweeps: float) -> Trace:
            if not len(parts.weights):
                return Trace(0, np.zeros(n_times))
            return Trace(round(n_sweeps), from_baseline(parts, self._times_ms).mean())

        halves = split_in_two(filled[channel])
        return Sums(
            channels=Stack(np.empty((0, 0, n_times)), np.empty((0, 0))).extended(filled),
            channel_traces=[trace(parts, n[""]) for parts, n in zip(filled, counts, strict=True)],
            runs=halves,
            run_traces=[trace(half, counts[channel][""] * half.weights.sum()) for half in halves],
            halves=True,
        )


def takes(method: str) -> bool:
    """Whether this estimator adds anything to a regression, which is itself a weighted mean."""
    return method not in ("auto", "mean", "weighted") and find_method(method) is not None


def _estimate(
    kernels: Sequence[Kernel], channel: int, times_ms: Floats, settings: Settings
) -> Estimate:
    """The estimator's sweeps are the stretches of the record, each free of the overlap."""
    rows = [as_sweeps(kernel.parts) if kernel.parts else np.empty(0) for kernel in kernels]
    kept = np.array([row.shape == rows[channel].shape for row in rows])
    filled = [row if ok else 0 * rows[channel] for row, ok in zip(rows, kept, strict=True)]
    mask = np.tile(1.0 * kept, (len(rows[channel]), 1))
    return estimate_channel(settings, times_ms, np.stack(filled, 1), mask, channel)


def _difference(rare: Kernel, frequent: Kernel) -> Kernel:
    ridge_share = max(rare.ridge_share, frequent.ridge_share)
    if not (rare.parts and frequent.parts):
        return Kernel(None, ridge_share, rare.n_stimuli)
    sweeps_uv = contrast_sweeps(as_sweeps(rare.parts), as_sweeps(frequent.parts))
    return Kernel(_as_parts(sweeps_uv), ridge_share, rare.n_stimuli)


def _as_parts(sweeps_uv: Floats) -> Parts:
    return Parts(sweeps_uv / len(sweeps_uv), np.full(len(sweeps_uv), 1 / len(sweeps_uv)))
