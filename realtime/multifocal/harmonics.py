"""Fit the textbook wave to each turn of a sequential test, at every latency within one period.

The fit is by generalised least squares over the harmonics of the reversal rate and the channels.
The EEG is far quieter at the higher harmonics than at the rate itself.
"""

from dataclasses import dataclass

import numpy as np

from acquisition.types import Floats
from realtime.multifocal.estimate import Indices, Turns
from realtime.parameters.multifocal import Pooled, Sequential
from realtime.results import Peak
from realtime.settings import Settings


@dataclass(frozen=True, kw_only=True)
class TurnFits:
    """
    Attributes
    ----------
    sectors, weights : (n_turns,), each turn's index among the places, and its inverse noise power.
    latencies_ms : (n_latencies,), of the wave's main peak.
    uv : (n_turns, n_latencies, n_channels), the wave's size from trough to peak, with its sign.
    covariance_uv2 : (n_channels, n_channels), of `uv` in a turn of weight 1.
    harmonics_uv : (n_turns, n_harmonics), of the first channel.
    cycles_per_ms, textbook : (n_harmonics,), their rates, and those of the wave that is fitted.
    """

    sectors: Indices
    weights: Floats
    latencies_ms: Floats
    uv: Floats
    covariance_uv2: Floats
    harmonics_uv: Floats
    cycles_per_ms: Floats
    textbook: Floats

    def by_sector(self, n_sectors: int) -> tuple[Floats, Floats]:
        """Each sector's weighted mean of `uv`, and its total weight."""
        shares = self.weights * (self.sectors == np.arange(n_sectors)[:, None])
        totals = shares.sum(axis=1)
        return np.tensordot(shares / (totals[:, None] + 1e-300), self.uv, 1), totals


