"""One eye by itself against the norms: the pattern of its sizes, its height, and its latency."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from realtime.multifocal.clusters import are_neighbours
from realtime.multifocal.norms import (
    FieldNorms,
    Spread,
    general_height,
    sector_latencies_ms,
    sector_powers,
    signed_root,
)
from realtime.multifocal.pooling import Allowance, Deviations
from realtime.multifocal.results import EyeField, Place
from realtime.parameters.multifocal import Norms


def size_deviations(eye: EyeField, norms: FieldNorms, places: Sequence[Place]) -> Deviations:
    """As shares of the eye's own typical size, like perimetry's pattern deviation."""
    numbers, powers, errors = sector_powers(eye, norms)
    if not numbers:
        return Deviations({}, Allowance(0))
    sizes, errors = signed_root(powers), Norms.size_se_factor * np.sqrt(errors)
    typical = max(np.mean(sizes[sizes >= np.median(sizes)]) / Norms.upper_half_ratio, errors.mean())
    shares = dict(zip(numbers, sizes / typical - 1, strict=True))
    steps = [
        shares[a.number] - shares[b.number]
        for a, b in combinations([place for place in places if place.number in shares], 2)
        if abs(a.ring - b.ring) <= 1 and are_neighbours(a, b)
    ]
    own = np.sqrt(np.mean(np.square(steps)) / 2) if steps else 0.0
    folding = np.maximum([np.log(10) * norms.size[n].sd for n in numbers], Norms.min_scatter_share)
    sds = np.maximum(np.hypot(folding, errors / typical), own)
    sectors = {n: (shares[n], float(sd)) for n, sd in zip(numbers, sds, strict=True)}
    return Deviations(sectors, Allowance(*Norms.size_allowance))


def size_overall(
    eye: EyeField, norms: FieldNorms, without: Sequence[int] = ()
) -> tuple[float, float] | None:
    """log10 of the eye's size over the norms', and its SD in health."""
    numbers, powers, errors = sector_powers(eye, norms)
    kept = ~np.isin(numbers, without)
    if not kept.any():
        return None
    usual = norms.height or Spread(0.0, norms.height_sd)
    height, error = general_height(powers[kept], errors[kept])
    sampling = Norms.sampling_sd * np.sqrt(1 / kept.sum() - 1 / len(kept))
    return height - usual.mean, float(np.sqrt(usual.sd**2 + error**2 + sampling**2))


def latency_deviations(eye: EyeField, norms: FieldNorms) -> Deviations:
    """In ms. Negative means later. Empty if the norms hold no latencies."""
    if norms.latency is None:
        return Deviations({}, Allowance(0))
    sectors = {
        number: (norms.latency.mean + usual.mean - at_ms, float(np.hypot(usual.sd, se_ms)))
        for number, (at_ms, se_ms) in sector_latencies_ms(eye, np.array(norms.template)).items()
        if (usual := norms.latency_ms.get(number))
    }
    return Deviations(sectors, Allowance(norms.latency.sd, *Norms.latency_allowance_ms))
