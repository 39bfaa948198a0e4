"""From an estimate and the sums behind it to peaks, flags, channels and runs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from acquisition.types import Floats
from realtime.auto.spectra import Axis
from realtime.detection import MIN_SWEEPS
from realtime.parameters.reading import Artefact, Naming
from realtime.partial_sums import Parts, Stack
from realtime.peaks import Waveforms, read_peaks
from realtime.reading import artefacts, sentences, sides
from realtime.reading.artefacts import Crosstalk, Edge
from realtime.reading.flags import Notes, with_flags
from realtime.reading.humps import Choice, choose, search_around
from realtime.reading.runs import compare_runs, find_drift
from realtime.reading.survey import Survey
from realtime.results import ChannelResult, Peak, Result, RunResult
from realtime.settings import Settings

Reading = tuple[bool, dict[str, Peak]]  # Whether there is a response, and its peaks.


class Trace(NamedTuple):
    """A channel's or a run's plain average, (n_times,) and baseline-corrected."""

    n_sweeps: int
    mean_uv: Floats


@dataclass(frozen=True, kw_only=True)
class Sums:
    """A group's sweeps, without any crosstalk, and the plain averages that are shown of them.

    `runs` are at the reported channel. With `halves`, they are the halves of the only run.
    """

    channels: Stack
    channel_traces: Sequence[Trace]
    runs: Sequence[Parts]
    run_traces: Sequence[Trace]
    halves: bool
    crosstalk: Crosstalk | None = None
    snrs_db: Mapping[int, float | None] = field(default_factory=dict)

    def run_results(self, readings: Iterable[Reading]) -> tuple[RunResult, ...]:
        runs = enumerate(zip(self.run_traces, readings, strict=True), 1)
        return tuple(RunResult(k, n, *found, uv, self.halves) for k, ((n, uv), found) in runs)

    def channel_results(
        self, names: Sequence[str], readings: Mapping[int, Reading]
    ) -> tuple[ChannelResult, ...]:
        """Of the channels whose index is in `readings`."""
        rows = ((row, *self.channel_traces[row]) for row in sorted(readings))
        return tuple(
            ChannelResult(names[row], n, *readings[row], uv, self.snrs_db.get(row))
            for row, n, uv in rows
        )


def split_in_two(parts: Parts) -> list[Parts]:
    middle = len(parts.weights) // 2
    return [Parts(parts.sums[at], parts.weights[at]) for at in (slice(middle), slice(middle, None))]


class Reader:
    """Reads one group at its reported `channel`. The axis is that of the sums."""

    def __init__(self, sums: Sums, channel: int, axis: Axis, settings: Settings) -> None:
        self._sums, self._channel, self._settings = sums, channel, settings
        self._response, self._times_ms = settings.response, axis.times_ms
        self._sought = self._response
        n_channels = len(sums.channel_traces)
        self._run_rows = list(range(n_channels, n_channels + len(sums.runs)))
        lateral = settings.lateral_channels
        usable = lateral and all(sums.channel_traces[i].n_sweeps >= MIN_SWEEPS for i in lateral)
        self._lateral = lateral if usable else None
        more = [*sums.runs, *([sides.difference(sums.channels, *lateral)] if lateral else [])]
        stack = sums.channels.extended(more)
        self._survey = Survey(stack, axis, settings.response, smooth=settings.method == "auto")
        self._edges: list[list[Edge]] = [[] for _ in range(n_channels)]
        if sums.crosstalk:
            self._edges = artefacts.find_edges(sums.crosstalk.unfiltered_uv, axis.times_ms)

    @property
    def runs_log_bayes_factor(self) -> float:
        """Of a response in every run, though each had its own latency."""
        counts = [trace.n_sweeps for trace in self._sums.run_traces]
        if len(counts) < 2 or min(counts) < MIN_SWEEPS:
            return -np.inf
        return float(self._survey.log_bayes_factor[self._run_rows].sum())

    def read(self, result: Result, estimate: Waveforms) -> Result:
        """Add peaks, flags, runs and channels to a `result` that has its waveform and p-value."""
        edges, notes = self._artefacts(result)
        if result.response_present:
            result = self._with_peaks(result, estimate, edges, notes)
        if result.peaks and artefacts.is_common_mode(self._survey, len(self._edges), self._channel):
            notes.append(("artefact", sentences.common_mode()))
        result = self._with_runs(result, edges, notes)
        result = self._with_channels(result, notes)
        return with_flags(result, notes)

    def measure_again(self, estimate: Waveforms) -> dict[str, Peak]:
        """Another estimate's measurement of the wave that `read` has named."""
        return read_peaks(self._sought, self._times_ms, estimate)

    def _artefacts(self, result: Result) -> tuple[list[Edge], Notes]:
        notes: Notes = []
        if result.n_sweeps < MIN_SWEEPS:
            return [], notes
        crosstalk, edges = self._sums.crosstalk, self._edges[self._channel]
        if crosstalk and crosstalk.sizes_uv is not None:
            size_uv = float(crosstalk.sizes_uv[self._channel])
            if size_uv >= Artefact.min_uv:
                notes.append(("artefact", sentences.crosstalk(size_uv, crosstalk.time_ms)))
        if edges:
            largest = max(edges, key=lambda edge: edge.size_uv)
            notes.append(("artefact", sentences.sharp_edge(largest.size_uv, largest.time_ms)))
        if early := artefacts.find_early_wave(self._survey, self._channel):
            edges = [*edges, early]
            notes.append(("artefact", sentences.early_wave(early.time_ms)))
        return edges, notes

    def _with_peaks(
        self, result: Result, estimate: Waveforms, edges: list[Edge], notes: Notes
    ) -> Result:
        response, times_ms, name = self._response, self._times_ms, self._response.main
        draws_uv = estimate.draws_uv

        def error(one: int, other: int) -> float:
            return float(np.std(draws_uv[:, one] - draws_uv[:, other]))

        allowed = partial(artefacts.exceeds_edges, edges)
        choice = choose(response, times_ms, estimate.wave_uv, error, allowed)
        if choice.main is None and self._settings.method not in ("auto", "mean"):
            # Some filters flatten a wave that is clear in the average itself.
            choice = self._survey.choice(self._channel, allowed)
        peaks, candidates = self._measure(choice, estimate)
        if not peaks and notes:  # The test detected only the residue of an artefact.
            return replace(result, response_present=False, p_value=1.0)
        notes += sentences.of_choice(response, times_ms, peaks, candidates, choice.inverted)
        if not peaks:
            return result
        if slow := artefacts.find_slow_wave(times_ms, estimate.wave_uv, peaks[name]):
            notes.append(("artefact", sentences.slow_wave(slow.size_uv, slow.time_ms)))
        if peaks[name].interval_ms > response.wide_interval_ms:
            notes.append(("poorly-defined", sentences.wide_interval(name)))
        return replace(result, peaks=peaks, candidates=candidates)

    def _measure(
        self, choice: Choice, estimate: Waveforms
    ) -> tuple[dict[str, Peak], tuple[Peak, ...]]:
        """The chosen maximum's peaks, and the candidates for the main peak if there are several."""
        name, (before, after) = self._response.main, self._response.neighbours
        peaks, candidates = {}, []
        for maximum in choice.candidates or filter(None, [choice.main]):
            sought = search_around(self._response, self._times_ms, maximum, choice.candidates)
            found = read_peaks(sought, self._times_ms, estimate)
            if not found:
                continue
            candidates.append(found[name])
            if maximum is choice.main:
                flanks = {before: maximum.rise, after: maximum.fall}
                unclear = [key for key, flank in flanks.items() if flank.z < Naming.side_peak_z]
                peaks = {key: peak for key, peak in found.items() if key not in unclear}
                self._sought = sought
        return peaks, tuple(candidates) if len(candidates) > 1 else ()

    def _with_runs(self, result: Result, edges: list[Edge], notes: Notes) -> Result:
        survey, sums = self._survey, self._sums
        traces = zip(self._run_rows, sums.run_traces, strict=True)
        runs = sums.run_results(self._read_row(row, trace, edges) for row, trace in traces)
        result = replace(result, by_run=runs)
        if not result.response_present:
            return result
        judged = [run.run for run in runs if run.n_sweeps >= MIN_SWEEPS]
        rows = [self._run_rows[number - 1] for number in judged]
        if len(rows) > 1 and (odd := compare_runs(survey, rows)):
            sentence = sentences.run_smaller(judged[odd.row], odd.share, halves=sums.halves)
            if odd.lag_ms is not None:
                sentence = sentences.runs_apart(odd.lag_ms, halves=sums.halves)
            notes.append(("runs-disagree", sentence))
        wave = (result.waveform_uv @ survey.axis.analysis[:, :-1]).view(complex)
        if drift := find_drift(survey, self._channel, wave):
            if drift.share is not None:
                notes.append(("drift", sentences.fades(drift.share)))
            if drift.lag_ms is not None:
                notes.append(("drift", sentences.latency_drifts(drift.lag_ms)))
        return result

    def _with_channels(self, result: Result, notes: Notes) -> Result:
        names = self._settings.channels
        found = {self._channel: (result.response_present, result.peaks)}
        for row, trace in enumerate(self._sums.channel_traces):
            if row != self._channel:
                found[row] = self._read_row(row, trace, self._edges[row])
        channels = self._sums.channel_results(names, found)
        result = replace(result, by_channel=channels)
        if not self._lateral:
            return result
        left, right = self._lateral
        asymmetry = sides.compare_sides(
            self._survey, (names[left], names[right]), left, right, self._channel, -1
        )
        if not any(channels[row].response_present for row in (left, right, self._channel)):
            asymmetry = replace(asymmetry, significant=False)
        if asymmetry.significant:
            sentence = sentences.asymmetric(
                names[left], asymmetry.left_uv, names[right], asymmetry.right_uv
            )
            notes.append(("asymmetry", sentence))
        return replace(result, asymmetry=asymmetry)

    def _read_row(self, row: int, trace: Trace, edges: list[Edge]) -> Reading:
        if not self._survey.responds(row, trace.n_sweeps):
            return False, {}
        peaks = self._survey.peaks(row, partial(artefacts.exceeds_edges, edges))
        return bool(peaks) or not edges, peaks
