"""The prior over waveforms, for any latency and size.

The prior is a mixture of Gaussian processes around time zero, each tried at every latency and
size. Some families have a zero mean, and describe any smooth wave. The others have a textbook
mean, with smooth waves added. No normal latency or amplitude is assumed.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from acquisition.types import Floats
from realtime.auto.spectra import Axis, Complexes
from realtime.parameters.auto import Family, Shapes
from realtime.response import Response


@dataclass(frozen=True, eq=False, kw_only=True)
class Prior:
    """
    Attributes
    ----------
    log_odds : (n_families,).
    means : (n_families, n_freqs), with the main peak pointing its usual way.
    modes : (n_families, rank, n_freqs), principal components, each scaled to one SD.
    shifts : (n_latencies, n_freqs), the factors that move a wave to each of `latencies_ms`.
    templates : (n, n_freqs), plain waves from narrow to wide, 1 µV from trough to peak.
    broadband, slow : (n_freqs,), spectra of whatever no family describes, each with a sum of 1.
    """

    log_odds: Floats
    means: Complexes
    modes: Complexes
    latencies_ms: Floats
    shifts: Complexes
    templates: Complexes
    broadband: Floats
    slow: Floats

    @cached_property
    def coarse(self) -> "Prior":
        """For a first pass: the widest families, at every other latency."""
        kept = list(Shapes.coarse_families)
        return replace(
            self,
            log_odds=self.log_odds[kept],
            means=self.means[kept],
            modes=self.modes[kept],
            latencies_ms=self.latencies_ms[::2],
            shifts=self.shifts[::2],
        )


@lru_cache(maxsize=8)
def prior_of(axis: Axis, shape: Response) -> Prior:
    means, modes = zip(*(_moments(axis, family) for family in Shapes.families), strict=True)
    low_ms, high_ms = shape.searched_ms(axis.times_ms)
    early_ms = np.arange(low_ms - Shapes.margin_ms, Shapes.late_ms, Shapes.step_ms)
    late_ms = np.arange(Shapes.late_ms, high_ms + Shapes.margin_ms, Shapes.late_step_ms)
    latencies_ms = np.concatenate([early_ms, late_ms])
    times_ms, widths_ms, heights = np.array(Shapes.single).T[0::2]
    stretches = np.array(Shapes.template_stretches)[:, None]
    templates = shape.sign * heights @ _bumps(axis, stretches * times_ms, stretches * widths_ms)
    rise = 2 * (templates @ _delays(axis, -np.arange(-shape.before_ms, 1.0)).T).real
    corners_hz = [[Shapes.broadband_hz], [Shapes.slow_hz]]
    broadband, slow = axis.gain**2 / (1 + (axis.freqs_hz / corners_hz) ** 4)
    return Prior(
        log_odds=np.log([family.odds for family in Shapes.families]),
        means=shape.sign * np.array(means),
        modes=np.array(modes),
        latencies_ms=latencies_ms,
        shifts=_delays(axis, latencies_ms),
        templates=templates / np.ptp(rise, axis=1)[:, None],
        broadband=broadband / broadband.sum(),
        slow=slow / slow.sum(),
    )


def _moments(axis: Axis, family: Family) -> tuple[Complexes, Complexes]:
    """A family's mean, of unit power or none, and its principal modes."""
    mean = np.zeros(len(axis.freqs_hz), complex)
    rows = []
    if family.waves:
        table = np.array(family.waves).T[..., None]
        draws = np.random.default_rng(0).standard_normal((3, len(family.waves), Shapes.n_pairs))
        times_ms, widths_ms, heights = table[0::2] + table[1::2] * np.dstack([draws, -draws])
        bumps = _bumps(axis, family.stretch * times_ms, family.stretch * widths_ms)
        drawn = np.sum(heights[..., None] * bumps, axis=0)
        drawn /= np.linalg.norm(drawn.mean(axis=0))
        mean = drawn.mean(axis=0)
        rows += [(drawn - mean) / np.sqrt(len(drawn)), Shapes.height_sd * mean[None]]
    times_ms = np.arange(*Shapes.smooth_grid_ms)
    for power, (width_ms, corners_ms) in zip(family.powers, Shapes.smooth, strict=True):
        envelope = np.interp(times_ms, corners_ms, [0, 1, 1, 0])
        smooth = envelope[:, None] * _bumps(axis, times_ms, np.array(width_ms))
        rows.append(smooth * np.sqrt(power) / np.linalg.norm(smooth))
    stacked = np.vstack(rows).view(float)
    powers, vectors = np.linalg.eigh(stacked.T @ stacked)
    modes = (vectors * np.sqrt(np.maximum(powers, 0))).T[-Shapes.rank :]
    return mean, np.ascontiguousarray(modes).view(complex)


def _bumps(axis: Axis, times_ms: Floats, widths_ms: Floats) -> Complexes:
    """The coefficients of Gaussian bumps of one height, as the band-pass leaves them."""
    widths_ms = widths_ms[..., None]
    spectrum = widths_ms * np.exp(-0.5 * (2e-3 * np.pi * axis.freqs_hz * widths_ms) ** 2)
    return axis.gain * spectrum * _delays(axis, times_ms)


def _delays(axis: Axis, times_ms: Floats) -> Complexes:
    return np.exp(-2e-3j * np.pi * times_ms[..., None] * axis.freqs_hz)
