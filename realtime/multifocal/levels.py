"""The regions over which a sequential test is pooled, and those that a length can resolve."""

from collections.abc import Sequence

import numpy as np

from acquisition.types import Floats
from realtime.multifocal.results import Level, Place
from realtime.overlap.record import Flags
from realtime.parameters.multifocal import Pooled


def directions(places: Sequence[Place]) -> Floats:
    """(n_places, 2), each sector's unit vector from fixation: to the right, and up."""
    angles = np.radians([(place.start_deg + place.stop_deg) / 2 for place in places])
    return np.column_stack([np.cos(angles), np.sin(angles)])


def regions_of(places: Sequence[Place]) -> list[tuple[str, Level, Flags]]:
    """The name, level and places of each region that was shown. The whole field comes first."""
    right, upper = (directions(places) > 0).T
    rings = np.array([place.ring for place in places])
    rows, sides = {"upper": upper, "lower": ~upper}, {"left": ~right, "right": right}
    levels: dict[Level, dict[str, Flags]] = {
        "eye": {"whole": rings > 0},
        "half": rows | sides,
        "quadrant": {f"{a}-{b}": rows[a] & sides[b] for a in rows for b in sides},
        "ring": {f"ring-{ring}": rings == ring for ring in np.unique(rings)},
    }
    return [
        (name, level, inside)
        for level, regions in levels.items()
        for name, inside in regions.items()
        if inside.any()
    ]


def resolvable(places: Sequence[Place], sector_s: float) -> dict[Level, bool]:
    """Whether most regions of each level should respond in a healthy eye, from coarse to fine.

    `sector_s` is the time for which each sector is shown to one eye.
    """
    regions = regions_of(places)
    counts = {
        level: np.median([inside.sum() for _, its, inside in regions if its == level])
        for _, level, _ in regions
    }
    found = {level: bool(n * sector_s >= Pooled.region_needs_s) for level, n in counts.items()}
    found["sector"] = sector_s >= Pooled.sector_needs_s
    return found if len(places) * sector_s >= Pooled.eye_needs_s else dict.fromkeys(found, False)
