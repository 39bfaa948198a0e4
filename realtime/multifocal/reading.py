"""Probability plots and clusters: each eye against its fellow, and against any norms."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from realtime.multifocal.clusters import connected, hemifield
from realtime.multifocal.norms import LN10, FieldNorms, Spread
from realtime.multifocal.own import latency_deviations, size_deviations, size_overall
from realtime.multifocal.paired import size_differences
from realtime.multifocal.pooling import Allowance, Deviations, with_diffuse_shift
from realtime.multifocal.results import Cluster, Field, Overall, Place, PlotName
from realtime.parameters.multifocal import Paired, Regions
from realtime.parameters.signal import Limits

SECTOR_SD, SIZE_ALLOWANCE = Paired.fellow_sd, Allowance(*Paired.fellow_allowance)
SECTOR_SD_MS, DELAY_ALLOWANCE = Paired.fellow_sd_ms, Allowance(*Paired.fellow_allowance_ms)
_Differences = Mapping[int, tuple[float, float]]
_FALSE_RATES: Mapping[PlotName, tuple[float, float]] = {
    "ratio": Regions.ratio_false_rates,
    "delay": Regions.delay_false_rates,
    **dict.fromkeys(("right", "left"), Regions.size_false_rates),
    **dict.fromkeys(("right_latency", "left_latency"), Regions.latency_false_rates),
}


def read_field(
    found: Field, norms: FieldNorms | None = None, differences: _Differences | None = None
) -> Field:
    """A copy of `found` with `plots`, `clusters` and `overall` filled in.

    `differences` stand in for those that `size_differences` finds between the eyes.
    """
    plots, clusters, overall = {}, [], {}
    for name, deviations in _comparisons(found, norms, differences):
        if not deviations.sectors:
            continue
        paired, eye = name in ("ratio", "delay"), name.partition("_")[0]
        local_rate, whole_rate = _FALSE_RATES[name]
        eyes = {-1: "right", 1: "left"} if paired else {-1: eye}
        is_size = name in ("ratio", "right", "left")
        clip_sd = Regions.size_clip_sd if is_size else Regions.time_clip_sd
        marked = deviations.regions(found.places, local_rate, tuple(eyes), clip_sd)
        overall_without: Callable[..., tuple[float, float] | None] = deviations.overall
        if name in ("right", "left"):
            own = found.of_eye(name)
            assert own and norms
            overall_without = partial(size_overall, own, norms)
        marked = with_diffuse_shift(marked, found.places, overall_without, whole_rate)
        for sign, whose in eyes.items():
            clusters += as_clusters(found.places, marked[sign], name, whose)
        plots[name] = deviations.in_sds()
        if whole := overall_without():
            overall[name] = Overall(whole[0], whole[0] / whole[1])
    if delay := _pooled_delay(found):
        overall["delay"] = delay
        if abs(delay.sds) > -ndtri(sum(Regions.delay_false_rates) / 2):
            numbers = [place.number for place in found.places]
            later = "right" if delay.deviation < 0 else "left"
            clusters += as_clusters(found.places, numbers, "delay", later)
    found = replace(found, norms=norms.name if norms else None)
    return replace(found, plots=plots, clusters=tuple(clusters), overall=overall)


def as_clusters(
    places: Sequence[Place], numbers: Sequence[int], plot: PlotName, eye: str
) -> list[Cluster]:
    return [
        Cluster(plot, eye, hemifield(group[0]), tuple(place.number for place in group))
        for group in connected(places, numbers)
    ]


def _comparisons(
    found: Field, norms: FieldNorms | None, differences: _Differences | None
) -> Iterator[tuple[PlotName, Deviations]]:
    """Negative means smaller or later. In `ratio` and `delay` it refers to the right eye."""
    right, left = found.of_eye("right"), found.of_eye("left")
    # Both eyes share their channels, so only their comparison survives a poor one.
    if norms and not any(eye.poor_channels for eye in found.eyes):
        if right and right.sectors:
            yield "right", size_deviations(right, norms, found.places)
            yield "right_latency", latency_deviations(right, norms)
        if left and left.sectors:
            yield "left", size_deviations(left, norms, found.places)
            yield "left_latency", latency_deviations(left, norms)
    if not (right and left):
        return
    delays = {
        pair.number: (-pair.delay_ms, pair.delay_se_ms or 0.0)
        for pair in found.between_eyes
        if pair.delay_ms is not None
    }
    usual_ms = left.latency_ms - right.latency_ms if left.latency_ms and right.latency_ms else 0.0
    # A wave that is out of step with its eye's template would read as a small one.
    far_ms, far_z = Paired.misaligned_ms, Paired.misaligned_z
    apart = {n for n, (ms, se) in delays.items() if abs(ms - usual_ms) > max(far_ms, far_z * se)}
    if differences is None:
        differences = size_differences(right, left)
    sizes = {
        number: (value / LN10, error / LN10)
        for number, (value, error) in differences.items()
        if number not in apart
    }
    usual = norms.ratio if norms else {}
    yield "ratio", Deviations(_minus_norms(sizes, usual, SECTOR_SD), SIZE_ALLOWANCE)
    usual = {n: Spread(-each.mean, each.sd) for n, each in norms.delay_ms.items()} if norms else {}
    yield "delay", Deviations(_minus_norms(delays, usual, SECTOR_SD_MS), DELAY_ALLOWANCE)


def _pooled_delay(found: Field) -> Overall | None:
    """The left eye's pooled P100 less the right's. Latencies a period apart count as equal."""
    peaks = {eye.eye: peak for eye in found.pooled for peak in eye.peaks.values()}
    if not peaks.keys() >= {"right", "left"}:
        return None
    delay_ms = peaks["left"].latency_ms - peaks["right"].latency_ms
    errors_ms = [peak.interval_ms / 2 / Limits.z95 for peak in peaks.values()]
    apart_ms = min(abs(delay_ms), 1000 / found.rate_hz - abs(delay_ms))
    sds = apart_ms / np.linalg.norm([*errors_ms, DELAY_ALLOWANCE.whole])
    return Overall(delay_ms, float(np.copysign(sds, delay_ms)))


def _minus_norms(
    values: Mapping[int, tuple[float, float]], usual: Mapping[int, Spread], min_sd: float
) -> dict[int, tuple[float, float]]:
    spreads = {number: usual.get(number, Spread(0.0, min_sd)) for number in values}
    return {
        number: (value - spreads[number].mean, np.hypot(error, max(spreads[number].sd, min_sd)))
        for number, (value, error) in values.items()
    }
