"""Results in words, for the terminal, the panel, the figure and the report."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from acquisition.messages import Message
from realtime.detection import MIN_SWEEPS
from realtime.reading.lone_average import METHOD as STORED
from realtime.results import Peak, Result, SteadyState
from vepscope.language import tr, translate
from vepscope.paradigms.interface.findings import EYES, Analysis, main_name
from vepscope.paradigms.interface.job import Timing

if TYPE_CHECKING:
    from vepscope.paradigms.interface.marks import Reading, Trace
    from vepscope.paradigms.interface.sheet import Reviewed

PHASES = {
    "waiting": Message("Waiting for Start"),
    "prompt": Message("Change of eye"),
    "rest": Message("Rest"),
    "stimulus": Message("Stimulating"),
    "paused": Message("Paused"),
    "stopped": Message("Stopped"),
    "finished": Message("Finished"),
}

FLAG_NAMES = {
    "ambiguous-peak": Message("Ambiguous peak"),
    "poorly-defined": Message("Poorly defined"),
    "polarity": Message("Polarity in doubt"),
    "runs-disagree": Message("Does not repeat"),
    "drift": Message("Drift or fading"),
    "artefact": Message("Stimulus artefact"),
    "asymmetry": Message("Asymmetry"),
    "overlap": Message("Responses overlap"),
}
_TRIGGERS = {
    "lines": Message("trigger lines"),
    "markers": Message("LSL markers"),
    "software": Message("software markers"),
    "photodiode": Message("the photodiode"),
    "file": Message("the file's events"),
}


def title(result: Result) -> str:
    if result.eye is None:
        return tr("Event {condition}", condition=result.condition)
    return f"{describe_eye(result.eye)}, {result.condition}"


def describe_eye(eye: str) -> str:
    return tr(EYES[eye])


def name_flags(flags: Iterable[str]) -> str:
    return " · ".join(tr(FLAG_NAMES[flag]) if flag in FLAG_NAMES else flag for flag in flags)


def describe_phase(phase: str) -> str:
    return tr(PHASES[phase])


def describe_time_left(seconds: float) -> str:
    minutes, seconds = divmod(math.ceil(seconds), 60)
    return f"{minutes}:{seconds:02d}"


def describe_moment(iso_time: str) -> str:
    """As the clock stood where it happened, with its distance from UTC."""
    if len(iso_time) <= len("YYYY-MM-DD"):
        return iso_time or tr("date not known")
    try:
        return datetime.fromisoformat(iso_time).strftime("%Y-%m-%d %H:%M %Z").strip()
    except ValueError:
        return iso_time


def describe_timing(timing: Timing) -> str:
    """Not yet translated, since another process may show it."""
    source = _TRIGGERS[timing.triggers]
    if not timing.calibrated:
        return Message("Timed by {source}, UNCALIBRATED", source=source)
    return Message("Timed by {source}, corrected by {ms:.1f} ms", source=source, ms=timing.delay_ms)


def describe_finding(result: Result) -> str:
    """The one line that matters most."""
    if peak := result.peaks.get(name := main_name(result)):
        return describe_peak(name, peak)
    if result.steady_state:
        return _describe_steady(result.steady_state)
    if result.p_value is None:
        return tr("No clear peak")
    if result.response_present:
        return tr("A response, with no peak in range")
    return tr("No response detected") if result.n_sweeps >= MIN_SWEEPS else tr("Too few sweeps")


def describe_train(result: Result) -> str:
    """A fast train's amplitude and phase, where a peak heads its result."""
    return _describe_steady(result.steady_state) if result.steady_state and result.main else ""


def _describe_steady(steady: SteadyState) -> str:
    return tr(
        "{uv:.2f} µV at {hz:.2f} Hz, phase lag {deg:.0f}°",
        uv=steady.amplitude_uv,
        hz=steady.rate_hz,
        deg=steady.phase_deg,
    )


def describe_trace(trace: Trace) -> str:
    """`describe_finding`, with the manual marks."""
    if trace.main_name is None:
        return describe_finding(trace.result)
    peak = trace.peaks[trace.main_name]
    return describe_peak(trace.main_name, peak, peak.manual)