def fit_turns(
    turns: Turns, channels: Indices, settings: Settings, scan_out_ms: Floats
) -> TurnFits | None:
    """Of the turns that are usable in all `channels`. None if there are too few."""
    kept = turns.kept[channels].all(axis=0)
    if kept.sum() < Pooled.min_turns:
        return None
    spectra, sectors = turns.spectra_uv[channels][:, kept].transpose(1, 2, 0), turns.sectors[kept]
    highest = int(settings.band_hz[1] * turns.period_ms / 1000)
    orders = np.arange(1, np.clip(highest, 1, Sequential.points_per_cycle // 2 - 1) + 1)
    bins, cycles_per_ms = orders * turns.n_cycles, orders / turns.period_ms
    harmonics = spectra[:, bins]
    if len(scan_out_ms):
        harmonics = harmonics * phasors(scan_out_ms[sectors], cycles_per_ms)[..., None]
    weights, precision = _noise(spectra[:, [bins - 1, bins + 1]])

    n_latencies = round(turns.period_ms / Pooled.step_ms)
    latencies_ms = Pooled.first_ms + np.arange(n_latencies) * turns.period_ms / n_latencies
    wave = _textbook(settings, cycles_per_ms)
    information = np.einsum("h,hcd->cd", np.abs(wave) ** 2, precision).real
    scores = np.einsum("hcd,thd->thc", precision, harmonics)
    matched = (phasors(latencies_ms, cycles_per_ms) * wave.conj() @ scores).real
    uv = matched @ np.linalg.inv(information)
    return TurnFits(
        sectors=sectors,
        weights=weights,
        latencies_ms=latencies_ms,
        uv=uv,
        covariance_uv2=_scatter(uv, sectors, weights),
        harmonics_uv=harmonics[..., 0],
        cycles_per_ms=cycles_per_ms,
        textbook=wave,
    )


def mean_wave(fits: TurnFits, shares: Floats, flips: Floats) -> tuple[Floats, Floats, Peak | None]:
    """The times and values of one period of a signed mean of the turns, and its highest peak.

    For the peak, each harmonic is shrunk toward the fitted textbook wave's as far as it is noisy.
    The interval is a wild bootstrap's: row 0 of `flips` is all 1, and the others are random signs.
    """
    times_ms = Pooled.first_ms + np.arange(0, 1 / fits.cycles_per_ms[0], Pooled.fine_ms)
    basis, mean = phasors(times_ms, fits.cycles_per_ms), shares @ fits.harmonics_uv
    residuals = shares[:, None] * fits.harmonics_uv - np.abs(shares)[:, None] * mean
    noise_uv2 = np.sum(np.abs(residuals) ** 2, axis=0) + 1e-18
    means, matched = mean + flips @ residuals, fits.textbook.conj() / noise_uv2
    sizes_uv = (means * matched @ basis.T).real / (matched @ fits.textbook).real
    fitted = sizes_uv.max(axis=1)[:, None] * fits.textbook * basis[sizes_uv.argmax(axis=1)].conj()
    shape_uv2 = Pooled.shape_share**2 * np.mean(np.abs(fitted[0]) ** 2)
    waves_uv = ((fitted + (means - fitted) * shape_uv2 / (shape_uv2 + noise_uv2)) @ basis.T).real

    places, half = waves_uv.argmax(axis=1), len(times_ms) // 2
    moves = np.abs((places - places[0] + half) % len(times_ms) - half)
    reach_ms = Pooled.fine_ms * float(np.percentile(moves, 95) + 1)
    before = places[0] - np.arange(min(round(Pooled.trough_ms / Pooled.fine_ms), len(times_ms)))
    at_ms, amplitude_uv = float(times_ms[places[0]]), float(np.ptp(waves_uv[0, before]))
    peak = Peak(at_ms, (at_ms - reach_ms, at_ms + reach_ms), amplitude_uv)
    # One harmonic alone has a phase, but no peak of its own.
    is_clear = len(mean) > 1 and reach_ms <= Pooled.max_reach_ms
    return times_ms, (basis @ mean).real, peak if is_clear else None


def phasors(times_ms: Floats, cycles_per_ms: Floats) -> Floats:
    """(n_times, n_harmonics)."""
    return np.exp(2j * np.pi * np.outer(times_ms, cycles_per_ms))


def _textbook(settings: Settings, cycles_per_ms: Floats) -> Floats:
    """The harmonics of a train of textbook waves that peak at time zero, 1 from trough to peak."""
    centres_ms, sds_ms, heights = np.array(settings.response.textbook).T
    areas = heights * sds_ms * np.exp(-2 * (np.pi * np.outer(cycles_per_ms, sds_ms)) ** 2)
    wave = np.sum(areas * phasors(-centres_ms, cycles_per_ms).T, axis=1)
    return wave / np.ptp((phasors(np.arange(1 / cycles_per_ms[0]), cycles_per_ms) @ wave).real)


def _noise(beside: Floats) -> tuple[Floats, Floats]:
    """Each turn's weight, and the inverse of the noise covariance at each harmonic.

    `beside` is (n_turns, 2, n_harmonics, n_channels), the adjacent bins, which hold no response.
    """
    weights = np.ones(len(beside))
    for _ in range(Pooled.n_passes):
        covariance = np.einsum("t,tbhc,tbhd->hcd", weights, beside, beside.conj())
        precision = np.linalg.inv(_loaded(covariance))
        power = np.einsum("tbhc,hcd,tbhd->t", beside.conj(), precision, beside).real
        weights = 1 / (power / (np.median(power) + 1e-300) + Sequential.noise_floor)
    return weights, precision


def _scatter(uv: Floats, sectors: Indices, weights: Floats) -> Floats:
    """Between repeats of a sector. With few repeats the response counts as noise, which is safe."""
    freedom = len(uv) - len(np.unique(sectors))
    if freedom >= Sequential.min_freedom:
        same = weights * (sectors[:, None] == sectors)
        uv = uv - np.tensordot(same / same.sum(axis=1, keepdims=True), uv, 1)
    else:
        freedom = len(uv)
    return _loaded(np.einsum("t,tlc,tld->cd", weights, uv, uv) / (freedom * uv.shape[1]))


def _loaded(covariance: Floats) -> Floats:
    """Diagonal loading, since bridged electrodes make a covariance singular."""
    return covariance + np.eye(covariance.shape[-1]) * (Pooled.loading * covariance + 1e-18)
