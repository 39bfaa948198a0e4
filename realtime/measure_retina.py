"""From a pattern ERG's running sums to its result."""

from dataclasses import replace

from acquisition.messages import joined
from realtime.average import Average
from realtime.detection import MIN_SWEEPS, SIGNIFICANCE, transient_p_value
from realtime.filters import low_passed
from realtime.measuring import from_baseline, sums_of, tested
from realtime.partial_sums import Parts
from realtime.peaks import COMPLEXES, resample
from realtime.reading import sentences
from realtime.results import ChannelResult, Peak, Result, RunResult
from realtime.retina import retinal_peaks
from realtime.settings import Settings

_RETINA_LEADS_MS, _WIDE_P50_MS = 45.0, 15.0


def measure_retina(
    result: Result, average: Average, channel: int, settings: Settings, vep: Result | None
) -> Result:
    """`vep` is the cortex's response to the same stimuli, if that was recorded too."""
    times_ms = settings.times_ms
    sums = sums_of(average, channel, times_ms, None)

    def read(parts: Parts) -> tuple[float, dict[str, Peak]]:
        if len(parts.weights) < MIN_SWEEPS:
            return 1.0, {}
        p_value = transient_p_value(parts, times_ms + _RETINA_LEADS_MS)
        parts = from_baseline(parts, times_ms)
        draws_uv = resample(parts.mean(), parts.deviations())
        return p_value, retinal_peaks(
            times_ms, parts.mean(), draws_uv
        ) if p_value <= SIGNIFICANCE else {}

    plain = from_baseline(average.plain.parts(channel), times_ms)
    p_value, peaks = read(plain)
    result = tested(result, p_value, settings)
    peaks = peaks if result.response_present else {}
    own = ChannelResult(
        result.channel, result.n_sweeps, result.response_present, peaks, plain.mean()
    )
    channels, notes = [own], []
    if vep:
        trusted = {} if vep.flags else vep.peaks
        channels.append(
            ChannelResult(vep.channel, vep.n_sweeps, vep.response_present, trusted, vep.mean_uv)
        )
        result = replace(
            result,
            warnings=(*result.warnings, *(joined(": ", [vep.channel, w]) for w in vep.warnings)),
        )
    if result.response_present and not peaks:
        notes.append(sentences.no_peak("P50", *COMPLEXES["perg"].range_ms))
    elif peaks and peaks["P50"].interval_ms > _WIDE_P50_MS:
        notes.append(sentences.wide_interval("P50"))
    runs = [
        RunResult(number, trace.n_sweeps, p <= SIGNIFICANCE, found, trace.mean_uv, sums.halves)
        for number, (trace, (p, found)) in enumerate(
            zip(sums.run_traces, map(read, sums.runs), strict=True), 1
        )
    ]
    return replace(
        result,
        waveform_uv=plain.mean(),
        noise_uv=plain.standard_error(),
        mean_uv=plain.mean(),
        unshrunk_uv=low_passed(times_ms, plain.mean()[None])[0],
        peaks=peaks,
        mean_peaks=peaks,
        flags=("poorly-defined",) * bool(notes),
        warnings=(*result.warnings, *notes),
        by_channel=tuple(channels),
        by_run=tuple(runs),
    )
