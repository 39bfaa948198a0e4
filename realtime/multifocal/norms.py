"""A reference made from healthy people's fields, and how far a field lies from it.

The reference holds the spread between people without the noise of their recordings. A patient's
own noise is then added, so that a short or restless test is not mistaken for damage.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from acquisition.types import Floats
from realtime.multifocal.clusters import find_clusters, hemifield
from realtime.multifocal.results import Cluster, EyeField, Field, PlotName, SectorResult

# A sector's SD leans on that of all sectors as on this many more people.
_POOLED_PEOPLE = 20
# An eye's general height is taken off, as in perimetry, but only as far as healthy ones go.
_LOWEST_HEIGHT_SD = 2.5
_MIN_LOG_SD, _MIN_DELAY_SD_MS = 0.04, 1.5


@dataclass(frozen=True)
class Spread:
    mean: float
    sd: float


@dataclass(frozen=True)
class FieldNorms:
    """By sector number. Sizes are log10 of the RMS in µV, without its noise.

    Attributes
    ----------
    height_sd : of an eye's general height.
    size : with that height taken off.
    ratio, delay_ms : the right eye against the left.
    """

    name: str
    height_sd: float
    size: dict[int, Spread]
    ratio: dict[int, Spread]
    delay_ms: dict[int, Spread]


def build_norms(name: str, fields: Sequence[Field]) -> FieldNorms:
    numbers = [place.number for place in fields[0].places]
    shape = (len(fields), len(numbers))
    sizes, errors = np.full((2, 2, *shape), np.nan)
    delays_ms, delay_errors_ms = np.full((2, *shape), np.nan)
    for person, found in enumerate(fields):
        for eye in found.eyes:
            for sector in eye.sectors:
                at = int(eye.eye == "left"), person, numbers.index(sector.number)
                sizes[at], errors[at] = _log_size(sector)
        for pair in found.between_eyes:
            if pair.delay_ms is not None:
                place = person, numbers.index(pair.number)
                delays_ms[place], delay_errors_ms[place] = pair.delay_ms, pair.delay_se_ms
    eyes, eye_errors = (values.reshape(-1, len(numbers)) for values in (sizes, errors))
    tested = np.isfinite(eyes).any(axis=1)
    eyes, eye_errors = eyes[tested], eye_errors[tested]
    heights = np.nanmedian(eyes - np.nanmean(eyes), axis=1, keepdims=True)
    n_people = len(fields)
    return FieldNorms(
        name,
        max(float(heights.std(ddof=1)), _MIN_LOG_SD),
        _spreads(numbers, eyes - heights + heights.mean(), eye_errors, _MIN_LOG_SD, n_people),
        _spreads(numbers, sizes[0] - sizes[1], np.hypot(*errors), _MIN_LOG_SD, n_people),
        _spreads(numbers, delays_ms, delay_errors_ms, _MIN_DELAY_SD_MS, n_people),
    )


def against_norms(found: Field, norms: FieldNorms) -> Field:
    plots: dict[PlotName, dict[int, float]] = {}
    right, left = found.of_eye("right"), found.of_eye("left")
    # Both eyes share each sector's channel, so only their comparison survives a poor one.
    whole = not any(eye.poor_channels for eye in found.eyes)
    if whole and right and right.sectors:
        plots["right"] = _size_plot(right, norms)
    if whole and left and left.sectors:
        plots["left"] = _size_plot(left, norms)
    if right and left and found.between_eyes:
        rights, lefts = ({s.number: s for s in eye.sectors} for eye in (right, left))
        plots["ratio"] = {
            p.number: _ratio_sd(rights[p.number], lefts[p.number], norms.ratio[p.number])
            for p in found.between_eyes
            if p.log_ratio is not None and p.number in norms.ratio
        }
        plots["delay"] = {
            p.number: float((usual.mean - p.delay_ms) / np.hypot(usual.sd, p.delay_se_ms or 0))
            for p in found.between_eyes
            if p.delay_ms is not None and (usual := norms.delay_ms.get(p.number))
        }
    clusters = []
    for name, plot in plots.items():
        for eye, sign in (
            [(name, -1)] if name in ("right", "left") else [("right", -1), ("left", 1)]
        ):
            deficits_sd = {number: sign * sd for number, sd in plot.items()}
            clusters += [
                Cluster(name, eye, hemifield(group[0]), tuple(place.number for place in group))
                for group in find_clusters(found.places, deficits_sd)
            ]
    plots = {name: plot for name, plot in plots.items() if plot}
    return replace(found, norms=norms.name, plots=plots, clusters=tuple(clusters))


def _power_uv2(sector: SectorResult) -> float:
    return sector.rms_uv**2 - sector.noise_uv**2


def _power_variance(sector: SectorResult, power_uv2: float) -> float:
    """Of `_power_uv2`, if the response truly has this power."""
    noise_uv2 = sector.noise_uv**2
    return (4 * max(power_uv2, 0) * noise_uv2 + 2 * noise_uv2**2) / sector.noise_freedom


def _log_size(sector: SectorResult) -> tuple[float, float]:
    """With its standard error. What is under half the noise counts as that."""
    power_uv2 = max(_power_uv2(sector), sector.noise_uv**2 / 4)
    error = np.sqrt(_power_variance(sector, power_uv2)) / power_uv2 / 2 / np.log(10)
    return float(np.log10(power_uv2) / 2), float(error)


def _spreads(
    numbers: Sequence[int], values: Floats, errors: Floats, min_sd: float, n_people: int
) -> dict[int, Spread]:
    """From (n, n_sectors) values with gaps. Precise ones count more."""
    known = np.isfinite(values)
    enough = known.sum(axis=0) >= 3
    if not enough.any():
        return {}
    known = known[:, enough]
    values, noise = (np.where(known, v[:, enough], 0.0) for v in (values, errors**2))
    pooled = float(np.var(values[known])) + min_sd**2
    for _ in range(8):
        weights = known / (pooled + noise)
        means = np.average(values, axis=0, weights=weights)
        leverage = weights / weights.sum(axis=0)
        excess = (values - means) ** 2 / np.maximum(1 - leverage, 0.1) - noise
        pooled = max(float(np.average(excess, weights=weights**2)), min_sd**2)
    own = np.maximum(np.average(excess, axis=0, weights=weights**2), min_sd**2)
    share = n_people / (n_people + _POOLED_PEOPLE)
    unsure = (known.sum(axis=0) / np.minimum(known.sum(axis=0), n_people)) / weights.sum(axis=0)
    sds = np.sqrt(share * own + (1 - share) * pooled + unsure)  # The mean is itself in doubt.
    return {
        int(number): Spread(float(mean), float(sd))
        for number, mean, sd in zip(np.array(numbers)[enough], means, sds, strict=True)
    }


def _size_plot(eye: EyeField, norms: FieldNorms) -> dict[int, float]:
    from scipy.special import ndtr, ndtri  # Slow to load, and reports need only the types here.

    sectors = [sector for sector in eye.sectors if sector.number in norms.size]
    if not sectors:
        return {}
    means, sds = np.array([(norms.size[s.number].mean, norms.size[s.number].sd) for s in sectors]).T
    above = np.array([_log_size(sector)[0] for sector in sectors]) - means
    # From the healthier part of the field, so that a large defect does not lower its own bar.
    height = np.percentile(above, 85) - sds.mean()
    for _ in range(3):
        height = np.median(above[above >= min(height - 2 * sds.mean(), above.max())])
    height = max(height, -_LOWEST_HEIGHT_SD * norms.height_sd)

    nodes, chances = np.polynomial.hermite_e.hermegauss(41)
    healthy_uv = 10 ** (means + height + np.outer(nodes, sds))
    rms_uv, noise_uv, freedom = np.array(
        [(s.rms_uv, s.noise_uv, s.noise_freedom) for s in sectors]
    ).T
    expected_uv = np.sqrt(healthy_uv**2 + noise_uv**2 * (1 - 1 / freedom))
    # The second term stands for the gaps between the nodes.
    blur_uv = np.hypot(noise_uv / np.sqrt(freedom), 0.25 * np.log(10) * sds * healthy_uv)
    p_values = chances @ ndtr((rms_uv - expected_uv) / blur_uv) / chances.sum()
    distances_sd = ndtri(np.clip(p_values, 1e-9, 1 - 1e-9))
    return {sector.number: float(sd) for sector, sd in zip(sectors, distances_sd, strict=True)}


def _ratio_sd(right: SectorResult, left: SectorResult, usual: Spread) -> float:
    """On powers rather than their logarithms, which noise near zero would blow up."""
    gain = 10 ** (2 * usual.mean)
    right_uv2, left_uv2 = _power_uv2(right), gain * _power_uv2(left)
    both_uv2 = (right_uv2 + left_uv2) / 2
    variance = _power_variance(right, both_uv2) + gain**2 * _power_variance(left, both_uv2 / gain)
    variance += (2 * np.log(10) * usual.sd) ** 2 * max(right_uv2, 0) * max(left_uv2, 0)
    return float((right_uv2 - left_uv2) / np.sqrt(variance))
