"""Probability plots and clusters: each eye against its fellow, and against any norms."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from realtime.multifocal.clusters import connected, hemifield
from realtime.multifocal.norms import FieldNorms, Spread
from realtime.multifocal.own import latency_deviations, size_deviations, size_overall
from realtime.multifocal.paired import size_differences
from realtime.multifocal.pooling import Allowance, Deviations, with_the_rest
from realtime.multifocal.results import Cluster, Field, Overall, Place, PlotName

LN10 = float(np.log(10))
# How healthy fellow eyes differ: a sector by itself, and sectors together. Sizes are in log10.
SECTOR_SD, SIZE_ALLOWANCE = 0.07, Allowance(0.05, 0.03)
SECTOR_SD_MS, DELAY_ALLOWANCE = 3.0, Allowance(2.0, 1.5)
# The chance of a false cluster in each plot: in some region, and in the field as a whole.
_FALSE_RATES: Mapping[PlotName, tuple[float, float]] = {
    "ratio": (0.02, 0.005),
    "delay": (0.003, 0.002),
    **dict.fromkeys(("right", "left"), (0.005, 0.015)),
    **dict.fromkeys(("right_latency", "left_latency"), (0.001, 0.002)),
}
# A faint wave's time can slip by a cycle, so no one sector may decide a region.
TIME_CLIP_SD = 2.5
_OUT_OF_STEP_MS = 15.0


def read_field(found: Field, norms: FieldNorms | None = None) -> Field:
    """The same with `plots`, `clusters` and `overall`."""
    plots, clusters, overall = {}, [], {}
    for name, deviations in _comparisons(found, norms):
        if not deviations.sectors:
            continue
        paired, eye = name in ("ratio", "delay"), name.partition("_")[0]
        local_rate, whole_rate = _FALSE_RATES[name]
        eyes = {-1: "right", 1: "left"} if paired else {-1: eye}
        clip_sd = 9.0 if name in ("ratio", "right", "left") else TIME_CLIP_SD
        marked = deviations.regions(found.places, local_rate, tuple(eyes), clip_sd)
        overall_without: Callable[..., tuple[float, float] | None] = deviations.overall
        if name in ("right", "left"):
            own = found.of_eye(name)
            assert own and norms
            overall_without = partial(size_overall, own, norms)
        marked = with_the_rest(marked, found.places, overall_without, whole_rate)
        for sign, whose in eyes.items():
            clusters += as_clusters(found.places, marked[sign], name, whose)
        plots[name] = deviations.in_sds()
        if whole := overall_without():
            overall[name] = Overall(whole[0], whole[0] / whole[1])
    name_of_norms = norms.name if norms else None
    return replace(
        found, norms=name_of_norms, plots=plots, clusters=tuple(clusters), overall=overall
    )


def as_clusters(
    places: Sequence[Place], numbers: Sequence[int], plot: PlotName, eye: str
) -> list[Cluster]:
    return [
        Cluster(plot, eye, hemifield(group[0]), tuple(place.number for place in group))
        for group in connected(places, numbers)
    ]


def _comparisons(found: Field, norms: FieldNorms | None) -> Iterator[tuple[PlotName, Deviations]]:
    """Below zero is small or late, and between the eyes it is the right one that is."""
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
    usual_ms = (left.latency_ms or 0) - (right.latency_ms or 0)
    usual_ms *= bool(right.latency_ms and left.latency_ms)
    # A wave that is out of step with its eye's template would read as a small one.
    apart = {
        n for n, (ms, se) in delays.items() if abs(ms - usual_ms) > max(_OUT_OF_STEP_MS, 3 * se)
    }
    sizes = {
        number: (value / LN10, error / LN10)
        for number, (value, error) in size_differences(right, left).items()
        if number not in apart
    }
    yield "ratio", Deviations(_less(sizes, norms.ratio if norms else {}, SECTOR_SD), SIZE_ALLOWANCE)
    usual = {n: Spread(-each.mean, each.sd) for n, each in norms.delay_ms.items()} if norms else {}
    yield "delay", Deviations(_less(delays, usual, SECTOR_SD_MS), DELAY_ALLOWANCE)


def _less(
    values: Mapping[int, tuple[float, float]], usual: Mapping[int, Spread], min_sd: float
) -> dict[int, tuple[float, float]]:
    spreads = {number: usual.get(number, Spread(0.0, min_sd)) for number in values}
    return {
        number: (value - spreads[number].mean, np.hypot(error, max(spreads[number].sd, min_sd)))
        for number, (value, error) in values.items()
    }
