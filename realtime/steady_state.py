"""Amplitude and phase of the response to a regular fast train."""

import numpy as np

from acquisition.types import Floats
from realtime.detection import sign_flip_p_value
from realtime.parameters.signal import Averaging
from realtime.partial_sums import Parts
from realtime.results import Fundamental, SteadyState


def _harmonics(waves: Floats, times_ms: Floats, rate_hz: float) -> Floats:
    """(n_waves, n_harmonics, 2) least-squares cosine and sine terms of (n_waves, n_times)."""
    orders = np.arange(1, Averaging.n_harmonics + 1)
    phases = 2 * np.pi * rate_hz / 1000 * np.outer(orders, times_ms)
    basis = np.stack([np.cos(phases), np.sin(phases)], axis=1).reshape(-1, len(times_ms))
    fit = waves @ np.linalg.pinv(np.vstack([basis, times_ms**0]), rcond=1e-6)
    return fit[:, :-1].reshape(len(waves), len(orders), 2)


def steady_p_value(parts: Parts, times_ms: Floats, rate_hz: float) -> float:
    """Test the fundamental alone: it is what gets reported, and harmonics can fall on mains."""
    return sign_flip_p_value(_harmonics(parts.sums, times_ms, rate_hz)[:, 0])


def measure_steady_state(plain: Parts, times_ms: Floats, rate_hz: float) -> SteadyState:
    """The fundamental as `amplitude_uv * cos(2π * rate_hz * t - phase)`."""
    cosine, sine = _harmonics(plain.mean()[None], times_ms, rate_hz)[0, 0]
    amplitude_uv = float(np.hypot(cosine, sine))
    return SteadyState(rate_hz, amplitude_uv, float(np.degrees(np.arctan2(sine, cosine)) % 360))


def measure_fundamental(plain: Parts, times_ms: Floats, rate_hz: float) -> Fundamental | None:
    """The noise is that at the rate itself, from the scatter between stretches of the run."""
    if len(plain.weights) < 2:
        return None
    waves_uv = np.vstack([plain.mean(), plain.deviations()])
    mean, *deviations = _harmonics(waves_uv, times_ms, rate_hz)[:, 0]
    return Fundamental(float(np.hypot(*mean)), float(np.linalg.norm(deviations)))
