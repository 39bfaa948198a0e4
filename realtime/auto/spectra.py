"""Sweeps as Fourier coefficients, and the noise of their average.

Background EEG is close to stationary, so its frequencies are independent, and one small matrix
for each says how the channels share it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats
from realtime.filters import MAINS_HZ, power_gain
from realtime.parameters.auto import Rhythm, Spectrum
from realtime.partial_sums import PartialSums
from realtime.settings import Settings

Complexes = NDArray[np.complexfloating]


@dataclass(frozen=True, eq=False, kw_only=True)
class Axis:
    """The frequencies that a sweep is made of.

    Attributes
    ----------
    gain : the band-pass filter's, at each frequency.
    analysis : (n_times, 2 n_freqs + 1). A sweep times this is its coefficients, as pairs of
        floats, and then its rise from end to end.
    synthesis : (2 n_freqs, n_times), the inverse transform.
    ramp : the coefficients of a rise of 1.
    """

    times_ms: Floats
    freqs_hz: Floats
    gain: Floats
    analysis: Floats
    synthesis: Floats
    ramp: Complexes

    def __deepcopy__(self, memo: dict) -> "Axis":
        return self  # It never changes, and its priors are cached by its identity.

    def waves(self, coefficients: Complexes) -> Floats:
        return np.ascontiguousarray(coefficients).view(float) @ self.synthesis


def suits(settings: Settings) -> bool:
    """Whether the sweeps can hold a whole transient VEP. Those of a fast train cannot."""
    (low_hz, high_hz), times_ms = settings.band_hz, settings.times_ms
    whole = times_ms[0] <= -50 and 300 <= times_ms[-1] <= 1000
    return bool(whole) and low_hz <= 10 and high_hz >= 15


def axis_of(settings: Settings) -> Axis:
    return axis_at(settings.sfreq_hz, settings.band_hz, settings.offsets, settings.delay_ms)


@lru_cache(maxsize=8)
def axis_at(sfreq_hz: float, band_hz: tuple[float, float], offsets: range, delay_ms: float) -> Axis:
    times_s = np.array(offsets) / sfreq_hz - delay_ms / 1000
    n_times = len(times_s) - 1  # The last sample starts the next cycle.
    freqs_hz = np.arange(1, (n_times + 1) // 2) / (times_s[-1] - times_s[0])
    clear = np.abs(freqs_hz[:, None] - MAINS_HZ).min(axis=1) > Spectrum.mains_clearance_hz
    top_hz = min(Spectrum.band_margin * band_hz[1], max(Spectrum.usual_max_hz, band_hz[1]))
    freqs_hz = freqs_hz[clear & (freqs_hz < min(top_hz, Spectrum.max_hz))]
    phases = 2 * np.pi * np.outer(times_s, freqs_hz)
    waves = np.stack([np.cos(phases), -np.sin(phases)], axis=2).reshape(len(times_s), -1)
    analysis = waves / n_times
    analysis[-1] = 0
    ramp = np.linspace(0, 1, len(times_s)) @ analysis
    rise = np.zeros((len(times_s), 1))
    rise[0], rise[-1] = -1, 1
    return Axis(
        times_ms=1000 * times_s,
        freqs_hz=freqs_hz,
        gain=power_gain(freqs_hz, sfreq_hz, band_hz, ()),
        analysis=np.hstack([analysis, rise]),
        synthesis=2 * waves.T,
        ramp=ramp.view(complex),
    )


@dataclass(frozen=True, kw_only=True)
class Spectra:
    """The reported channel, then the auxiliary ones, each in units of its own noise.

    Attributes
    ----------
    sums : (n_freqs, n_channels, n_parts) weighted sums.
    rises, weights : (n_channels, n_parts).
    unit_uv : the reported channel's unit.
    """

    axis: Axis
    sums: Complexes
    rises: Floats
    weights: Floats
    unit_uv: float

    @property
    def optimism(self) -> float:
        """The factor by which a spatial filter fitted to the noise underestimates its variance."""
        _, n_channels, n_parts = self.sums.shape
        return 1 + 2 * (n_channels - 1) / (n_parts + Spectrum.shrinkage_parts)

    def average(self) -> tuple[Complexes, Complexes, Floats]:
        """The weighted mean, in which noisy parts count less.

        Returns
        -------
        mean : (n_freqs, n_channels), without the trend.
        covariance : (n_freqs, n_channels, n_channels), of the mean's noise.
        trend_uv : (n_times,), the line between the reported channel's ends, as far as it stands
            clear of the noise. Left in, it would leak into every frequency.
        """
        n_parts = self.sums.shape[2]
        total = self.weights.sum(axis=1)
        mean = self.sums.sum(axis=2) / total
        local = self._local_precision(self.sums - self.weights * mean[..., None])
        shares = local[:, None] / (local @ self.weights.T)[..., None]
        mean = np.sum(shares * self.sums, axis=2)
        residuals = shares * (self.sums - self.weights * mean[..., None])
        noise = covariance(residuals, Spectrum.serial_parts)
        noise *= self.optimism * n_parts / (n_parts - 1)

        rise = self.rises.sum(axis=1) / total
        variance = np.sum((self.rises[0] - self.weights[0] * rise[0]) ** 2) / total[0] ** 2
        rise *= max(0.0, 1 - Spectrum.trend_z**2 * variance / (rise[0] ** 2 + 1e-18))
        mean -= self.axis.ramp[:, None] * rise
        trend_uv = np.linspace(0, self.unit_uv * rise[0], len(self.axis.analysis))
        return mean, noise + steady_rhythms(self.axis.freqs_hz, mean, noise), trend_uv

    def _local_precision(self, noise: Complexes) -> Floats:
        """(n_freqs, n_parts) weights: the inverse of the noise near each frequency and part."""
        n_freqs, _, n_parts = noise.shape
        noise = noise * self.weights.max(axis=0) ** -0.5
        solved = np.linalg.inv(covariance(noise)) @ noise
        power = np.einsum("fcp,fcp->fp", solved.view(float), noise.view(float))
        power = power[:, 0::2] + power[:, 1::2]
        power /= power.mean(axis=1, keepdims=True) + 1e-30
        in_time = nearness(n_parts, Spectrum.local_parts)
        in_freq = nearness(n_freqs, Spectrum.local_bins)
        seen = in_freq.sum(axis=1)[:, None] * in_time.sum(axis=1)
        prior_count = Spectrum.local_prior_count
        return (seen + prior_count) / (in_freq @ power @ in_time + prior_count)


def covariance(residuals: Complexes, serial_parts: float = 0.0) -> Complexes:
    """(n_freqs, n_channels, n_channels), of the sum of `residuals` over their last axis.

    `serial_parts` allows for noise that is correlated between parts, as alpha is (a HAC estimate).
    """
    n_freqs, n_channels, n_parts = residuals.shape
    spread = residuals
    if serial_parts:
        near = nearness(n_parts, serial_parts)
        # Correct the bias that comes from the residuals adding up to zero.
        near = near * (n_parts - 1) / (n_parts - near.sum() / n_parts)
        spread = (residuals.reshape(-1, n_parts) @ near).reshape(residuals.shape)
    own = residuals @ spread.conj().transpose(0, 2, 1)
    power = np.einsum("fcc->f", own).real + 1e-30
    near = nearness(n_freqs, Spectrum.shrinkage_bins)
    near = near / near.sum(axis=1, keepdims=True)
    around = (near @ (own.reshape(n_freqs, -1) / power[:, None])).reshape(own.shape)
    around *= np.sqrt(power * np.exp(near @ np.log(power)))[:, None, None]
    shrinkage = Spectrum.shrinkage_parts
    shared = (n_parts * own + shrinkage * around) / (n_parts + shrinkage)
    # A ridge keeps the matrix invertible when a channel is duplicated.
    floor = Spectrum.ridge * (power + np.sort(power)[n_freqs // 2]) / n_channels
    return shared + floor[:, None, None] * np.eye(n_channels)


def steady_rhythms(freqs_hz: Floats, mean: Complexes, noise: Complexes) -> Complexes:
    """The covariance to add to `noise` at stimulus-locked rhythms. Shapes as in `Spectra.average`.

    Such a rhythm survives averaging. It is a narrow line, whereas a brief response is broadband.
    """
    power = np.sum(np.abs(mean) ** 2, axis=1)
    is_line = power > Rhythm.over_noise * np.einsum("fcc->f", noise).real
    is_line[1:-1] &= power[1:-1] > Rhythm.over_neighbours * np.maximum(power[:-2], power[2:])
    is_line[freqs_hz < Rhythm.min_hz] = is_line[-1] = False
    return Rhythm.variance_gain * is_line[:, None, None] * mean[:, :, None] * mean[:, None].conj()


@lru_cache(maxsize=128)
def nearness(n: int, width: float) -> Floats:
    """(n, n) Gaussian kernel over indices, with an SD of `width` and a peak of 1."""
    index = np.arange(n)
    return np.exp(-0.5 * np.minimum(((index[:, None] - index) / width) ** 2, 100))


class SpectralSums:
    """A group's sweeps. Each has one weight for all channels, which preserves their covariance."""

    def __init__(self, settings: Settings) -> None:
        self.axis = axis_of(settings)
        n_channels = len(settings.channels)
        self._sums = PartialSums(n_channels, self.axis.analysis.shape[1])
        self._log_power = np.zeros(n_channels)
        self._counts = np.zeros(n_channels)

    def add(self, sweep_uv: Floats, usable: Floats) -> None:
        """Add (n_channels, n_times). `usable` is 0 for a rejected channel, and else 1."""
        coefficients = sweep_uv @ self.axis.analysis
        log_power = np.log(np.einsum("ct,ct->c", sweep_uv, sweep_uv) + 1e-30)
        self._log_power += usable * log_power
        self._counts += usable
        excess = log_power - self._log_power / np.maximum(self._counts, 1)
        relative_power = np.exp(excess @ usable / usable.sum())
        self._sums.add(coefficients, usable * min(1.0, Spectrum.max_sweep_power / relative_power))

    def spectra(self, channel: int, artefact_uv: Floats | None = None) -> Spectra:
        """Of `channel` and its auxiliary channels, less an (n_channels, n_times) artefact."""
        sums, weights = self._sums.all_parts()
        if artefact_uv is not None:
            sums -= weights[..., None] * (artefact_uv @ self.axis.analysis)
        used = weights[:, channel] > 0
        sums, weights = sums[used], weights[used]
        mean = sums.sum(axis=0) / (weights.sum(axis=0)[:, None] + 1e-30)
        noise = (sums - weights[..., None] * mean)[..., :-1]
        noise = noise.transpose(1, 0, 2).reshape(len(mean), -1)
        units = np.linalg.norm(noise, axis=1) + 1e-6 * np.linalg.norm(mean, axis=1) + 1e-12
        # Rank channels by the correlation of their noise with its own. Skip mostly rejected ones.
        correlation = np.abs(noise @ noise[channel]) / units
        correlation[channel] = np.inf
        working = weights.sum(axis=0) >= weights[:, channel].sum() / 2
        order = [other for other in np.argsort(-correlation, kind="stable") if working[other]]
        n_chosen = min(len(sums) // Spectrum.parts_per_channel, Spectrum.max_channels)
        chosen = order[: max(1, n_chosen)]
        scaled = sums[:, chosen] / units[chosen, None]
        pairs = np.ascontiguousarray(scaled[..., :-1]).view(complex)
        by_freq = np.ascontiguousarray(pairs.transpose(2, 1, 0))
        rises, weights, unit_uv = scaled[..., -1].T, weights[:, chosen].T, float(units[channel])
        return Spectra(axis=self.axis, sums=by_freq, rises=rises, weights=weights, unit_uv=unit_uv)
