"""The left against the right side of the head, in one eye and between the eyes."""

from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from realtime.parameters.replication import Sides
from realtime.partial_sums import Parts, Stack
from realtime.reading import sentences
from realtime.reading.survey import Survey
from realtime.results import Asymmetry, Result


def difference(channels: Stack, left: int, right: int) -> Parts:
    """Left minus right, part by part, so that the noise which they share cancels."""
    weights = channels.weights[[left, right]]
    both = (weights > 0).all(axis=0)
    weights = weights[:, both]
    means = channels.sums[[left, right]][:, both] / weights[..., None]
    joint = 1 / np.sum(1 / weights, axis=0)
    return Parts((means[0] - means[1]) * joint[:, None], joint)


def compare_sides(
    survey: Survey, names: tuple[str, str], left: int, right: int, midline: int, apart: int
) -> Asymmetry:
    """Test for asymmetry. The last four are rows of `survey`; `apart` is the `difference`."""
    rows = [left, right, midline, apart]
    variance = survey.variance[rows]
    signal = survey.response_power[[left, right]].max() * survey.prior.broadband
    weights = (signal / (signal + variance[:2].mean(axis=0))) ** 2
    power = (np.abs(survey.mean[rows]) ** 2 - variance) @ weights
    power_se = np.sqrt(variance**2 @ weights**2)
    allowed = max(Sides.healthy_share**2 * max(power[:2]), Sides.midline_share**2 * power[2])
    is_response = survey.log_bayes_factor[apart] > Sides.min_log_bayes_factor
    significant = is_response and power[3] - power_se[3] > allowed
    sizes_uv = np.ptp(survey.waves_uv[[left, right]][:, _span(survey.axis.times_ms)], axis=1)
    return Asymmetry(*names, float(sizes_uv[0]), float(sizes_uv[1]), bool(significant))


def compare_eyes(results: list[Result]) -> list[Result]:
    """Give each pair of eyes its chiasm index: the correlation of their left-minus-right traces."""
    sided = {(r.eye, r.condition): r for r in results if r.asymmetry}
    compared = []
    for result in results:
        other_eye = {"left": "right", "right": "left"}.get(result.eye or "")
        fellow = sided.get((other_eye, result.condition)) if other_eye else None
        if result.asymmetry and fellow and fellow.asymmetry:
            traces = np.array([_left_minus_right(each) for each in (result, fellow)])
            differ = result.asymmetry.significant, fellow.asymmetry.significant
            if any(differ) and np.ptp(traces, axis=1).all():  # Else both traces are noise.
                result = _with_index(result, float(np.corrcoef(traces)[0, 1]), all(differ))
        compared.append(result)
    return compared


def _with_index(result: Result, index: float, both_asymmetric: bool) -> Result:
    assert result.asymmetry
    asymmetry, warnings = replace(result.asymmetry, chiasm_index=index), result.warnings
    if both_asymmetric and abs(index) > Sides.min_chiasm_index:
        asymmetry = replace(asymmetry, pattern="crossed" if index < 0 else "uncrossed")
        warnings += (sentences.crossed(index) if index < 0 else sentences.uncrossed(index),)
    return replace(result, asymmetry=asymmetry, warnings=warnings)


def _left_minus_right(result: Result) -> Floats:
    assert result.asymmetry
    means_uv = {channel.channel: channel.mean_uv for channel in result.by_channel}
    apart_uv = means_uv[result.asymmetry.left] - means_uv[result.asymmetry.right]
    return apart_uv[_span(result.times_ms)]


def _span(times_ms: Floats) -> slice:
    return slice(*np.searchsorted(times_ms, Sides.span_ms))
