"""The pattern ERG's ratios in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from realtime.results import Result
from vepscope.language import tr
from vepscope.paradigms.defaults.wording.text import describe_eye
from vepscope.paradigms.perg import ratios


def lines(results: Sequence[Result], findings: Mapping[str, Any]) -> list[str]:
    """Transient ones come from `results`, which hold a reviewer's marks."""
    found = [ratios.transient(result) for result in results if "P50" in result.peaks]
    found += [each for each in findings.get("perg", ()) if each.small_over_large is not None]
    rows = []
    for each in found:
        parts = [] if each.n95_over_p50 is None else [f"N95:P50 {each.n95_over_p50:.2f}"]
        if interval := each.n95_over_p50_ci:
            parts[0] += " ({:.2f}–{:.2f})".format(*interval)
        if each.p50_to_p100_ms is not None:
            words = tr(
                "P100 at {ms:.1f} ms, {later:.1f} ms after P50",
                ms=each.p100_ms,
                later=each.p50_to_p100_ms,
            )
            parts.append(words)
        if interval := each.small_over_large_ci:
            ratio = "{:.2f} ({:.2f}–{:.2f})".format(each.small_over_large or 0, *interval)
            parts.append(tr("small checks over large: {ratio}", ratio=ratio))
        whose = describe_eye(each.eye) if each.eye else each.condition
        rows += [f"{whose}: {'; '.join(parts)}."] if parts else []
    return rows
