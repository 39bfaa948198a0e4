"""Groups of neighbouring sectors."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Literal

from realtime.multifocal.results import Place
from realtime.parameters.signal import Limits

LEVELS_SD = (Limits.z95, Limits.z99)


def hemifield(place: Place) -> Literal["upper", "lower"]:
    return "upper" if place.stop_deg <= 180 else "lower"


def are_neighbours(a: Place, b: Place) -> bool:
    """Whether they share an edge within one hemifield."""
    shared_deg = min(a.stop_deg, b.stop_deg) - max(a.start_deg, b.start_deg)
    if hemifield(a) != hemifield(b):
        return False
    return abs(shared_deg) < 1e-6 if a.ring == b.ring else abs(a.ring - b.ring) == 1 < shared_deg


def connected(places: Sequence[Place], numbers: Sequence[int]) -> list[list[Place]]:
    """Those sectors, in groups that share edges within a hemifield."""
    left, groups = [place for place in places if place.number in numbers], []
    while left:
        group = [left.pop(0)]
        for member in group:
            group += [place for place in left if are_neighbours(member, place)]
            left = [place for place in left if place not in group]
        groups.append(sorted(group, key=lambda place: place.number))
    return groups


def find_clusters(
    places: Sequence[Place], deficits_sd: Mapping[int, float]
) -> Iterator[list[Place]]:
    """The classic rule, for a program that wants it on `plots`. vepscope itself uses `pooling`.

    Two neighbours at the 1% level, or three at the 5% level with one of them at 1%.
    """
    for group in connected(places, [n for n, sd in deficits_sd.items() if sd >= LEVELS_SD[0]]):
        deep = [place for place in group if deficits_sd[place.number] >= LEVELS_SD[1]]
        if (len(group) >= 3 and deep) or any(are_neighbours(*two) for two in combinations(deep, 2)):
            yield group
