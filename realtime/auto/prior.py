"""What a response may look like, wherever it lies and however large it is.

Each shape is a Gaussian family of waves around time zero. It is tried at every latency and size
with equal odds, so nothing here knows what a normal latency or amplitude is.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from acquisition.types import Floats
from realtime.auto.spectra import Axis, Complexes
from realtime.peaks import COMPLEXES
from realtime.settings import ResponseKind

# For each wave: its time and width in ms and its height, each with its SD.
_Waves = tuple[tuple[float, float, float, float, float, float], ...]
_SINGLE: _Waves = (
    (-28, 4, 10, 1.5, -0.45, 0.25),
    (0, 1, 12, 1.8, 1, 0.1),
    (36, 6, 15, 3, -0.55, 0.3),
)
_BROAD: _Waves = ((-30, 4, 10, 1.5, -0.5, 0.25), (0, 1, 13, 2, 1, 0.1), (38, 6, 15, 3, -0.25, 0.3))
_SPLIT: _Waves = (
    (-45, 5, 10, 1.5, -0.4, 0.25),
    (-14, 3, 9.5, 1.5, 0.85, 0.2),
    (14, 3, 9.5, 1.5, 0.85, 0.2),
    (48, 6, 15, 3, -0.5, 0.3),
)
# Odds, waves, stretch in time, and the power of any smooth wave added near and after them.
_SHAPES: tuple[tuple[float, _Waves, float, float, float], ...] = (
    (0.18, _SINGLE, 0.8, 0.02, 0.03),
    (0.23, _SINGLE, 1.05, 0.02, 0.03),
    (0.13, _SINGLE, 1.35, 0.02, 0.03),
    (0.13, _BROAD, 1.7, 0.04, 0.1),
    (0.15, _SINGLE, 1.1, 0.15, 0.4),
    (0.08, _SPLIT, 1.0, 0.03, 0.05),
    (0.10, (), 1.0, 0.7, 0.3),
)
# The shapes that the test for a response looks for (usual, broad and split), each at every so
# many latencies. A wider one needs fewer.
SOUGHT = {1: 2, 3: 4, 5: 3}
_TEMPLATE_STRETCHES = np.array([0.85, 1.3, 2.0])
_RANK = 13
_STEP_MS = 3.0
# Latencies go past the range that peaks are sought in, so that its edges push nothing inward.
_BEYOND_MS = 15.0


@dataclass(frozen=True)
class Prior:
    """
    Attributes
    ----------
    means : (n_shapes, n_freqs), with the main peak pointing its usual way.
    modes : (n_shapes, rank, n_freqs), the ways to differ from the mean, each of one SD.
    shifts : (n_latencies, n_freqs), the factors that move a shape to each latency.
    templates : (n, n_freqs), plain waves from narrow to wide, 1 µV from trough to peak.
    leftover : (n_freqs,), the spectrum of whatever no shape describes, with a sum of 1.
    """

    log_odds: Floats
    means: Complexes
    modes: Complexes
    shifts: Complexes
    templates: Complexes
    leftover: Floats


@lru_cache(maxsize=8)
def prior_of(axis: Axis, kind: ResponseKind) -> Prior:
    shape = COMPLEXES[kind]
    means, modes = zip(*(_family(axis, *row[1:]) for row in _SHAPES), strict=True)
    signed = shape.sign * np.array(means)
    low_ms, high_ms = shape.range_ms
    latencies_ms = np.arange(low_ms - _BEYOND_MS, high_ms + _BEYOND_MS, _STEP_MS)
    times_ms, widths_ms, heights = np.array(_SINGLE).T[0::2]
    stretches = _TEMPLATE_STRETCHES[:, None]
    templates = heights @ _bumps(axis, stretches * times_ms, stretches * widths_ms)
    rise = 2 * (templates @ _delays(axis, -np.arange(-shape.before_ms, 1.0)).T).real
    leftover = axis.gain**2 / (1 + (axis.freqs_hz / 14) ** 4)
    return Prior(
        np.log([row[0] for row in _SHAPES]),
        signed,
        np.array(modes),
        _delays(axis, latencies_ms),
        templates / np.ptp(rise, axis=1)[:, None],
        leftover / leftover.sum(),
    )


def _family(
    axis: Axis, waves: _Waves, stretch: float, near: float, after: float
) -> tuple[Complexes, Complexes]:
    """A shape's mean, of unit power, and its modes."""
    mean = np.zeros(len(axis.freqs_hz), complex)
    rows = []
    if waves:
        rng = np.random.default_rng(0)
        table = np.array(waves).T[..., None]
        draws = rng.standard_normal((3, len(waves), 100))
        times_ms, widths_ms, heights = table[0::2] + table[1::2] * np.dstack([draws, -draws])
        drawn = np.sum(
            heights[..., None] * _bumps(axis, stretch * times_ms, stretch * widths_ms), 0
        )
        drawn /= np.linalg.norm(drawn.mean(axis=0))
        mean = drawn.mean(axis=0)
        rows += [(drawn - mean) / np.sqrt(len(drawn)), 0.1 * mean[None]]
    times_ms = np.arange(-100.0, 300.0, 8.0)
    for power, envelope, width_ms in (
        (near, np.exp(-0.5 * (times_ms / 38) ** 2), 9.0),
        (after, np.interp(times_ms, [20, 70, 170, 280], [0, 1, 1, 0]), 18.0),
    ):
        smooth = envelope[:, None] * _bumps(axis, times_ms, np.array(width_ms))
        rows.append(smooth * np.sqrt(power) / np.linalg.norm(smooth))
    stacked = np.vstack(rows).view(float)
    powers, vectors = np.linalg.eigh(stacked.T @ stacked)
    modes = (vectors * np.sqrt(np.maximum(powers, 0))).T[-_RANK:]
    return mean, np.ascontiguousarray(modes).view(complex)


def _bumps(axis: Axis, times_ms: Floats, widths_ms: Floats) -> Complexes:
    """The coefficients of Gaussian bumps of one height, as the filter leaves them."""
    widths_ms = widths_ms[..., None]
    spectrum = widths_ms * np.exp(-0.5 * (2e-3 * np.pi * axis.freqs_hz * widths_ms) ** 2)
    return axis.gain * spectrum * _delays(axis, times_ms)


def _delays(axis: Axis, times_ms: Floats) -> Complexes:
    return np.exp(-2e-3j * np.pi * times_ms[..., None] * axis.freqs_hz)
