"""What is locked to the stimulus but is no response: too early, too sharp, or the same everywhere.

The band-pass smears a spike or a step into something like a VEP, so these are sought in the
unfiltered average. Each must show in the even and in the odd sweeps, as one loud sweep does not.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from acquisition.types import Floats
from realtime.average import Average
from realtime.filters import MAINS_HZ, power_gain
from realtime.reading.humps import Hump, find_humps
from realtime.reading.survey import Survey
from realtime.results import Peak
from realtime.settings import Settings

# The cortex has not begun to respond by the first time, and has no main peak by the second, nor
# the wave before it by the third.
_EARLY_MS, _BEFORE_PEAKS_MS, _BEFORE_TROUGHS_MS = 25.0, 56.0, 38.0
_LAST_EDGE_MS = 400.0
_FOUND_Z, _FITTED_Z, _EARLY_WAVE_Z = 6.0, 4.0, 5.0
_LEAST_UV = 1.0
_MAX_ATOMS = 8
_SPIKE_WIDTHS_MS = (0.5, 2.0, 4.0)
_DECAYS_MS = np.geomspace(5, 1000, 32)
_USUAL_DECAY_MS = 60.0
_CURVATURE_LAG_MS = 4.0
# An edge climbs in the first time, and has this many times the slope that lies the others away.
_EDGE_MS, _FLAT_MS, _EDGE_RATIO = 12.0, (20.0, 40.0), 4.0
# A hump is believed if its height is this share of an edge that is near, or of one that is far.
_NEAR_EDGE_MS, _NEAR_SHARE, _FAR_SHARE = 70.0, 0.8, 0.3
_ALIKE_SHARE, _MIN_ALIKE = 0.05, 3
_SLOW_UV, _SLOW_RATIO = 12.0, 2.0
_LONGEST_PERIOD_MS = 3000.0


@dataclass(frozen=True)
class Crosstalk:
    """
    Attributes
    ----------
    filtered_uv : (n_channels, n_times), the spikes and steps around the trigger as the band-pass
        leaves them. None if there are none.
    time_ms, sizes_uv : when the largest comes, and its size in each channel.
    unfiltered_uv : (2, n_channels, n_times), the even and the odd average without them.
    """

    unfiltered_uv: Floats
    filtered_uv: Floats | None = None
    time_ms: float = 0.0
    sizes_uv: Floats | None = None

    def shows_in(self, channel: int) -> bool:
        return self.sizes_uv is not None and self.sizes_uv[channel] >= _LEAST_UV


@dataclass(frozen=True)
class Edge:
    """A step or a wave that no cortex makes, and that cannot be taken out."""

    time_ms: float
    size_uv: float


def survives(edges: list[Edge], hump: Hump) -> bool:
    """Whether this hump is more than the filter could have made out of any of the edges."""
    return not any(
        hump.height
        < edge.size_uv
        * (_NEAR_SHARE if abs(hump.time_ms - edge.time_ms) < _NEAR_EDGE_MS else _FAR_SHARE)
        for edge in edges
    )


def find_crosstalk(average: Average, settings: Settings) -> Crosstalk:
    """Fit spikes, decaying steps and the light sensor's own signal, by matching pursuit."""
    halves = average.unfiltered / (average.unfiltered_weights[..., None] + 1e-300)
    halves -= halves[..., :1]
    times_ms = settings.times_ms
    grid = _grid(float(times_ms[0]), round(float(times_ms[1] - times_ms[0]), 9), len(times_ms))
    atoms = grid.atoms
    if average.light.any():
        light = (average.light - average.light[0]) @ grid.curvature
        atoms = np.vstack([atoms, light / (np.linalg.norm(light) + 1e-300)])
    curved = halves @ grid.curvature
    noise = _robust_sd(curved[0] + curved[1]) / 2
    z = _in_both(curved @ atoms.T) / (grid.noise_gain * noise[:, None])
    channel = int(np.argmax(z.max(axis=1)))
    if z[channel].max() < _FOUND_Z or not settings.times_ms[0] < 0:
        return Crosstalk(halves)

    target, chosen = curved[:, channel].mean(axis=0), [int(np.argmax(z[channel]))]
    while len(chosen) < _MAX_ATOMS:
        fitted = np.linalg.lstsq(atoms[chosen].T, target, rcond=None)[0] @ atoms[chosen]
        scores = np.abs(atoms @ (target - fitted))
        if scores.max() < _FITTED_Z * grid.noise_gain * noise[channel]:
            break
        chosen.append(int(np.argmax(scores)))

    # Each sweep holds its neighbours' artefacts too, so the model repeats as the stimuli do.
    step_ms = float(times_ms[1] - times_ms[0])
    period_ms = min(1000 * average.interval / settings.sfreq_hz, _LONGEST_PERIOD_MS)
    n_period = max(8, round(period_ms / step_ms))
    inside = np.arange(len(times_ms)) % n_period
    slopes = halves.mean(axis=0) @ grid.slope
    fits = []
    has_step = any(index < len(grid.places) and not grid.places[index][1] for index in chosen)
    for decay_ms in _DECAYS_MS if has_step else _DECAYS_MS[:1]:
        waves = np.array([_cycle(grid, i, average.light, n_period, decay_ms) for i in chosen])
        design = waves[:, inside] @ grid.slope
        sizes = np.linalg.lstsq(design.T, slopes.T, rcond=1e-6)[0].T
        fits.append((np.sum((slopes - sizes @ design)[channel] ** 2), sizes @ waves))
    cycle_uv = min(fits, key=lambda fit: fit[0])[1]
    sizes_uv = np.ptp(cycle_uv, axis=1)
    if sizes_uv.max() < _LEAST_UV:
        return Crosstalk(halves)
    freqs_hz = np.fft.rfftfreq(n_period, step_ms / 1000)
    gain = power_gain(freqs_hz, settings.sfreq_hz, settings.band_hz, ())
    filtered_uv = np.fft.irfft(np.fft.rfft(cycle_uv) * gain, n_period)[:, inside]
    filtered_uv -= filtered_uv.mean(axis=1, keepdims=True)
    first = chosen[0]
    time_ms = float(times_ms[grid.places[first][0]]) if first < len(grid.places) else 0.0
    return Crosstalk(halves - cycle_uv[:, inside], filtered_uv, time_ms, sizes_uv)


