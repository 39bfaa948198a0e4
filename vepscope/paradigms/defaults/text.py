"""Averages in words."""

from stimulus.protocol import Protocol
from vepscope.language import tr
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.defaults.wording.readings import describe_reading
from vepscope.paradigms.interface.findings import Analysis


def describe(analysis: Analysis) -> list[str]:
    rows = []
    for result in analysis.results:
        peaks = ", ".join(
            f"{name} {peak.latency_ms:.{text.latency_digits(peak.latency_ms)}f}"
            for name, peak in result.peaks.items()
        )
        details = [
            text.describe_finding(result),
            peaks and tr("Peaks in ms: {peaks}", peaks=peaks),
            text.describe_plain_mean(result),
            text.describe_sweeps(result),
            text.describe_quality(result),
            *describe_reading(result),
        ]
        channel = tr("channel {name}", name=result.channel)
        rows += ["", f"{text.title(result)} ({channel}, {result.method})"]
        rows += [f"  {detail}" for detail in details if detail]
    extras = analysis.paradigm.extras.lines(analysis.results, analysis.findings)
    return [*rows, "", *extras] if extras else rows


def summary(analysis: Analysis) -> list[tuple[str, str, str, str, str]]:
    return [
        (
            it.eye or "",
            it.condition,
            it.channel,
            str(it.n_sweeps),
            text.describe_finding(it) + "".join(f" [{flag}]" for flag in it.flags),
        )
        for it in analysis.results
    ]


def describe_outlook(protocol: Protocol) -> list[str]:
    return []


def describe_stimulus(protocol: Protocol) -> list[str]:
    return []
