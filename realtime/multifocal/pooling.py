"""Pool sectors' deviations over regions of the field, with one false-alarm rate for the map.

The regions are every band of rings over every span of angles within the upper or the lower field:
arcs along the nerve-fibre bundles, wedges, quadrants and halves. Each has the score test of a shift
in its sectors, and the largest score is judged against its own Monte Carlo distribution.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import ndtri

from acquisition.types import Floats
from realtime.multifocal.clusters import hemifield
from realtime.multifocal.results import Place
from realtime.overlap.record import Flags
from realtime.parameters.multifocal import Regions


@dataclass(frozen=True)
class Allowance:
    """Correlated variation of healthy sectors, as SDs in the units of the deviations.

    Attributes
    ----------
    whole : all sectors alike.
    half : the left half against the right, and the upper against the lower.
    patch : smoothly, over about one ring and one wedge.
    """

    whole: float
    half: float = 0.0
    patch: float = 0.0

    def covariance(self, places: Sequence[Place]) -> Floats:
        angles = np.radians([(place.start_deg + place.stop_deg) / 2 for place in places])
        rings = np.array([place.ring for place in places])
        halves = np.sign([np.cos(angles), np.sin(angles)])
        apart = np.subtract.outer(rings, rings) ** 2
        chords2 = 2 - 2 * np.cos(np.subtract.outer(angles, angles))
        apart = apart + chords2 / np.radians(Regions.patch_deg) ** 2
        return self.whole**2 + self.half**2 * halves.T @ halves + self.patch**2 * np.exp(-apart / 2)


@dataclass(frozen=True)
class Deviations:
    """By sector number, each one's `(deviation, its own SD)`."""

    sectors: Mapping[int, tuple[float, float]]
    allowance: Allowance

    def in_sds(self) -> dict[int, float]:
        each = self.allowance
        shared = each.whole**2 + 2 * each.half**2 + each.patch**2
        return {n: float(x / np.sqrt(sd**2 + shared)) for n, (x, sd) in self.sectors.items()}

    def overall(self, without: Sequence[int] = ()) -> tuple[float, float] | None:
        """The weighted mean, and its SD in health."""
        pairs = [pair for number, pair in self.sectors.items() if number not in without]
        if not pairs:
            return None
        values, sds = np.array(pairs).T
        sd = np.hypot(np.sum(sds**-2.0) ** -0.5, self.allowance.whole)
        return float(np.average(values, weights=sds**-2.0)), float(sd)

    def regions(
        self,
        places: Sequence[Place],
        false_rate: float,
        signs: Sequence[int],
        clip_sd: float = Regions.size_clip_sd,
    ) -> dict[int, list[int]]:
        """For each of `signs`, the sectors of the regions that deviate that way.

        `false_rate` is for the whole map. Values are winsorised `clip_sd` SDs from their median.
        """
        found: dict[int, list[int]] = {sign: [] for sign in signs}
        known = [place for place in places if place.number in self.sectors]
        if len(known) < 2:
            return found
        values, sds = np.array([self.sectors[place.number] for place in known]).T
        covariance = np.diag(sds**2) + self.allowance.covariance(known)
        masks = _regions(tuple(places))[:, [place.number in self.sectors for place in places]]
        left = np.ones(len(known), bool)
        while left.sum() >= 2:
            raw, sd = values[left], sds[left]
            middle = np.median(raw)
            clipped = middle + np.clip(raw - middle, -clip_sd * sd, clip_sd * sd)
            remaining = covariance[np.ix_(left, left)]
            best = _strongest(masks[:, left], clipped, remaining, sd, false_rate, signs)
            if best is None:
                break
            inside = np.flatnonzero(left)[best[1]]
            found[best[0]] += [known[index].number for index in inside]
            left[inside] = False
        return found


def with_diffuse_shift(
    marked: Mapping[int, list[int]],
    places: Sequence[Place],
    overall: Callable[[Sequence[int]], tuple[float, float] | None],
    false_rate: float,
) -> dict[int, list[int]]:
    """Add all the other sectors to the `marked` regions, if their mean deviates that way too.

    `overall` gives the mean and its SD without the sectors that it is given.
    """
    done = [number for numbers in marked.values() for number in numbers]
    others = [place.number for place in places if place.number not in done]
    mean, sd = overall(done) or (0.0, 1.0)
    limit = -ndtri(false_rate / len(marked))
    return {sign: own + others if sign * mean / sd > limit else own for sign, own in marked.items()}


def _strongest(
    masks: Floats,
    values: Floats,
    covariance: Floats,
    sds: Floats,
    false_rate: float,
    signs: Sequence[int],
) -> tuple[int, Flags] | None:
    masks = masks[masks.sum(axis=1) >= 2]
    if not len(masks):
        return None

    def scaled(weights: Floats) -> Floats:
        return weights / np.sqrt(np.sum(weights @ covariance * weights, axis=1, keepdims=True))

    tests = scaled(np.linalg.solve(covariance, masks.T).T)
    scores, raw = tests @ values, scaled(masks / sds**2) @ values
    scores = np.array([np.where(s * raw >= Regions.min_raw_z, s * scores, 0) for s in signs])
    side, region = np.unravel_index(np.argmax(scores), scores.shape)
    if (score := scores[side, region]) < Regions.simulated_z[0]:
        return None
    if score < Regions.simulated_z[1]:
        draws = np.random.default_rng(0).standard_normal((Regions.n_draws, len(values)), np.float32)
        chance = draws @ (tests @ np.linalg.cholesky(covariance)).T.astype(np.float32)
        beyond = np.mean(chance.max(axis=1) >= score) + np.mean(chance.min(axis=1) <= -score)
        if beyond * len(signs) / 2 > false_rate:
            return None
    return signs[int(side)], masks[region] > 0


@cache
def _regions(places: tuple[Place, ...]) -> Floats:
    """(n_regions, n_places), 1 inside."""
    rings = np.array([place.ring for place in places])
    starts, stops = np.array([(place.start_deg, place.stop_deg) for place in places]).T
    middles, upper = (starts + stops) / 2, np.array([hemifield(p) == "upper" for p in places])
    masks = [
        half & (rings >= inner) & (rings <= outer) & (middles >= first) & (middles <= last)
        for half in (upper, ~upper)
        for inner, outer in combinations_with_replacement(np.unique(rings), 2)
        for first in np.unique(starts[half])
        for last in np.unique(stops[half])
    ]
    return np.unique(masks, axis=0).astype(float)
