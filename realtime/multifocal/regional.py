"""A sequential test pooled over the whole field, its halves, its quadrants and its rings.

Upper and lower fields have opposite signs at the midline, and left and right ones at the sides. So
the response in each channel is modelled as linear in a sector's direction from fixation. A p value
comes from flipping the signs of whole turns, with the choice of latency and channels made anew.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from acquisition.types import Floats
from realtime.multifocal.harmonics import TurnFits, mean_wave
from realtime.multifocal.levels import directions, regions_of
from realtime.multifocal.results import Level, Place, PooledEye, Region, SectorResult
from realtime.overlap.record import Flags
from realtime.parameters.multifocal import Detection, Pooled
from realtime.parameters.signal import Limits, Trains


def pool_eye(
    eye: str, channel: str, fits: TurnFits, places: Sequence[Place], sectors: Sequence[SectorResult]
) -> PooledEye:
    """Every region without a response is `inconclusive`, until `with_absences` has seen it."""
    is_inverted = _is_upper_inverted(fits, places)
    towards, other = (_facing(places, it)[fits.sectors] for it in (is_inverted, not is_inverted))
    signs = np.array([-1, 1], np.float32)
    flips = np.random.default_rng(0).choice(signs, (Pooled.n_flips + 1, len(towards)))
    flips[0] = 1
    shown = [each for each in regions_of(places) if each[2][fits.sectors].any()]
    tested = [_test(fits, towards, inside[fits.sectors], flips) for _, _, inside in shown]
    # A response that the model does not describe can still stand out in one sector.
    in_a_sector = min([1.0, *(sector.p_value * len(sectors) for sector in sectors)])
    p_eye = min(1.0, tested[0][0] / (1 - Pooled.sector_share), in_a_sector / Pooled.sector_share)
    responds = p_eye <= Detection.significance
    p_values = [p_eye, *np.maximum(p_eye, _holm([p_value for p_value, _ in tested[1:]]))]
    regions = []
    for (name, level, inside), (_, at), p_value in zip(shown, tested, p_values, strict=True):
        present = responds and p_value <= Pooled.region_significance
        shares, noise_uv = _mean_of(fits, towards, inside[fits.sectors])
        sizes_uv = np.abs(shares @ fits.uv[..., 0])
        other_uv = np.abs(_mean_of(fits, other, inside[fits.sectors])[0] @ fits.uv[..., 0])
        most_uv = max(sizes_uv.max(), other_uv.max()) + Limits.z95 * noise_uv
        region = Region(
            name=name,
            level=level,
            sectors=tuple(places[index].number for index in np.flatnonzero(inside)),
            verdict="present" if present else "inconclusive",
            p_value=float(p_value),
            size_uv=float(sizes_uv[at]) if present else None,
            noise_uv=noise_uv,
            at_most_uv=None if present else float(most_uv),
        )
        regions.append(region)
    shares, noise_uv = _mean_of(fits, towards, np.ones(len(towards), bool))
    times_ms, waveform_uv, peak = mean_wave(fits, shares, flips)
    sizes_uv = shares @ fits.uv[..., 0]
    stands_out = responds and sizes_uv.max() >= Pooled.peak_z * noise_uv
    # Crosstalk comes with each stimulus, and has one sign whichever sector is shown.
    period_ms, (first_ms, last_ms) = 1 / fits.cycles_per_ms[0], Trains.crosstalk_ms
    since_ms = (times_ms[np.argmax(np.abs(waveform_uv))] - first_ms) % period_ms + first_ms
    doubts: tuple[str, ...] = ()
    if responds and not is_inverted and since_ms < last_ms:
        doubts = ("artefact",)
    elif responds and -sizes_uv.min() > sizes_uv.max() + Pooled.peak_z * noise_uv:
        doubts = ("polarity",)
    return PooledEye(
        eye=eye,
        channel=channel,
        regions=tuple(regions),
        finest_level=_finest_level(regions, sectors),
        times_ms=times_ms,
        waveform_uv=waveform_uv,
        peaks={"P100": peak} if peak and stands_out and not doubts else {},
        flags=(*doubts, "overlap"),
        upper_inverted=is_inverted,
    )


def _facing(places: Sequence[Place], is_inverted: bool) -> Floats:
    """The sectors' directions. Where the signs are alike, the upper field counts as the lower."""
    towards = directions(places)
    return towards if is_inverted else np.column_stack([towards[:, 0], -np.abs(towards[:, 1])])


