"""The response to a regular fast train: its harmonics, and the peaks of its periodic wave."""

import math
from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from realtime.detection import sign_flip_p_value, stretches
from realtime.filters import MAINS_HZ
from realtime.parameters.auto import Spectrum
from realtime.parameters.detection import Presence
from realtime.parameters.signal import Averaging, Trains
from realtime.partial_sums import Parts
from realtime.peaks import Waveforms, read_peaks, resample
from realtime.response import Response
from realtime.results import Fundamental, Peak, SteadyState


def _basis(times_ms: Floats, rate_hz: float, n_harmonics: int) -> Floats:
    """(2 * n_harmonics, n_times): each harmonic's cosine, and then its sine."""
    phases = 2 * np.pi * rate_hz / 1000 * np.outer(np.arange(1, n_harmonics + 1), times_ms)
    return np.stack([np.cos(phases), np.sin(phases)], axis=1).reshape(-1, len(times_ms))


def _fitting(times_ms: Floats, rate_hz: float, n_harmonics: int) -> Floats:
    """(n_times, 2 * n_harmonics), which turns a wave into its least-squares terms."""
    basis = np.vstack([_basis(times_ms, rate_hz, n_harmonics), times_ms**0])
    return np.linalg.pinv(basis, rcond=1e-6)[:, :-1]


def _fundamental(waves: Floats, times_ms: Floats, rate_hz: float) -> Floats:
    """(n_waves, 2), the cosine and sine terms of (n_waves, n_times), over its whole periods."""
    since_ms, period_ms = times_ms - times_ms[0], 1000 / rate_hz
    n_periods = max(1, (since_ms[-1] + since_ms[1]) // period_ms)
    whole = since_ms <= n_periods * period_ms + since_ms[1]
    return waves[:, whole] @ _fitting(times_ms[whole], rate_hz, Averaging.n_harmonics)[:, :2]


def steady_p_value(parts: Parts, times_ms: Floats, rate_hz: float) -> float:
    """Test the fundamental alone, for a response that is measured by nothing else."""
    return sign_flip_p_value(_fundamental(parts.sums, times_ms, rate_hz))


def measure_steady_state(plain: Parts, times_ms: Floats, rate_hz: float) -> SteadyState:
    """The fundamental as `amplitude_uv * cos(2π * rate_hz * t - phase)`."""
    cosine, sine = _fundamental(plain.mean()[None], times_ms, rate_hz)[0]
    amplitude_uv = float(np.hypot(cosine, sine))
    return SteadyState(rate_hz, amplitude_uv, float(np.degrees(np.arctan2(sine, cosine)) % 360))


def measure_fundamental(plain: Parts, times_ms: Floats, rate_hz: float) -> Fundamental | None:
    """The noise is that at the rate itself, from the scatter between stretches of the run."""
    if len(plain.weights) < 2:
        return None
    waves_uv = np.vstack([plain.mean(), plain.deviations()])
    mean, *deviations = _fundamental(waves_uv, times_ms, rate_hz)
    return Fundamental(float(np.hypot(*mean)), float(np.linalg.norm(deviations)))


class Harmonics:
    """A train's harmonics that are clear of the mains, in sweeps on one time axis.

    They are fitted to the middle period of a sweep. Neighbouring sweeps do not share that, so no
    noise is counted twice, and an estimator's edges stay out.
    """

    def __init__(self, times_ms: Floats, rate_hz: float, band_hz: tuple[float, float]) -> None:
        self._times_ms, self._period_ms = times_ms, 1000 / rate_hz
        self._rate_hz, self._step_ms = rate_hz, float(times_ms[1] - times_ms[0])
        top_hz = min(Trains.nyquist_share * 500 / self._step_ms, Trains.band_margin * band_hz[1])
        freqs_hz = rate_hz * np.arange(1, max(1, int(top_hz / rate_hz)) + 1)
        mains_hz = np.array(MAINS_HZ)[:, None]
        off_hz = np.abs(freqs_hz - mains_hz * np.maximum(1, (freqs_hz / mains_hz).round()))
        is_clear = (off_hz.min(axis=0) > Spectrum.mains_clearance_hz) | (freqs_hz == rate_hz)
        self._clear = np.repeat(is_clear, 2)
        self._freqs_hz = freqs_hz[is_clear]
        self._in_band = self._freqs_hz <= band_hz[1]
        n_times = min(len(times_ms), math.ceil(self._period_ms / self._step_ms - 1e-6))
        first = (len(times_ms) - n_times) // 2
        self._inside = slice(first, first + n_times)
        self._fit = _fitting(times_ms[self._inside], rate_hz, len(freqs_hz))[:, self._clear]

    def _terms(self, waves: Floats) -> Floats:
        return waves[..., self._inside] @ self._fit

    def p_value(self, parts: Parts) -> float:
        """A sign-flip test of all harmonics in the band, each scaled by its own power.

        A response whose latency changes may cancel itself, so one in each half counts too.
        """
        terms = self._terms(parts.sums).reshape(len(parts.sums), -1, 2)[:, self._in_band]
        # The power is not centred, so that flipping signs would leave it the same.
        power = np.sum(terms**2, axis=(0, 2)) + 1e-300
        weights = 1 / (1 + (self._freqs_hz[self._in_band] / Trains.corner_hz) ** 4)
        features = (terms * np.sqrt(weights / power)[:, None]).reshape(len(terms), -1)
        p_value = sign_flip_p_value(features) / (1 - Trains.halves_share)
        if len(features) >= Presence.n_stretches:
            halves = np.array_split(stretches(features, Presence.n_stretches), 2)
            in_both = max(map(sign_flip_p_value, halves)) ** 2
            p_value = min(p_value, in_both / Trains.halves_share)
        return min(1.0, p_value)

    def peaks(self, response: Response, estimated: Parts, plain: Parts) -> dict[str, Peak]:
        """Of the periodic wave: its extreme within one period, and the troughs on either side.

        Latencies come from `estimated`, and amplitudes from `plain`. One part gives no intervals.
        """
        first_ms, reach_ms = response.range_ms[0], Trains.reach_share * self._period_ms
        span_ms = first_ms, first_ms + self._period_ms
        sought = response.sought(
            span_ms, min(response.before_ms, reach_ms), min(response.after_ms, reach_ms)
        )
        waves = tuple(replace(wave, troughs_ms=()) for wave in sought.peaks)
        sought = replace(sought, peaks=waves, cortical=False)
        step_ms = min(self._step_ms, Trains.step_ms)
        times_ms = np.arange(first_ms - 2 * reach_ms, span_ms[1] + 2 * reach_ms, step_ms)
        basis = _basis(times_ms, self._rate_hz, len(self._clear) // 2)[self._clear]
        terms = self._terms(estimated.mean())
        draws = resample(terms, self._terms(estimated.deviations()))
        draws = draws if len(estimated.weights) > 1 else draws[:0]
        read = Waveforms(terms @ basis, draws @ basis, self._terms(plain.mean()) @ basis)
        peaks = read_peaks(sought, times_ms, read)
        ends_ms = self._times_ms[[0, -1]]
        return {
            name: peak
            for name, peak in peaks.items()
            if name == response.main or ends_ms[0] <= peak.latency_ms <= ends_ms[1]
        }