def describe_peak(name: str, peak: Peak | Reading, manual: bool = False) -> str:
    latency_ms, interval_ms, amplitude_uv = peak.latency_ms, peak.latency_ci_ms, peak.amplitude_uv
    digits = latency_digits(latency_ms)
    interval = f" ({describe_interval(interval_ms, digits)})" if interval_ms or manual else ""
    return f"{name} {latency_ms:.{digits}f} ms{interval}, {amplitude_uv:.{digits}f} µV"


def latency_digits(latency_ms: float) -> int:
    """Brainstem waves are too early and too small for one decimal."""
    return 2 if latency_ms < 20 else 1


def describe_interval(interval_ms: tuple[float, float] | None, digits: int = 1) -> str:
    return "–".join(f"{ms:.{digits}f}" for ms in interval_ms) if interval_ms else tr("manual")


def describe_lapsed(trace: Trace) -> list[str]:
    return [
        tr(
            "The manual {name} at {ms:.1f} ms is not used: the trace has changed since it was set.",
            name=mark.peak,
            ms=mark.latency_ms,
        )
        for mark in trace.lapsed
    ]


def describe_signature(review: Reviewed) -> str:
    signature = review.record.signature
    if signature is None:
        return tr("Not signed")
    values = {"name": signature.name, "time": describe_moment(signature.time)}
    if review.signed:
        return tr("Signed by {name}, {time}", **values)
    return tr("Not signed: changed after {name} signed it, {time}", **values)


def describe_sweeps(result: Result) -> str:
    if result.p_value is None:
        return tr("An average of {n} sweeps", n=result.n_sweeps) if result.n_sweeps else ""
    causes = ", ".join(f"{translate(cause)} {count}" for cause, count in result.rejected.items())
    counts = tr(
        "{kept} sweeps kept, {rejected} rejected", kept=result.n_sweeps, rejected=result.n_rejected
    )
    return f"{counts} ({causes})" if causes else counts


def describe_quality(result: Result) -> str:
    quality = result.quality
    if quality.ccr is None or quality.sdr is None or quality.nrr_uv is None or not result.p_value:
        return ""
    return f"CCR {quality.ccr:.2f}, SDR {quality.sdr:.1f}, NRR {quality.nrr_uv:.2f} µV, " + (
        "p < 0.0001" if result.p_value < 0.0001 else f"p = {result.p_value:.2g}"
    )


def describe_plain_mean(result: Result) -> str:
    """The plain mean's main peak, where another estimator is reported, or `auto`'s beside it."""
    if peak := result.auto_peaks.get(name := main_name(result)):
        return f"auto: {describe_peak(name, peak)}"
    if (peak := result.mean_peaks.get(name)) and result.method not in (
        "mean",
        "regression",
        STORED,
    ):
        return tr("Plain mean: {finding}", finding=describe_peak(name, peak))
    return ""


def describe_band(analysis: Analysis) -> str:
    low_hz, high_hz = analysis.band_hz
    mains = (tr("{hz} Hz mains removed", hz=hz) for hz in analysis.mains_hz)
    band = tr("Band {low:g}–{high:g} Hz", low=low_hz, high=high_hz)
    return ", ".join(
        [band if analysis.paradigm.has_band else tr("Bands set by the classifier"), *mains]
    )


def describe_settings(analysis: Analysis) -> str:
    return f"{translate(describe_timing(analysis.timing))}. {describe_band(analysis)}."


def describe(analysis: Analysis) -> str:
    rows = [analysis.input + f" ({tr('simulated')})" * analysis.simulated]
    rows.append(describe_settings(analysis))
    rows += analysis.paradigm.text.describe(analysis)
    if analysis.warnings:
        rows += ["", *(tr("Warning: {text}", text=translate(text)) for text in analysis.warnings)]
    return "\n".join(rows)


def number_ranges(numbers: Sequence[int]) -> str:
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def describe_changed(changed: Mapping[str, Sequence[int]]) -> str:
    words = {
        "smaller": Message("smaller in sectors {numbers}"),
        "larger": Message("larger in sectors {numbers}"),
        "later": Message("later in sectors {numbers}"),
        "earlier": Message("earlier in sectors {numbers}"),
    }
    found = [tr(words[how], numbers=number_ranges(each)) for how, each in changed.items() if each]
    return "; ".join(found) or tr("no change beyond noise and retest variation")
