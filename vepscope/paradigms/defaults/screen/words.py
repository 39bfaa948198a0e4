"""What the screens say of an average, besides what the report says too."""

from collections.abc import Sequence
from html import escape

from realtime.detection import MIN_SWEEPS
from realtime.results import Asymmetry, ChannelResult, Peak, Result, RunResult, Stopping
from vepscope.language import tr
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.interface.findings import main_name

FLAG_SIGN = "⚠"


def main_peak(result: Result, part: ChannelResult | RunResult) -> Peak | None:
    return part.peaks.get(main_name(result, part))


def describe_headline(result: Result) -> str:
    """An ambiguous peak is never given as one number."""
    if len(result.candidates) < 2:
        return text.describe_finding(result)
    *others, last = (f"{peak.latency_ms:.1f}" for peak in result.candidates)
    name = main_name(result)
    return tr("{name} at {first} or {last} ms", name=name, first=", ".join(others), last=last)


def describe_part(result: Result, part: ChannelResult | RunResult) -> tuple[str, ...]:
    """A channel's or a run's finding, in ever fewer letters."""
    if peak := main_peak(result, part):
        ms, uv = peak.latency_ms, peak.amplitude_uv
        return f"{ms:.1f} ms, {uv:.1f} µV", f"{ms:.1f} ms", f"{ms:.0f}"
    if part.response_present and result.steady_state:  # It has no peaks to find.
        return tr("response"), "✓", "✓"
    if part.response_present:
        return tr("no clear peak"), tr("no peak"), "?"
    if part.n_sweeps < MIN_SWEEPS:
        return tr("too few sweeps"), "…", "…"
    return tr("no response"), "–", "–"


def name_run(run: RunResult) -> str:
    if run.half:
        return tr("First half") if run.run == 1 else tr("Second half")
    return tr("Run {number}", number=run.run)


def describe_runs(result: Result, colours: Sequence[str]) -> str:
    """Rich text, with each run in the colour of its curve."""
    runs = result.by_run
    brevity = 0 if len(runs) <= 2 else 1 if len(runs) <= 4 else 2
    return " &nbsp; ".join(
        f'<span style="color: {colour}">'
        + escape(
            f"{run.run if brevity == 2 else name_run(run)}: {describe_part(result, run)[brevity]}"
        ).replace(" ", "&nbsp;")
        + "</span>"
        for run, colour in zip(runs, colours, strict=True)
    )


def describe_sides(sides: Asymmetry | None) -> str:
    if sides is None:
        return ""
    sizes = tr(
        "Left side ({left}) {left_uv:.1f} µV, right side ({right}) {right_uv:.1f} µV",
        left=sides.left,
        left_uv=sides.left_uv,
        right=sides.right,
        right_uv=sides.right_uv,
    )
    if not sides.significant:
        return sizes
    verdicts = {"crossed": tr("crossed asymmetry"), "uncrossed": tr("uncrossed asymmetry")}
    return f"{sizes}: {verdicts.get(sides.pattern or '', tr('they differ'))}"


def describe_channel_choice(choice: str) -> str:
    """Why this channel is the reported one."""
    return {
        "midline": tr("The midline channel is reported."),
        "best": tr(
            "The channel with the clearest response is reported, which may be off the midline."
        ),
    }.get(choice, "")


def describe_stopping(stopping: Stopping, period_s: float | None) -> str:
    if stopping.decision == "present":
        return tr("Stop rule met: precise enough")
    if stopping.decision == "absent":
        return tr("Stop rule met: quiet, and no response")
    state = tr("Waiting for a peak")
    if stopping.interval_ms is not None and stopping.interval_ms <= stopping.target_ms:
        state = tr("The interval is narrow enough, but more sweeps are needed")
    elif stopping.interval_ms is not None:
        state = tr(
            "Interval {interval_ms:.1f} ms wide, target {target_ms:g} ms",
            interval_ms=stopping.interval_ms,
            target_ms=stopping.target_ms,
        )
    if stopping.sweeps_left is None or period_s is None:
        return state
    left = text.describe_time_left(stopping.sweeps_left * period_s)
    return f"{state}  ·  {tr('about {time} to go', time=left)}"