def _is_upper_inverted(fits: TurnFits, places: Sequence[Place]) -> bool:
    """It is, unless the data say beyond doubt that both half fields have one sign here."""
    n_turns = len(fits.sectors)
    everywhere, unflipped = np.ones(n_turns, bool), np.ones((1, n_turns), np.float32)
    opposite, alike = (
        _evidence(fits, _facing(places, it)[fits.sectors], everywhere, unflipped).max()
        for it in (True, False)
    )
    return bool(alike < opposite + Pooled.alike_log_odds)


def with_absences(eyes: Sequence[PooledEye]) -> tuple[PooledEye, ...]:
    """Only the fellow eye shows how large this person's response should be in a region."""
    sizes_uv: dict[str, float] = {}
    for each in (region for eye in eyes for region in eye.regions):
        sizes_uv[each.name] = max(sizes_uv.get(each.name, 0.0), each.size_uv or 0.0)

    def judged(region: Region) -> Region:
        limit_uv = Pooled.absent_share * sizes_uv.get(region.name, 0.0)
        if region.size_uv is not None and region.p_value > Detection.significance:
            most_uv = region.size_uv + Limits.z95 * region.noise_uv
            if most_uv < limit_uv:  # So faint a sign, beside so large a fellow, is likely chance.
                return replace(region, verdict="inconclusive", size_uv=None, at_most_uv=most_uv)
        is_absent = region.at_most_uv is not None and region.at_most_uv < limit_uv
        return replace(region, verdict="absent") if is_absent else region

    return tuple(replace(eye, regions=tuple(map(judged, eye.regions))) for eye in eyes)


def size_differences(
    fits: Mapping[str, TurnFits], places: Sequence[Place]
) -> dict[int, tuple[float, float]]:
    """As `paired.size_differences` of the right eye and the left, for sectors too faint for that.

    The matched filter is the eyes' mean, shrunk toward the model. The weaker eye is read at the
    latency at which it best matches the stronger, so that a late eye does not seem a small one.
    """
    pair = fits["right"], fits["left"]
    towards = _facing(places, all(_is_upper_inverted(each, places) for each in pair))
    means, totals = zip(*(each.by_sector(len(places)) for each in pair), strict=True)
    both = (totals[0] > 0) & (totals[1] > 0)
    if not both.any():
        return {}
    towards, uv = towards[both], np.array(means)[:, both]
    noises = np.array(
        [e.covariance_uv2 / t[both, None, None] for e, t in zip(pair, totals, strict=True)]
    )
    precisions = np.linalg.inv(noises)
    smooth = np.tensordot(towards @ np.linalg.pinv(towards), uv, (1, 1)).swapaxes(0, 1)
    powers = np.einsum("eslc,escd,esld->el", smooth, precisions, smooth)
    strong, at = np.unravel_index(np.argmax(powers), powers.shape)
    matches = np.einsum("sc,escd,esld->el", smooth[strong, :, at], precisions, uv)
    right, left = (uv[e, :, at if e == strong else np.argmax(matches[e])] for e in (0, 1))

    precision = precisions.sum(axis=0)
    mean = np.linalg.solve(
        precision, precisions[0] @ right[..., None] + precisions[1] @ left[..., None]
    )[..., 0]
    model = towards @ np.linalg.pinv(towards) @ mean
    excess = np.einsum("sc,scd,sd->", mean - model, precision, mean - model) / mean.size
    expected = model + (mean - model) * (1 - 1 / max(excess, 1.0))
    filters = np.linalg.solve(noises.sum(axis=0), expected[..., None])[..., 0]
    information = np.sum(filters * expected, axis=1) + 1e-12
    differences = np.sum(filters * (right - left), axis=1) / information
    return {
        places[index].number: (float(difference), float(each**-0.5))
        for index, difference, each in zip(
            np.flatnonzero(both), differences, information, strict=True
        )
    }


