"""Measure the response to a train that is too fast to be read as a transient."""

from collections.abc import Callable
from dataclasses import replace

from realtime.detection import SIGNIFICANCE
from realtime.measuring import with_p_value
from realtime.parameters.reading import Artefact
from realtime.parameters.replication import Runs
from realtime.parameters.signal import Trains
from realtime.partial_sums import Parts
from realtime.reading import sentences
from realtime.reading.flags import Notes, with_flags
from realtime.reading.reader import Reading, Sums, split_in_two
from realtime.results import Peak, Result
from realtime.settings import Settings
from realtime.steady_state import Harmonics, steady_p_value


def measure_periodic(
    result: Result, sums: Sums, plain: Parts, estimated: Parts, channel: int, settings: Settings
) -> Result:
    """Complete a `result` that has its counts and times.

    `plain` and `estimated` are the reported channel's sweeps, unweighted and by the estimator.
    """
    response, times_ms, rate_hz = settings.response, settings.times_ms, settings.steady_rate_hz
    assert rate_hz
    harmonics = Harmonics(times_ms, rate_hz, settings.band_hz)

    test, read = _readers(harmonics, settings)
    result = replace(
        with_p_value(result, test(sums.channels.row(channel)), settings),
        waveform_uv=estimated.mean(),
        noise_uv=estimated.standard_error(),
        mean_uv=plain.mean(),
        unshrunk_uv=plain.mean(),
    )
    notes: Notes = []
    if (crosstalk := sums.crosstalk) and crosstalk.filtered_uv is not None:
        plain, estimated = (
            each.minus(crosstalk.filtered_uv[channel]) for each in (plain, estimated)
        )
        assert crosstalk.sizes_uv is not None
        if (size_uv := float(crosstalk.sizes_uv[channel])) >= Artefact.min_uv:
            notes.append(
                ("artefact", sentences.crosstalk(size_uv, _since_ms(crosstalk.time_ms, rate_hz)))
            )
    if result.response_present and settings.has_peaks:
        peaks, mean_peaks = (harmonics.peaks(response, each, plain) for each in (estimated, plain))
        main = peaks.get(response.main)
        if notes and main and _since_ms(main.latency_ms, rate_hz) < Trains.crosstalk_ms[1]:
            notes.append(("artefact", sentences.under_crosstalk(response.main)))
            return with_rows(with_flags(result, notes), sums, channel, settings)
        result = replace(result, peaks=peaks, mean_peaks=mean_peaks)
        notes.append(("overlap", sentences.overlapping(response.main, 1000 / rate_hz)))
        if not result.main or result.main.interval_ms > response.wide_interval_ms:
            notes.append(("poorly-defined", sentences.wide_interval(response.main)))
        halves = (
            read(half)[1].get(response.main) for half in split_in_two(sums.channels.row(channel))
        )
        if lag_ms := _lag_ms(*halves, period_ms=1000 / rate_hz):
            notes.append(("runs-disagree", sentences.runs_apart(lag_ms, halves=True)))
    return with_rows(with_flags(result, notes), sums, channel, settings)


def with_rows(result: Result, sums: Sums, channel: int, settings: Settings) -> Result:
    """Add the other channels and the runs of any regular train, each read from its harmonics."""
    assert settings.steady_rate_hz
    harmonics = Harmonics(settings.times_ms, settings.steady_rate_hz, settings.band_hz)
    _, read_row = _readers(harmonics, settings)

    def read(parts: Parts) -> Reading:
        is_present, peaks = read_row(parts)
        if "artefact" in result.flags and not result.peaks:  # Nor are these to be trusted.
            return is_present and result.response_present, {}
        return is_present, peaks

    others = set(range(len(settings.channels))) - {channel}
    found = {row: read(sums.channels.row(row)) for row in others}
    found[channel] = result.response_present, result.peaks
    channels = sums.channel_results(settings.channels, found)
    return replace(result, by_channel=channels, by_run=sums.run_results(map(read, sums.runs)))


def _readers(
    harmonics: Harmonics, settings: Settings
) -> tuple[Callable[[Parts], float], Callable[[Parts], Reading]]:
    """The p-value of some sweeps, and their verdict with their peaks."""

    def test(parts: Parts) -> float:
        if settings.has_peaks:
            return harmonics.p_value(parts)
        return steady_p_value(parts, settings.times_ms, settings.steady_rate_hz or 0)

    def read(parts: Parts) -> Reading:
        is_present = len(parts.weights) > 1 and test(parts) <= SIGNIFICANCE
        has_peaks = is_present and settings.has_peaks
        return is_present, harmonics.peaks(settings.response, parts, parts) if has_peaks else {}

    return test, read


def _since_ms(time_ms: float, rate_hz: float) -> float:
    """The time from the last stimulus, or from one that is about to come."""
    first_ms = Trains.crosstalk_ms[0]
    return (time_ms - first_ms) % (1000 / rate_hz) + first_ms


def _lag_ms(one: Peak | None, other: Peak | None, *, period_ms: float) -> float | None:
    """How far two peaks lie apart within the period, if that is clearly more than their noise."""
    if not (one and other):
        return None
    lag_ms = abs((other.latency_ms - one.latency_ms + period_ms / 2) % period_ms - period_ms / 2)
    noise_ms = (one.interval_ms + other.interval_ms) / 2
    return lag_ms if lag_ms > max(Runs.apart_lags_ms[0], noise_ms) else None
