"""From an estimate and the sums behind it to peaks, flags, channels and runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from acquisition.types import Floats
from realtime.auto.spectra import Axis
from realtime.detection import MIN_SWEEPS
from realtime.partial_sums import Parts, Stack
from realtime.peaks import Waveforms, read_peaks
from realtime.reading import artefacts, sentences, sides
from realtime.reading.artefacts import Crosstalk, Edge
from realtime.reading.flags import FLAGS, Flag
from realtime.reading.humps import SIDE_PEAK_Z, Choice, around, choose
from realtime.reading.runs import compare_runs, find_drift
from realtime.reading.survey import Survey
from realtime.results import ChannelResult, Peak, Result, RunResult
from realtime.settings import Settings

_Notes = list[tuple[Flag, str]]


class Trace(NamedTuple):
    """A channel's or a run's plain average from its baseline."""

    n_sweeps: int
    mean_uv: Floats


@dataclass(frozen=True)
class Sums:
    """A group's sweeps, without any crosstalk, and the plain averages that are shown of them.

    Attributes
    ----------
    runs : at the reported channel. With `halves`, they are the halves of the only run.
    """

    channels: Stack
    channel_traces: Sequence[Trace]
    runs: Sequence[Parts]
    run_traces: Sequence[Trace]
    halves: bool
    crosstalk: Crosstalk | None = None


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
        """`result` has its waveform and the outcome of its test, and gets the rest."""
        edges, notes = self._artefacts(result)
        if result.response_present:
            result = self._with_peaks(result, estimate, edges, notes)
        if result.peaks and artefacts.is_alike_everywhere(
            self._survey, len(self._edges), self._channel
        ):
            notes.append(("artefact", sentences.alike_everywhere()))
        result = self._with_runs(result, edges, notes)
        result = self._with_channels(result, notes)
        flagged = {flag for flag, _ in notes}
        return replace(
            result,
            flags=tuple(flag for flag in FLAGS if flag in flagged),
            warnings=(*result.warnings, *(sentence for _, sentence in notes)),
        )

    def measure_again(self, estimate: Waveforms) -> dict[str, Peak]:
        """Another estimate's measurement of the wave that `read` has named."""
        return read_peaks(self._sought, self._times_ms, estimate)

    def _artefacts(self, result: Result) -> tuple[list[Edge], _Notes]:
        notes: _Notes = []
        if result.n_sweeps < MIN_SWEEPS:
            return [], notes
        crosstalk, edges = self._sums.crosstalk, self._edges[self._channel]
        if crosstalk and crosstalk.sizes_uv is not None and crosstalk.shows_in(self._channel):
            size_uv = float(crosstalk.sizes_uv[self._channel])
            notes.append(("artefact", sentences.crosstalk(size_uv, crosstalk.time_ms)))
        if edges:
            largest = max(edges, key=lambda edge: edge.size_uv)
            notes.append(("artefact", sentences.sharp_edge(largest.size_uv, largest.time_ms)))
        if early := artefacts.find_early_wave(self._survey, self._channel):
            edges = [*edges, early]
            notes.append(("artefact", sentences.early_wave(early.time_ms)))
        return edges, notes

    def _with_peaks(
        self, result: Result, estimate: Waveforms, edges: list[Edge], notes: _Notes
    ) -> Result:
        response, times_ms, name = self._response, self._times_ms, self._response.main
        draws_uv = estimate.draws_uv

        def error(one: int, other: int) -> float:
            return float(np.std(draws_uv[:, one] - draws_uv[:, other]))

        allowed = partial(artefacts.survives, edges)
        choice = choose(response, times_ms, estimate.wave_uv, error, allowed)
        if choice.main is None and self._settings.method not in ("auto", "mean"):
            # Some filters flatten a wave that is clear in the average itself.
            choice = self._survey.choice(self._channel, allowed)
        peaks, candidates = self._measure(choice, estimate)
        if not peaks and notes:  # What the test found is what is left of the artefact.
            return replace(result, response_present=False, p_value=1.0)
        if choice.inverted:
            notes.append(("polarity", sentences.inverted(name)))
        if not peaks:
            notes.append(
                ("poorly-defined", sentences.no_peak(name, *response.searched_ms(times_ms)))
            )
            return result
        if candidates:
            latencies_ms = [peak.latency_ms for peak in candidates]
            notes.append(("ambiguous-peak", sentences.ambiguous(name, latencies_ms)))
        if slow := artefacts.find_slow_wave(times_ms, estimate.wave_uv, peaks[name]):
            notes.append(("artefact", sentences.slow_wave(slow.size_uv, slow.time_ms)))
        if peaks[name].interval_ms > response.wide_interval_ms:
            notes.append(("poorly-defined", sentences.wide_interval(name)))
        return replace(result, peaks=peaks, candidates=candidates)

    def _measure(
        self, choice: Choice, estimate: Waveforms
    ) -> tuple[dict[str, Peak], tuple[Peak, ...]]:
        """The main hump's peaks, and the candidates."""
        name, (before, after) = self._response.main, self._response.neighbours
        peaks, candidates = {}, []
        for hump in choice.candidates or filter(None, [choice.main]):
            sought = around(self._response, self._times_ms, hump, choice.candidates)
            found = read_peaks(sought, self._times_ms, estimate)
            if not found:
                continue
            candidates.append(found[name])
            if hump is choice.main:
                unclear = {before: hump.rise_z < SIDE_PEAK_Z, after: hump.fall_z < SIDE_PEAK_Z}
                peaks = {key: peak for key, peak in found.items() if not unclear.get(key)}
                self._sought = sought
        return peaks, tuple(candidates) if len(candidates) > 1 else ()

    def _with_runs(self, result: Result, edges: list[Edge], notes: _Notes) -> Result:
        survey, sums = self._survey, self._sums
        runs = []
        for number, (row, trace) in enumerate(zip(self._run_rows, sums.run_traces, strict=True), 1):
            present, peaks = self._read_row(row, trace, edges)
            runs.append(
                RunResult(number, trace.n_sweeps, present, peaks, trace.mean_uv, sums.halves)
            )
        result = replace(result, by_run=tuple(runs))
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

    def _with_channels(self, result: Result, notes: _Notes) -> Result:
        names, channels = self._settings.channels, []
        for row, trace in enumerate(self._sums.channel_traces):
            present, peaks = result.response_present, result.peaks
            if row != self._channel:
                present, peaks = self._read_row(row, trace, self._edges[row])
            channels.append(
                ChannelResult(names[row], trace.n_sweeps, present, peaks, trace.mean_uv)
            )
        result = replace(result, by_channel=tuple(channels))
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

    def _read_row(self, row: int, trace: Trace, edges: list[Edge]) -> tuple[bool, dict[str, Peak]]:
        if not self._survey.responds(row, trace.n_sweeps):
            return False, {}
        peaks = self._survey.peaks(row, partial(artefacts.survives, edges))
        return bool(peaks) or not edges, peaks
