"""A result's flags, candidates, channels, runs and sides, as lines for a terminal."""

from dataclasses import replace

from realtime.results import Asymmetry, ChannelResult, Result, RunResult
from vepscope.language import tr
from vepscope.paradigms.defaults.wording.text import describe_peak, describe_train
from vepscope.paradigms.interface.findings import main_name


def describe_reading(result: Result) -> list[str]:
    lines = [tr("FLAGGED: {flags}", flags=", ".join(result.flags))] if result.flags else []
    for peak in result.candidates:
        interval = " ({:.1f}–{:.1f})".format(*peak.latency_ci_ms) if peak.latency_ci_ms else ""
        found = f"{peak.latency_ms:.1f} ms{interval}, {peak.amplitude_uv:.1f} µV"
        lines.append(tr("Candidate: {peak}", peak=found))
    if result.steady_state and not result.peaks:  # Its channels and runs have none to tell of.
        return lines
    lines += filter(None, [describe_train(result)])
    parts = [(each.channel, _finding(result, each)) for each in result.by_channel]
    parts = parts if len(parts) > 1 else []
    for run in result.by_run:
        name = (
            tr("Half {number}", number=run.run) if run.half else tr("Run {number}", number=run.run)
        )
        parts.append((name, _finding(result, run)))
    width = max((len(name) for name, _ in parts), default=0)
    lines += [f"  {name:{width}}  {finding}" for name, finding in parts]
    return [*lines, _sides(result.asymmetry)] if result.asymmetry else lines


def _finding(result: Result, part: ChannelResult | RunResult) -> str:
    found = tr("no peak found") if part.response_present else tr("no response")
    if peak := part.peaks.get(name := main_name(result, part)):
        found = describe_peak(name, replace(peak, latency_ci_ms=None))
    return f"{found} (n = {part.n_sweeps})" if part.n_sweeps or not part.peaks else found


def _sides(sides: Asymmetry) -> str:
    sizes = f"{sides.left} {sides.left_uv:.1f} µV, {sides.right} {sides.right_uv:.1f} µV"
    words = [tr("Left and right of the head: {sizes}", sizes=sizes)]
    if sides.significant:
        patterns = {"crossed": tr("crossed asymmetry"), "uncrossed": tr("uncrossed asymmetry")}
        words.append(patterns.get(sides.pattern or "", tr("they differ")))
    if sides.chiasm_index is not None:
        words.append(tr("chiasm index {index:+.2f}", index=sides.chiasm_index))
    return "; ".join(words)