def find_edges(halves_uv: Floats, times_ms: Floats) -> list[list[Edge]]:
    """For each channel of (2, n_channels, n_times), its sharp steps where a response may lie.

    A response's flank has another flank close by. A step has level ground on both sides.
    """
    step_ms = round(float(times_ms[1] - times_ms[0]), 9)
    grid = _grid(float(times_ms[0]), step_ms, len(times_ms))
    lag = max(1, round(_EDGE_MS / step_ms))
    near, far = (max(lag + 1, round(ms / step_ms)) for ms in _FLAT_MS)
    climbs = halves_uv @ grid.climb
    both, whole = _in_both(climbs), np.abs(climbs[0] + climbs[1]) / 2
    middles_ms = times_ms[:-lag] + lag * step_ms / 2
    steep = both > np.maximum(_FOUND_Z * _robust_sd(whole), _LEAST_UV)[:, None]
    steep[:, 1:-1] &= (whole[:, 1:-1] >= whole[:, :-2]) & (whole[:, 1:-1] > whole[:, 2:])
    steep &= (middles_ms > _EARLY_MS) & (middles_ms < min(_LAST_EDGE_MS, times_ms[-1] - 40))
    edges: list[list[Edge]] = [[] for _ in whole]
    for channel, at in np.argwhere(steep).tolist():
        row = whole[channel].tolist()
        beside = row[max(0, at - far) : max(0, at - near + 1)] + row[at + near : at + far + 1]
        if row[at] > _EDGE_RATIO * max(beside):
            size_uv = max(row[at], sum(row[max(0, at - lag) : at + lag + 1 : lag]))
            edges[channel].append(Edge(float(middles_ms[at]), size_uv))
    return edges


def find_early_wave(survey: Survey, row: int) -> Edge | None:
    """A smooth wave before any peak of the cortex, that is larger than all that follows it."""
    times_ms, wave_uv, main_sign = survey.axis.times_ms, survey.waves_uv[row], survey.response.sign
    later = (times_ms > _BEFORE_PEAKS_MS + 10) & (times_ms < 320)
    early = (times_ms > -10) & (times_ms <= _BEFORE_PEAKS_MS)
    if not later.any() or np.abs(wave_uv[early]).max() < 0.5 * np.ptp(wave_uv[later]):
        return None
    humps = [
        hump
        for sign, last_ms in ((main_sign, _BEFORE_PEAKS_MS), (-main_sign, _BEFORE_TROUGHS_MS))
        for hump in find_humps(times_ms, sign * wave_uv, survey.error(row), (-10, last_ms))
        if hump.z >= _EARLY_WAVE_Z and hump.level > np.abs(wave_uv[later]).max()
    ]
    largest = max(humps, key=lambda hump: hump.height, default=None)
    return largest and Edge(largest.time_ms, 1.5 * largest.height)


def find_slow_wave(times_ms: Floats, wave_uv: Floats, main: Peak) -> Edge | None:
    """A wave far from the main peak that is several times its size."""
    far = np.flatnonzero(np.abs(times_ms - main.latency_ms) > _NEAR_EDGE_MS)
    at = far[np.argmax(np.abs(wave_uv[far]))]
    size_uv = float(np.abs(wave_uv[at]))
    dwarfs = size_uv > max(_SLOW_UV, _SLOW_RATIO * main.amplitude_uv)
    return Edge(float(times_ms[at]), size_uv) if dwarfs else None