def _test(fits: TurnFits, towards: Floats, inside: Flags, flips: Floats) -> tuple[float, int]:
    """A region's p value, and the index of its likeliest latency.

    The latencies are weighted by the rest of the field, whose noise is independent of the region's.
    """
    prior = np.zeros(len(fits.latencies_ms))
    if not inside.all():
        elsewhere = softmax(_evidence(fits, towards, ~inside, flips[:1])[0])
        prior = np.log(elsewhere + Pooled.own_latency_odds / len(elsewhere))
    evidence = _evidence(fits, towards, inside, flips) + prior.astype(np.float32)
    totals = np.log(np.exp(evidence - (top := evidence.max(axis=1))[:, None]).sum(axis=1)) + top
    return float(np.mean(totals >= totals[0] - 1e-4)), int(np.argmax(evidence[0]))


def _evidence(fits: TurnFits, towards: Floats, inside: Flags, flips: Floats) -> Floats:
    """(n_flips, n_latencies), the log likelihood ratio of a response, less a constant.

    The prior is Gaussian. Its mean is positive for the lower field in the first channel.
    """
    weights, design = fits.weights[inside], towards[inside]
    white = fits.uv[inside] @ np.linalg.inv(np.linalg.cholesky(fits.covariance_uv2)).T
    posterior = design.T * weights @ design + np.eye(2) * weights.sum() / Pooled.prior_snr2
    filters = np.linalg.solve(np.linalg.cholesky(posterior), design.T * weights)
    shares, noise_uv = _mean_of(fits, towards, inside)
    usual_z = flips @ (shares[:, None] * fits.uv[..., 0] / noise_uv).astype(np.float32)
    parts = np.einsum("kt,tlc->tlkc", filters, white).reshape(*white.shape[:2], -1)
    free_z = np.tensordot(flips[:, inside], parts.astype(np.float32), 1)
    return Pooled.prior_z * usual_z + np.einsum("flk,flk->fl", free_z, free_z) / 2


def _mean_of(fits: TurnFits, towards: Floats, inside: Flags) -> tuple[Floats, float]:
    """Each turn's share in a region's mean, upper field inverted, and the SE of its size."""
    weights = fits.weights * inside
    noise_uv = float(np.sqrt(fits.covariance_uv2[0, 0] / weights.sum()))
    return np.where(towards[:, 1] > 0, -weights, weights) / weights.sum(), noise_uv


def _holm(p_values: Sequence[float]) -> Floats:
    """Holm's adjustment, but never so mild that a region needs less evidence than a sector."""
    order, least = np.argsort(p_values), Pooled.region_significance / Detection.significance
    factors = np.maximum(np.arange(len(order), 0, -1), least)
    adjusted = np.maximum.accumulate(np.sort(p_values) * factors)
    return np.minimum(adjusted, 1.0)[np.argsort(order)]


def _finest_level(regions: Sequence[Region], sectors: Sequence[SectorResult]) -> Level | None:
    found: dict[Level, list[bool]] = {}
    for region in regions:
        found.setdefault(region.level, []).append(region.verdict == "present")
    found["sector"] = [sector.response_present and found["eye"][0] for sector in sectors]
    return next(
        (level for level in reversed(found) if 2 * sum(found[level]) >= max(1, len(found[level]))),
        None,
    )
