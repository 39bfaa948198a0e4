"""Results in words, for the terminal, the panel and the figure."""

import math

from realtime.detection import MIN_SWEEPS
from realtime.peaks import COMPLEXES
from realtime.results import Result
from vepscope.analysis.job import Timing
from vepscope.analysis.run import Analysis, title_of

PHASES = {
    "waiting": "Waiting for Start",
    "prompt": "Change of eye",
    "rest": "Rest",
    "stimulus": "Stimulating",
    "paused": "Paused",
    "stopped": "Stopped",
    "finished": "Finished",
}
_TRIGGERS = {
    "lines": "trigger lines",
    "markers": "LSL markers",
    "software": "software markers",
    "photodiode": "the photodiode",
    "file": "the file's events",
}


def describe_time_left(seconds: float) -> str:
    minutes, seconds = divmod(math.ceil(seconds), 60)
    return f"{minutes}:{seconds:02d}"


def describe_timing(timing: Timing) -> str:
    state = f"corrected by {timing.delay_ms:.1f} ms" if timing.calibrated else "UNCALIBRATED"
    return f"Timed by {_TRIGGERS[timing.triggers]}, {state}"


def describe_finding(result: Result) -> str:
    """The one line that matters most."""
    if steady := result.steady_state:
        return (
            f"{steady.amplitude_uv:.2f} µV at {steady.rate_hz:.2f} Hz, "
            f"phase lag {steady.phase_deg:.0f}°"
        )
    for name in (shape.names[1] for shape in COMPLEXES.values()):
        if peak := result.peaks.get(name):
            low_ms, high_ms = peak.latency_ci_ms
            return (
                f"{name} {peak.latency_ms:.1f} ms ({low_ms:.1f}–{high_ms:.1f}), "
                f"{peak.amplitude_uv:.1f} µV"
            )
    if result.response_present:
        return "A response, with no peak in range"
    return "No response detected" if result.n_sweeps >= MIN_SWEEPS else "Too few sweeps"


def describe_sweeps(result: Result) -> str:
    causes = ", ".join(f"{cause} {count}" for cause, count in result.rejected.items())
    counts = f"{result.n_sweeps} sweeps kept, {result.n_rejected} rejected"
    return f"{counts} ({causes})" if causes else counts


def describe_quality(result: Result) -> str:
    quality = result.quality
    if quality.ccr is None or quality.sdr is None or quality.nrr_uv is None:
        return ""
    return (
        f"CCR {quality.ccr:.2f}, SDR {quality.sdr:.1f}, NRR {quality.nrr_uv:.2f} µV, "
        f"p = {result.p_value:.2g}"
    )


def describe_settings(analysis: Analysis) -> str:
    low_hz, high_hz = analysis.band_hz
    mains = "".join(f", {hz} Hz mains removed" for hz in analysis.mains_hz)
    return f"{describe_timing(analysis.timing)}. Band {low_hz:g}–{high_hz:g} Hz{mains}."


def describe(analysis: Analysis) -> str:
    rows = [analysis.input + " (simulated)" * analysis.simulated, describe_settings(analysis)]
    for result in analysis.results:
        peaks = ", ".join(f"{name} {peak.latency_ms:.1f}" for name, peak in result.peaks.items())
        details = [describe_finding(result), peaks and f"Peaks in ms: {peaks}"]
        details += [describe_sweeps(result), describe_quality(result)]
        rows += ["", f"{title_of(result)} (channel {result.channel}, {result.method})"]
        rows += [f"  {detail}" for detail in details if detail]
    if analysis.warnings:
        rows += ["", *(f"Warning: {warning}" for warning in analysis.warnings)]
    return "\n".join(rows)
