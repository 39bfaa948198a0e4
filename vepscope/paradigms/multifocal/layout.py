"""Where sectors stand in a drawn map, and their colours, for the panel and the report alike.

Rings are drawn equally wide, or the central traces would hide each other. The map's radius is 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.multifocal.clusters import LEVELS_SD
from realtime.multifocal.results import Field, Place, PlotName

MAX_SNR = 4.0
MAX_LOG_RATIO, MAX_DELAY_MS = 0.6, 20.0
_SCALES_UV = (0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0)
_N_RINGS = 6


@dataclass(frozen=True)
class Cell:
    """`outline` is (n, 2), x to the right and y up. A trace fits in `width` around `centre`."""

    outline: Floats
    centre: tuple[float, float]
    width: float

    def trace(self, wave_uv: Floats, scale_uv: float) -> tuple[Floats, Floats]:
        """`scale_uv` is drawn half as high as the trace is wide."""
        across = np.linspace(-0.5, 0.5, len(wave_uv))
        up = np.clip(wave_uv / scale_uv / 2, -1, 1)
        return self.centre[0] + self.width * across, self.centre[1] + self.width * up


def cells(places: Sequence[Place]) -> dict[int, Cell]:
    # Twelve wedges need more room at the centre than four.
    hole = 1.3 if any(place.ring == 1 and place.inner_deg > 0 for place in places) else 0.0
    radius = hole + _N_RINGS
    found = {}
    for place in places:
        turns = np.radians(np.linspace(place.start_deg, place.stop_deg, 9))
        arc = np.column_stack([np.cos(turns), np.sin(turns)]) / radius
        outer = hole + place.ring
        x, y = arc[4] * max(outer - 0.5, 0.62)
        outline = np.vstack([arc * outer, arc[::-1] * (outer - 1)])
        found[place.number] = Cell(outline, (float(x), float(y)), 0.8 / radius)
    return found


def trace_scale_uv(field: Field) -> float:
    """One scale for both eyes, near the size of a typical trace."""
    peaks_uv = [np.abs(s.waveform_uv).max() for eye in field.eyes for s in eye.sectors]
    large_uv = np.percentile(peaks_uv, 40) if peaks_uv else 1.0
    return next((uv for uv in _SCALES_UV if uv >= large_uv), _SCALES_UV[-1])


def snr_share(snr: float) -> float:
    """From 0 for noise alone to 1, on a logarithmic scale."""
    return float(np.clip(np.log(max(snr, 1.0)) / np.log(MAX_SNR), 0, 1))


def quadrant_shares(field: Field, eye: str) -> dict[int, float] | None:
    """By sector, 1 if its quadrant responds and 0 if not. Undecided quadrants are left out.

    None where single sectors are resolved, so that their own SNRs can be shown.
    """
    if not (pooled := field.pooled_of(eye)) or pooled.finest_level == "sector":
        return None
    decided = (r for r in pooled.regions if r.level == "quadrant" and r.verdict != "inconclusive")
    return {n: float(region.verdict == "present") for region in decided for n in region.sectors}


def level(distance_sd: float) -> int:
    """0 within the norms, 1 past the 5% level, 2 past the 1% level."""
    return sum(abs(distance_sd) >= limit for limit in LEVELS_SD)


def against_fellow(field: Field, plot: PlotName, eye: str) -> dict[int, float]:
    """The plot `ratio` or `delay`, signed so that negative means `eye` is smaller or later."""
    return {n: sd if eye == "right" else -sd for n, sd in field.plots.get(plot, {}).items()}


def sides(eye: str) -> tuple[str, str]:
    """The anatomical names of the map's left and right halves."""
    nasal, temporal = Message("nasal"), Message("temporal")
    return (nasal, temporal) if eye == "right" else (temporal, nasal)
