"""Stimulus-locked artefacts: waves that are too early, too sharp, or alike in all channels.

The band-pass smears a spike or a step into something like a VEP, so these are sought in the
unfiltered average. Each must show in both the even and the odd sweeps, which excludes one-offs.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from acquisition.types import Floats
from realtime.average import Average
from realtime.filters import MAINS_HZ, power_gain
from realtime.parameters.reading import Artefact, Pursuit
from realtime.parameters.signal import Limits
from realtime.reading.humps import LocalMaximum, find_local_maxima
from realtime.reading.survey import Survey
from realtime.results import Peak
from realtime.settings import Settings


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


@dataclass(frozen=True)
class Edge:
    """A step or a wave that is not cortical, and that is not subtracted."""

    time_ms: float
    size_uv: float


def exceeds_edges(edges: list[Edge], maximum: LocalMaximum) -> bool:
    """Whether `maximum` is higher than the band-pass's ringing from each of the `edges`."""
    for edge in edges:
        is_near = abs(maximum.time_ms - edge.time_ms) < Artefact.near_ms
        share = Artefact.near_share if is_near else Artefact.far_share
        if maximum.height_uv < share * edge.size_uv:
            return False
    return True


def find_crosstalk(average: Average, settings: Settings) -> Crosstalk:
    """Fit spikes, decaying steps and the light sensor's own signal, by matching pursuit."""
    halves = average.unfiltered / (average.unfiltered_weights[..., None] + 1e-300)
    halves -= halves[..., :1]
    times_ms = settings.times_ms - (settings.period_ms or 0)  # Seen from a train's next stimulus.
    step_ms = float(times_ms[1] - times_ms[0])
    grid = _grid(float(times_ms[0]), round(step_ms, 9), len(times_ms))
    atoms = grid.atoms
    if average.light.any():
        light = (average.light - average.light[0]) @ grid.curvature
        atoms = np.vstack([atoms, light / (np.linalg.norm(light) + 1e-300)])
    curved = halves @ grid.curvature
    noise = _robust_sd(curved[0] + curved[1]) / 2
    z = _in_both(curved @ atoms.T) / (Pursuit.noise_gain * noise[:, None])
    channel = int(np.argmax(z.max(axis=1)))
    if z[channel].max() < Pursuit.first_z or not times_ms[0] < 0:
        return Crosstalk(halves)

    target, chosen = curved[:, channel].mean(axis=0), [int(np.argmax(z[channel]))]
    while len(chosen) < Pursuit.max_atoms:
        fitted = np.linalg.lstsq(atoms[chosen].T, target, rcond=None)[0] @ atoms[chosen]
        scores = np.abs(atoms @ (target - fitted))
        if scores.max() < Pursuit.next_z * Pursuit.noise_gain * noise[channel]:
            break
        chosen.append(int(np.argmax(scores)))

    # Each sweep holds its neighbours' artefacts too, so the model repeats as the stimuli do.
    period_ms = min(1000 * average.interval / settings.sfreq_hz, Pursuit.max_period_ms)
    n_period = max(8, round(period_ms / step_ms))
    inside = np.arange(len(times_ms)) % n_period
    slopes = halves.mean(axis=0) @ grid.slope
    fits = []
    has_step = any(index < len(grid.places) and not grid.places[index][1] for index in chosen)
    for decay_ms in np.geomspace(*Pursuit.decays_ms)[: None if has_step else 1]:
        waves = np.array([_cycle(grid, i, average.light, n_period, decay_ms) for i in chosen])
        design = waves[:, inside] @ grid.slope
        sizes = np.linalg.lstsq(design.T, slopes.T, rcond=1e-6)[0].T
        fits.append((np.sum((slopes - sizes @ design)[channel] ** 2), sizes @ waves))
    cycle_uv = min(fits, key=lambda fit: fit[0])[1]
    sizes_uv = np.ptp(cycle_uv, axis=1)
    if sizes_uv.max() < Artefact.min_uv:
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

    Unlike the flank of a wave, a step is flat on both sides.
    """
    step_ms = round(float(times_ms[1] - times_ms[0]), 9)
    grid = _grid(float(times_ms[0]), step_ms, len(times_ms))
    lag = max(1, round(Artefact.step_rise_ms / step_ms))
    near, far = (max(lag + 1, round(ms / step_ms)) for ms in Artefact.step_flat_ms)
    climbs = halves_uv @ grid.climb
    both, whole = _in_both(climbs), np.abs(climbs[0] + climbs[1]) / 2
    middles_ms = times_ms[:-lag] + lag * step_ms / 2
    steep = both > np.maximum(Artefact.step_z * _robust_sd(whole), Artefact.min_uv)[:, None]
    steep[:, 1:-1] &= (whole[:, 1:-1] >= whole[:, :-2]) & (whole[:, 1:-1] > whole[:, 2:])
    last_ms = min(Artefact.last_step_ms, times_ms[-1] - Artefact.step_flat_ms[1])
    steep &= (middles_ms > Pursuit.cortical_onset_ms) & (middles_ms < last_ms)
    edges: list[list[Edge]] = [[] for _ in whole]
    for channel, at in np.argwhere(steep).tolist():
        row = whole[channel].tolist()
        beside = row[max(0, at - far) : max(0, at - near + 1)] + row[at + near : at + far + 1]
        if row[at] > Artefact.step_ratio * max(beside):
            size_uv = max(row[at], sum(row[max(0, at - lag) : at + lag + 1 : lag]))
            edges[channel].append(Edge(float(middles_ms[at]), size_uv))
    return edges


def find_early_wave(survey: Survey, row: int) -> Edge | None:
    """A smooth wave before any cortical peak, that is larger than all that follows it."""
    times_ms, wave_uv, sign = survey.axis.times_ms, survey.waves_uv[row], survey.response.sign
    later = (times_ms > Artefact.later_ms[0]) & (times_ms < Artefact.later_ms[1])
    early = (times_ms > Artefact.early_start_ms) & (times_ms <= Artefact.early_peak_ms)
    if not later.any() or np.abs(wave_uv[early]).max() < np.ptp(wave_uv[later]) / 2:
        return None
    found = []
    for way, last_ms in ((sign, Artefact.early_peak_ms), (-sign, Artefact.early_trough_ms)):
        span_ms = Artefact.early_start_ms, last_ms
        found += find_local_maxima(times_ms, way * wave_uv, survey.error(row), span_ms)
    later_uv = np.abs(wave_uv[later]).max()
    found = [m for m in found if m.z >= Artefact.early_z and m.level_uv > later_uv]
    largest = max(found, key=lambda m: m.height_uv, default=None)
    return Edge(largest.time_ms, Artefact.early_gain * largest.height_uv) if largest else None


def find_slow_wave(times_ms: Floats, wave_uv: Floats, main: Peak) -> Edge | None:
    """A wave of (n_times,) `wave_uv` that is far from the main peak, and much larger."""
    far = np.flatnonzero(np.abs(times_ms - main.latency_ms) > Artefact.near_ms)
    at = far[np.argmax(np.abs(wave_uv[far]))]
    size_uv = float(np.abs(wave_uv[at]))
    is_large = size_uv > max(Artefact.slow_uv, Artefact.slow_ratio * main.amplitude_uv)
    return Edge(float(times_ms[at]), size_uv) if is_large else None


def is_common_mode(survey: Survey, n_channels: int, channel: int) -> bool:
    """Whether all channels hold one wave at one size, as they do from their common reference."""
    working = survey.n_parts[:n_channels] > 0
    mean, own = survey.mean[:n_channels][working], survey.mean[channel]
    apart = np.sum(np.abs(mean - own) ** 2, axis=1)
    differs = apart > Artefact.copy_share * survey.variance[channel].sum()
    n_distinct = min(len(mean), int(differs.sum()) + 1)
    limit = (Artefact.common_share * np.linalg.norm(own)) ** 2
    return bool(n_distinct >= Artefact.common_channels and apart.max() < limit)


@dataclass(frozen=True, kw_only=True)
class _Grid:
    """
    Attributes
    ----------
    slope, curvature, climb : (n_times, n_differences), first, second and step-long differences.
    places : each atom's sample, and its width in ms, which is 0 for a step.
    atoms : (n_atoms, n_curvatures), of unit length.
    """

    step_ms: float
    slope: Floats
    curvature: Floats
    climb: Floats
    places: list[tuple[int, float]]
    atoms: Floats


@lru_cache(maxsize=8)
def _grid(first_ms: float, step_ms: float, n_times: int) -> _Grid:
    times_ms, identity = first_ms + step_ms * np.arange(n_times), np.eye(n_times)
    lag, edge = (max(1, round(ms / step_ms)) for ms in (Pursuit.lag_ms, Artefact.step_rise_ms))
    slope, climb = (identity[:, n:] - identity[:, :-n] for n in (lag, edge))
    curvature = _without_mains(slope[:, lag:] - slope[:, :-lag], step_ms)
    early = (times_ms <= Pursuit.cortical_onset_ms) & (times_ms >= first_ms + 4 * lag * step_ms)
    places = list(product(np.flatnonzero(early).tolist(), (0.0, *Pursuit.spike_widths_ms)))
    waves = [_atom(times_ms - times_ms[at], width_ms, Pursuit.decay_ms) for at, width_ms in places]
    atoms = np.array(waves or [np.zeros(n_times)]) @ curvature
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True) + 1e-300
    return _Grid(
        step_ms=step_ms,
        slope=_without_mains(slope, step_ms),
        curvature=curvature,
        climb=_without_mains(climb, step_ms),
        places=places,
        atoms=atoms,
    )


def _without_mains(operator: Floats, step_ms: float) -> Floats:
    """`operator`, followed by projecting out an offset and mains whose amplitude may drift."""
    time_s = np.arange(operator.shape[1]) * step_ms / 1000
    lines_hz = np.outer(MAINS_HZ, Pursuit.mains_harmonics).ravel()
    aliased_hz = np.abs(lines_hz - np.round(lines_hz * step_ms / 1000) * 1000 / step_ms)
    phases = 2 * np.pi * np.outer(time_s, lines_hz[aliased_hz > Pursuit.min_alias_hz])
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
        known = [*range(len(wave)), max(n_period, len(wave))]
        return np.interp(np.arange(n_period), known, [*wave, 0])
    at, width_ms = grid.places[index]
    lead = n_period // 2 if width_ms else 0
    since_ms = ((np.arange(n_period) - at + lead) % n_period - lead) * grid.step_ms
    return _atom(since_ms, width_ms, decay_ms)


def _in_both(halves: Floats) -> Floats:
    """The absolute mean of (2, ...) halves, capped by the smaller. 0 if their signs differ."""
    smaller = np.minimum(np.abs(halves[0]), np.abs(halves[1])) * (halves[0] * halves[1] > 0)
    return np.minimum(np.abs(halves[0] + halves[1]) / 2, Artefact.max_over_half * smaller)


def _robust_sd(rows: Floats) -> Floats:
    middle = rows.shape[1] // 2
    return Limits.sd_per_mad * np.partition(np.abs(rows), middle, axis=1)[:, middle] + 1e-6
