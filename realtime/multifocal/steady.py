"""Measure sectors that reversed one at a time: amplitude and phase at the reversal rate."""

import numpy as np
from scipy.special import fdtrc

from acquisition.messages import Message
from acquisition.types import Floats
from realtime.multifocal.estimate import Estimate, Turns
from realtime.overlap.record import Flags
from realtime.overlap.regression import sinc_taps
from realtime.parameters.multifocal import Sequential
from realtime.parameters.signal import Trains

SNR_CONVENTION = Message(
    "Amplitude at the reversal rate over that of the noise there; a plain ratio, 1 for noise"
)


def estimate_steady(
    uv: Floats,
    usable: Flags,
    onsets: Floats,
    events: Flags,
    *,
    turn_steps: int,
    cycle: float,
    sfreq_hz: float,
    rounding: float,
) -> tuple[Estimate, Flags] | None:
    """The estimate, and the samples lost to uneven turns. None if there are too few turns.

    Parameters
    ----------
    uv, usable : (n_channels, n_samples).
    onsets, events : (n_steps,) in samples, with the rig's delay added, and (n_steps, n_sectors).
    cycle, rounding : in samples, the time between reversals and the largest error of an onset.
    """
    sectors = np.argmax(events, axis=1)
    skipped = int(np.ceil(Sequential.settle_s * sfreq_hz / cycle - 0.1))
    n_cycles, n_points = turn_steps - skipped, Sequential.points_per_cycle
    starts, slipped = _whole_turns(onsets, sectors, turn_steps, cycle, rounding, uv.shape[1])
    first = onsets[starts] + skipped * cycle
    places = first[:, None] + np.arange(n_cycles * n_points) * cycle / n_points
    inside = (first > 5) & (places[:, -1] < uv.shape[1] - 6)
    places, sectors = places[inside], sectors[starts][inside]
    if len(places) < 3 or n_cycles < 3:
        return None
    turns = np.zeros((len(uv), *places.shape))
    for near in (places.astype(int) + shift for shift in range(-4, 6)):
        turns += uv[:, near] * sinc_taps(near - places)
    kept = usable[:, places.astype(int)].all(axis=2)

    spectra = np.fft.rfft(turns) * 2 / turns.shape[2]
    # The noise of each turn, from frequencies at which no response can be.
    around = [k for k in range(max(1, n_cycles // 2), 2 * n_cycles) if k != n_cycles]
    power = np.mean(np.abs(spectra[..., around]) ** 2, axis=2)
    floor = Sequential.noise_floor * np.median(power, axis=1, keepdims=True)
    weights = kept / (power + floor + 1e-18)
    shares = weights[..., None] * (sectors[:, None] == np.arange(events.shape[1]))
    totals = shares.sum(axis=1)
    shares /= totals[:, None] + 1e-300

    def tested(at: int) -> tuple[Floats, Floats, Floats]:
        """At one frequency: the sectors' means, the noise, and their least p in any channel."""
        found = spectra[..., at]
        means = np.einsum("cn,cns->cs", found, shares)
        # Repeats of a sector show the noise at the rate itself. Failing those, adjacent bins do.
        own = 2.0 * np.maximum(np.count_nonzero(shares, axis=1) - 1, 0)
        scatter = totals * np.einsum("cn,cns->cs", np.abs(found - means[:, sectors]) ** 2, shares)
        beside = np.mean(np.abs(spectra[..., [at - 1, at + 1]]) ** 2, axis=2)
        of_repeats = scatter.sum(axis=1) / np.maximum(own.sum(axis=1), 1)
        of_neighbours = np.sum(weights * beside, axis=1) / np.maximum(2 * kept.sum(axis=1), 1)
        has_repeats = own.sum(axis=1) >= Sequential.min_freedom
        pooled = np.where(has_repeats, of_repeats, of_neighbours)[:, None] + 1e-18
        # One burst of alpha can pass for a response, but it also scatters that sector's turns.
        freedom = own + Sequential.pooled_freedom
        moderated = (scatter + Sequential.pooled_freedom * pooled) / freedom
        ratios = np.abs(means) ** 2 * totals / (2 * moderated)
        return means, pooled, fdtrc(2, freedom, ratios).min(axis=0)

    # A slow train's response has next to nothing at the rate itself.
    n_harmonics = Sequential.slow_harmonics if sfreq_hz / cycle <= Trains.transient_hz else 1
    harmonics = [tested(order * n_cycles) for order in range(1, n_harmonics + 1)]
    means, pooled, _ = harmonics[0]
    p_values = n_harmonics * np.min([each[2] for each in harmonics], axis=0)
    noise_power = np.divide(2 * pooled, totals, np.full(totals.shape, np.inf), where=totals > 0)

    cycles = turns.reshape(*turns.shape[:2], n_cycles, n_points).mean(axis=2)
    waves_uv = np.einsum("cnt,cns->cst", cycles - cycles.mean(axis=2, keepdims=True), shares)
    estimate = Estimate(
        times_ms=np.arange(2 * n_points + 1) * cycle / n_points / sfreq_hz * 1000,
        waves_uv=np.take(waves_uv, np.arange(2 * n_points + 1), axis=2, mode="wrap"),
        rms_uv=np.abs(means) / np.sqrt(2),
        noise_uv=np.sqrt(noise_power / 2),
        noise_freedom=np.full(len(uv), 2.0),
        p_values=np.minimum(1.0, p_values * len(uv)),
        phases_deg=-np.degrees(np.angle(means)) % 360,
        turns=Turns(spectra, np.asarray(kept), sectors, n_cycles, cycle / sfreq_hz * 1000),
    )
    return estimate, slipped


def _whole_turns(
    onsets: Floats, sectors: Floats, turn_steps: int, cycle: float, rounding: float, n_samples: int
) -> tuple[list[int], Flags]:
    """The first step of each evenly timed turn, and the samples of the other turns."""
    starts, slipped = [], np.zeros(n_samples, bool)
    beat = np.arange(turn_steps) * cycle
    step = 0
    while step + turn_steps <= len(onsets):
        turn = slice(step, step + turn_steps)
        slip = np.abs(onsets[turn] - onsets[step] - beat).max()
        if np.ptp(sectors[turn]) == 0 and slip <= Sequential.max_slip_cycles * cycle + rounding:
            starts.append(step)
            step += turn_steps
        else:
            slipped[max(0, int(onsets[step])) : max(0, int(onsets[step] + cycle) + 1)] = True
            step += 1
    return starts, slipped
