"""A reference made from healthy people's fields.

It holds the spread between people without the noise of their recordings. A patient's own noise is
then added, so that a short or restless test is not mistaken for damage.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module

import numpy as np

from acquisition.types import Floats
from realtime.multifocal.paired import size_differences
from realtime.multifocal.results import EyeField, Field
from realtime.multifocal.template import TIMES_MS, lag_ms, shifted
from realtime.parameters.multifocal import Norms
from realtime.robust import outliers, predictive_sd

LN10 = float(np.log(10))
Measured = Mapping[int, tuple[float, float]]  # By sector: a value and its standard error.


@dataclass(frozen=True)
class Spread:
    mean: float
    sd: float


@dataclass(frozen=True)
class FieldNorms:
    """By sector number. Sizes are log10 of an RMS in µV, without its noise.

    Attributes
    ----------
    height_sd : of an eye's general height.
    size : with that height taken off.
    ratio, delay_ms : the right eye against the left.
    height : the general height itself. Without it, sizes are of each sector's best channel.
    template, latency : the wave that people share, and when it comes in an eye as a whole.
    latency_ms : how much later each sector is.
    """

    name: str
    height_sd: float
    size: dict[int, Spread]
    ratio: dict[int, Spread]
    delay_ms: dict[int, Spread]
    height: Spread | None = None
    template: tuple[float, ...] = ()
    latency: Spread | None = None
    latency_ms: dict[int, Spread] = field(default_factory=dict)


def build_norms(name: str, fields: Sequence[Field]) -> FieldNorms:
    """From one field for each healthy person, all with the same sectors."""
    numbers, n_people = [place.number for place in fields[0].places], len(fields)
    eyes = [eye for found in fields for eye in found.eyes if eye.sectors]
    ratios = [
        {n: (x / LN10, se / LN10) for n, (x, se) in size_differences(right, left).items()}
        for found in fields
        if (right := found.of_eye("right")) and (left := found.of_eye("left"))
    ]
    delays = [
        {p.number: (p.delay_ms, p.delay_se_ms or 0) for p in pairs if p.delay_ms is not None}
        for pairs in (found.between_eyes for found in fields)
    ]
    norms = FieldNorms(
        name,
        Norms.min_height_sd,
        _size_spreads(numbers, eyes, n_people),
        _spreads(numbers, ratios, Norms.min_sector_sd, n_people),
        _spreads(numbers, delays, Norms.min_delay_sd_ms, n_people),
        Spread(0.0, 0.0),
    )
    heights = [general_height(*sector_powers(eye, norms)[1:])[0] for eye in eyes]
    height = _population_spread(heights, Norms.min_height_sd, n_people)
    norms = replace(norms, height=height, height_sd=height.sd)
    if (template := _shared_template(eyes)) is None:
        return norms
    times = [each for eye in eyes if (each := sector_latencies_ms(eye, template))]
    middles_ms = [float(np.median([ms for ms, _ in each.values()])) for each in times]
    later = [
        {number: (ms - middle_ms, se_ms) for number, (ms, se_ms) in each.items()}
        for each, middle_ms in zip(times, middles_ms, strict=True)
    ]
    return replace(
        norms,
        template=tuple(np.round(template, 5).tolist()),
        latency=_population_spread(middles_ms, Norms.min_latency_sd_ms, n_people),
        latency_ms=_spreads(numbers, later, 2 * Norms.min_delay_sd_ms, n_people),
    )


def against_norms(found: Field, norms: FieldNorms) -> Field:
    """The released name of `reading.read_field`."""
    return import_module("realtime.multifocal.reading").read_field(found, norms)


def misfits(fields: Sequence[Field]) -> dict[int, str]:
    """By index, those whose `size` or `latency` is an outlier among them."""
    template = _shared_template([eye for found in fields for eye in found.eyes])
    sizes, times_ms = np.zeros((2, len(fields)))
    for index, found in enumerate(fields):
        eyes = [eye for eye in found.eyes if eye.sectors]
        sizes[index] = min(general_height(*sector_powers(eye)[1:])[0] for eye in eyes)
        each = [sector_latencies_ms(eye, template) for eye in eyes]
        times_ms[index] = max(np.median([ms for ms, _ in e.values()] or [0]) for e in each)
    by_size = np.flatnonzero(outliers(sizes, Norms.min_height_sd)).tolist()
    by_latency = np.flatnonzero(outliers(times_ms, Norms.min_latency_sd_ms)).tolist()
    return dict.fromkeys(by_size, "size") | dict.fromkeys(by_latency, "latency")


def sector_powers(
    eye: EyeField, norms: FieldNorms | None = None
) -> tuple[list[int], Floats, Floats]:
    """Numbers, powers without their noise, and the standard error where there is no response.

    They are in µV², or with `norms` in units of each sector's usual power.
    """
    sectors = [sector for sector in eye.sectors if norms is None or sector.number in norms.size]
    numbers = [sector.number for sector in sectors]
    if eye.power_se_uv2 is not None and (norms is None or norms.height):
        powers = np.array([sector.power_uv2 for sector in sectors], float)
        errors = np.full(len(sectors), eye.power_se_uv2)
    else:
        powers = np.array([s.rms_uv**2 - s.noise_uv**2 for s in sectors])
        errors = np.array([s.noise_uv**2 * np.sqrt(2 / s.noise_freedom) for s in sectors])
    if norms is None:
        return numbers, powers, errors
    usual = [norms.size[number] for number in numbers]
    usual_uv2 = np.array([10 ** (2 * each.mean + LN10 * each.sd**2) for each in usual])
    return numbers, powers / usual_uv2, errors / usual_uv2


def general_height(powers: Floats, errors: Floats) -> tuple[float, float]:
    """log10 of the RMS over sectors, and its standard error. Arrays are from `sector_powers`."""
    null_se = float(np.linalg.norm(errors)) / len(errors)
    power = max(float(powers.mean()), Norms.min_power_se * null_se)
    error = np.sqrt(null_se**2 + 3 * power * errors.mean() / len(errors))
    return float(np.log10(power) / 2), float(error / power / 2 / LN10)


def signed_root(powers: Floats) -> Floats:
    return np.sign(powers) * np.sqrt(np.abs(powers))


def sector_latencies_ms(eye: EyeField, template: Floats | None) -> dict[int, tuple[float, float]]:
    """By sector: the latency of the main peak of `template`, and its standard error."""
    if template is None or eye.template is None or eye.latency_ms is None:
        return {}
    at_ms = TIMES_MS[np.argmax(template)] + lag_ms(eye.template, template, either_sign=True)
    return {
        s.number: (float(s.template_ms + at_ms - eye.latency_ms), s.template_se_ms or 0.0)
        for s in eye.sectors
        if s.template_ms is not None
    }


def _shared_template(eyes: Sequence[EyeField]) -> Floats | None:
    waves = [eye.template for eye in eyes if eye.template is not None and eye.latency_ms]
    if len(waves) < Norms.min_eyes:
        return None
    shared = waves[int(np.argmax(np.abs(np.corrcoef(waves)).sum(axis=0)))]
    aligned = np.array([shifted(w, -lag_ms(w, shared, either_sign=True)) for w in waves])
    shared = np.sign(aligned @ shared) @ aligned
    return shared / shared[np.argmax(np.abs(shared))]


def _population_spread(values: Sequence[float], min_sd: float, n_people: int) -> Spread:
    sd = predictive_sd(float(np.std(values, ddof=1)), n_people)
    return Spread(float(np.mean(values)), max(sd, min_sd))


def _size_spreads(
    numbers: Sequence[int], eyes: Sequence[EyeField], n_people: int
) -> dict[int, Spread]:
    """Averaged as sizes, which may be zero, and stored as the log-normal with their mean and SD."""
    rows, heights = [], []
    for eye in eyes:
        known, powers, errors = sector_powers(eye)
        heights.append(10 ** general_height(powers, errors)[0])
        sizes = signed_root(powers) / heights[-1]
        errors = Norms.size_se_factor * np.sqrt(errors) / heights[-1]
        rows.append({n: (x, se) for n, x, se in zip(known, sizes, errors, strict=True)})
    spreads = {}
    for number, each in _spreads(numbers, rows, LN10 * Norms.min_sector_sd, n_people).items():
        mean = max(each.mean, Norms.min_mean_share)
        sd = min(each.sd / mean, 1.0) / LN10
        spreads[number] = Spread(float(np.log10(mean * np.mean(heights)) - LN10 * sd**2 / 2), sd)
    return spreads


def _spreads(
    numbers: Sequence[int], rows: Sequence[Measured], min_sd: float, n_people: int
) -> dict[int, Spread]:
    """Random-effects mean and SD of each sector, with empirical Bayes shrinkage between them."""
    table = np.array([[row.get(number, (np.nan,) * 2) for number in numbers] for row in rows])
    if not rows or not (enough := np.isfinite(table[..., 0]).sum(axis=0) >= Norms.min_eyes).any():
        return {}
    known = np.isfinite(table[:, enough, 0])
    values, errors = np.nan_to_num(table[:, enough]).transpose(2, 0, 1)
    pooled = float(np.var(values[known])) + min_sd**2
    for _ in range(8):
        weights = known / (pooled + errors**2)
        means = np.average(values, axis=0, weights=weights)
        leverage = weights / weights.sum(axis=0)
        excess = (values - means) ** 2 / np.maximum(1 - leverage, 0.1) - errors**2
        pooled = max(float(np.average(excess, weights=weights**2)), min_sd**2)
    own = np.maximum(np.average(excess, axis=0, weights=weights**2), min_sd**2)
    share = n_people / (n_people + Norms.pooled_people)
    # The two eyes of one person count as one observation.
    n_eyes = known.sum(axis=0)
    mean_se2 = n_eyes / np.minimum(n_eyes, n_people) / weights.sum(axis=0)
    between = max(float(np.var(means) - mean_se2.mean()), mean_se2.mean() * Norms.min_between_share)
    kept = between / (between + mean_se2)
    means = means.mean() + kept * (means - means.mean())
    sds = np.sqrt(share * own + (1 - share) * pooled + kept * mean_se2)
    return {
        int(number): Spread(float(mean), float(sd))
        for number, mean, sd in zip(np.array(numbers)[enough], means, sds, strict=True)
    }