def is_alike_everywhere(survey: Survey, n_channels: int, channel: int) -> bool:
    """Whether all channels hold one wave at one size, as they do from their common reference."""
    working = survey.n_parts[:n_channels] > 0
    mean = survey.mean[:n_channels][working]
    if len(mean) < _MIN_ALIKE:
        return False
    own = survey.mean[channel]
    apart = np.sum(np.abs(mean - own) ** 2, axis=1)
    # Copies of one channel prove nothing.
    distinct = np.count_nonzero(apart > 1e-3 * survey.variance[channel].sum()) + 1
    return bool(distinct >= _MIN_ALIKE and apart.max() < (_ALIKE_SHARE * np.linalg.norm(own)) ** 2)


@dataclass(frozen=True)
class _Grid:
    """
    Attributes
    ----------
    slope, curvature, climb : matrices that take differences of a sweep, free of mains.
    places : each atom's sample, and its width in ms, which is 0 for a step.
    atoms : (n_atoms, n_curvatures), of unit length.
    noise_gain : how much more noise a match with an atom has than one curvature.
    """

    step_ms: float
    slope: Floats
    curvature: Floats
    climb: Floats
    places: list[tuple[int, float]]
    atoms: Floats
    noise_gain: float = 1.4


@lru_cache(maxsize=8)
def _grid(first_ms: float, step_ms: float, n_times: int) -> _Grid:
    times_ms, identity = first_ms + step_ms * np.arange(n_times), np.eye(n_times)
    lag, edge = (max(1, round(ms / step_ms)) for ms in (_CURVATURE_LAG_MS, _EDGE_MS))
    slope, climb = (identity[:, n:] - identity[:, :-n] for n in (lag, edge))
    curvature = _without_mains(slope[:, lag:] - slope[:, :-lag], step_ms)
    early = np.flatnonzero((times_ms <= _EARLY_MS) & (times_ms >= first_ms + 4 * lag * step_ms))
    places = [(int(at), width_ms) for at in early for width_ms in (0.0, *_SPIKE_WIDTHS_MS)]
    waves = [_atom(times_ms - times_ms[at], width_ms, _USUAL_DECAY_MS) for at, width_ms in places]
    atoms = np.array(waves or [np.zeros(n_times)]) @ curvature
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True) + 1e-300
    slopes = _without_mains(slope, step_ms), curvature, _without_mains(climb, step_ms)
    return _Grid(step_ms, *slopes, places, atoms)


def _without_mains(operator: Floats, step_ms: float) -> Floats:
    """Also takes out a drift, and mains with its harmonics, whose size and phase may wander."""
    time_s = np.arange(operator.shape[1]) * step_ms / 1000
    lines_hz = np.outer(MAINS_HZ, (1, 2, 3)).ravel()
    # A line that the sampling folds to where the response lies is left alone.
    folded_hz = np.abs(lines_hz - np.round(lines_hz * step_ms / 1000) * 1000 / step_ms)
    phases = 2 * np.pi * np.outer(time_s, lines_hz[folded_hz > 35])
    hum = np.hstack([np.cos(phases), np.sin(phases)])
    nuisance = np.column_stack([np.ones_like(time_s), hum, hum * time_s[:, None]])
    return operator - operator @ nuisance @ np.linalg.pinv(nuisance, rcond=1e-6)


def _atom(since_ms: Floats, width_ms: float, decay_ms: float) -> Floats:
    if width_ms:
        return np.exp(-0.5 * np.minimum((since_ms / width_ms) ** 2, 100))
    return (since_ms >= 0) * np.exp(-np.abs(since_ms) / decay_ms)


def _cycle(grid: _Grid, index: int, light: Floats, n_period: int, decay_ms: float) -> Floats:
    """One period of an atom, from the sweep's first sample. The last atom is the light."""
    if index == len(grid.places):
        wave = (light - light[0]) / np.ptp(light)
        return np.interp(
            np.arange(n_period), [*range(len(wave)), max(n_period, len(wave))], [*wave, 0]
        )
    at, width_ms = grid.places[index]
    lead = n_period // 2 if width_ms else 0
    return _atom(
        ((np.arange(n_period) - at + lead) % n_period - lead) * grid.step_ms, width_ms, decay_ms
    )


def _in_both(halves: Floats) -> Floats:
    """The size of two halves' mean, held to 1.5 times the smaller. 0 if their signs differ."""
    smaller = np.minimum(np.abs(halves[0]), np.abs(halves[1])) * (halves[0] * halves[1] > 0)
    return np.minimum(np.abs(halves[0] + halves[1]) / 2, 1.5 * smaller)


def _robust_sd(rows: Floats) -> Floats:
    middle = rows.shape[1] // 2
    return 1.4826 * np.partition(np.abs(rows), middle, axis=1)[:, middle] + 1e-6
