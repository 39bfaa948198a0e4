"""The steps that every kind of response is measured through."""

from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from realtime.average import Average
from realtime.detection import MIN_SWEEPS, SIGNIFICANCE
from realtime.filters import minus_baseline
from realtime.parameters.signal import Averaging
from realtime.partial_sums import Parts, Stack
from realtime.peaks import Waveforms, resample
from realtime.quality import measure_quality
from realtime.reading.artefacts import Crosstalk
from realtime.reading.reader import Sums, Trace, split_in_two
from realtime.response import Response, Span
from realtime.results import Result
from realtime.settings import Settings


def sums_of(
    average: Average,
    channel: int,
    times_ms: Floats,
    crosstalk: Crosstalk | None,
    tested_ms: Span = Response.tested_ms,
) -> Sums:
    stack = without_crosstalk(average.weighted.stack(), crosstalk)
    means_uv = average.halves.sum(axis=0) / np.maximum(average.n_kept, 1)[:, None]
    channels = list(map(Trace, average.n_kept.tolist(), baseline_corrected(means_uv, times_ms)))
    if len(average.runs) > 1:
        runs = [run.weighted.parts(channel) for run in average.runs]
        if crosstalk and crosstalk.filtered_uv is not None:
            runs = [run.minus(crosstalk.filtered_uv[channel]) for run in runs]
        totals = [(run.n_kept[channel], run.total_uv[channel]) for run in average.runs]
    else:
        runs = split_in_two(stack.row(channel))
        plain = split_in_two(average.plain.parts(channel))
        totals = [(half.weights.sum(), half.sums.sum(axis=0)) for half in plain]
    traces = [
        Trace(int(n), baseline_corrected(total_uv / max(n, 1), times_ms)) for n, total_uv in totals
    ]
    return Sums(
        channels=stack,
        channel_traces=channels,
        runs=runs,
        run_traces=traces,
        halves=len(average.runs) < 2,
        crosstalk=crosstalk,
        snrs_db={
            row: measure_quality(average.halves[:, row], int(n), times_ms, tested_ms).snr_db
            for row, n in enumerate(average.n_kept)
        },
    )


def without_crosstalk(stack: Stack, crosstalk: Crosstalk | None) -> Stack:
    if crosstalk is None or crosstalk.filtered_uv is None:
        return stack
    return stack.minus(crosstalk.filtered_uv)


def baseline_corrected(waves_uv: Floats, times_ms: Floats) -> Floats:
    """(..., n_times). With too short a baseline, as in a steady state, nothing changes."""
    least_ms = min(Averaging.min_baseline_ms, Averaging.min_baseline_share * np.ptp(times_ms))
    return waves_uv if -times_ms[0] < least_ms else minus_baseline(waves_uv, times_ms)


def from_baseline(parts: Parts, times_ms: Floats) -> Parts:
    return Parts(baseline_corrected(parts.sums, times_ms), parts.weights)


def waveforms_of(estimated: Parts, plain: Parts, artefact_uv: Floats | float = 0.0) -> Waveforms:
    """Latencies from `estimated`, and amplitudes from `plain`. Both are baseline-corrected."""
    wave_uv = estimated.mean() - artefact_uv
    draws_uv = resample(wave_uv, estimated.deviations())
    return Waveforms(wave_uv, draws_uv, plain.mean() - artefact_uv, plain.deviations())


def with_p_value(result: Result, p_value: float, settings: Settings) -> Result:
    """With its p-value, Bonferroni-corrected if the best of several channels is reported."""
    p_value = min(1.0, p_value * (len(settings.channels) if settings.best_channel else 1))
    if result.n_sweeps < MIN_SWEEPS:
        p_value = max(p_value, 2.0 ** (1 - result.n_sweeps))
    return replace(result, p_value=p_value, response_present=p_value <= SIGNIFICANCE)
