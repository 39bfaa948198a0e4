"""Each half's P100 in words, and the left of the head minus the right."""

from collections.abc import Mapping, Sequence
from typing import Any

from realtime.results import Result
from vepscope.drawing.charts import Chart, Curve
from vepscope.language import tr
from vepscope.paradigms.defaults.wording.text import describe_eye, describe_peak


def _name(half: str) -> str:
    return tr("left half") if half == "left" else tr("right half")


def lines(results: Sequence[Result], findings: Mapping[str, Any]) -> list[str]:
    rows = []
    for each in findings.get("half_fields", ()):
        found = tr("no peak found") if each.response_present else tr("no response")
        found = describe_peak("P100", each.p100) if each.p100 else found
        rows.append(f"{describe_eye(each.eye)}, {_name(each.half)}, {each.channel}: {found}")
    return rows


def charts(results: Sequence[Result], findings: Mapping[str, Any]) -> list[Chart]:
    by_group = {(result.eye, result.condition): result for result in results}
    curves: dict[str, list[Curve]] = {}
    for each in findings.get("half_fields", ()):
        result = by_group[each.eye, each.condition]
        means_uv = {channel.channel: channel.mean_uv for channel in result.by_channel}
        apart_uv = means_uv[each.left] - means_uv[each.right]
        curve = Curve(
            result.times_ms, apart_uv, each.eye, _name(each.half), dashed=each.half == "right"
        )
        curves.setdefault(f"{describe_eye(each.eye)}: {each.left} − {each.right}", []).append(curve)
    return [Chart(title, "ms", "µV", tuple(own)) for title, own in curves.items()]
