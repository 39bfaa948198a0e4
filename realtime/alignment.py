"""Correct the latency jitter of sweeps before they are averaged.

Shifting each sweep to its best match would line noise up into a peak. So a sweep is matched only to
what stands clear of the noise in the sweeps before it, and is moved by its expected shift rather
than its best one. With no response there is nothing to match, and nothing moves.
"""

import numpy as np

from acquisition.types import Floats
from realtime.parameters.signal import Alignment


class Aligner:
    """The jitter is taken to have an SD of half of `reach_ms`, and never to exceed it."""

    def __init__(self, n_channels: int, times_ms: Floats, reach_ms: float) -> None:
        self._times_ms = times_ms
        freqs_hz = np.fft.rfftfreq(len(times_ms), (times_ms[1] - times_ms[0]) / 1000)
        self._freqs_hz = freqs_hz[freqs_hz < Alignment.max_hz]
        self._shifts_ms = np.linspace(-reach_ms, reach_ms, Alignment.n_shifts)
        self._advance = np.exp(2e-3j * np.pi * np.outer(self._freqs_hz, self._shifts_ms))
        self._sum = np.zeros((n_channels, len(self._freqs_hz)), complex)
        self._power = np.zeros(self._sum.shape)
        self._counts = np.zeros((n_channels, 1))
        self._total_ms = np.zeros(n_channels)

    def align(self, sweep_uv: Floats, kept: Floats) -> Floats:
        """Shift (n_channels, n_times). Channels that are 1 in `kept` join the template."""
        spectrum = np.fft.rfft(sweep_uv)[:, : len(self._freqs_hz)]
        counts = np.maximum(self._counts, 1)
        mean = self._sum / counts
        power = np.abs(mean) ** 2 + 1e-18
        floor = Alignment.noise_floor * power.mean(axis=1, keepdims=True)
        noise = np.maximum(self._power / counts - power, floor)
        template = mean * np.maximum(0, 1 - Alignment.min_snr * noise / counts / power)
        template *= self._counts >= Alignment.min_sweeps
        fit = 2 * ((template.conj() * spectrum / noise) @ self._advance).real
        fit -= 2 * (self._shifts_ms / self._shifts_ms[-1]) ** 2
        odds = np.exp(fit - fit.max(axis=1, keepdims=True))
        late_ms = odds @ self._shifts_ms / odds.sum(axis=1)

        self._sum += kept[:, None] * spectrum
        self._power += kept[:, None] * np.abs(spectrum) ** 2
        self._counts += kept[:, None]
        self._total_ms += kept * late_ms
        return self._advanced(sweep_uv, late_ms)

    def put_back(self, wave_uv: Floats, channel: int) -> Floats:
        """Undo the mean shift, so that the latency is that of all sweeps and not of the first."""
        mean_ms = self._total_ms[channel] / self._counts[channel]
        return self._advanced(wave_uv[None], -mean_ms)[0]

    def _advanced(self, waves_uv: Floats, by_ms: Floats) -> Floats:
        # Through the spectrum of the wave and its mirror image, which has no step at its ends.
        spectrum = np.fft.rfft(np.hstack([waves_uv, waves_uv[:, ::-1]]))
        n_times = len(self._times_ms)
        cycles_per_ms = np.fft.rfftfreq(2 * n_times, self._times_ms[1] - self._times_ms[0])
        spectrum *= np.exp(2j * np.pi * np.outer(by_ms, cycles_per_ms))
        return np.fft.irfft(spectrum)[:, :n_times]
