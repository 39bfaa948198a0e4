"""The input and output of a batch estimator, and the automatic choice of components."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.types import Floats
from realtime.errors import AnalysisError
from realtime.parameters.estimators import Denoising
from realtime.results import Components

Progress = Callable[[int, int], None]


@dataclass(frozen=True, kw_only=True)
class Request:
    """`sweeps_uv` is (n_sweeps, n_channels, n_times). `chosen` is the user's own choice."""

    name: str
    sweeps_uv: Floats
    times_ms: Floats
    channel: int
    chosen: tuple[int, ...] | None
    seed: int
    progress: Progress | None
    band_hz: tuple[float, float] | None = None

    @property
    def sfreq_hz(self) -> float:
        return float(1000 / (self.times_ms[1] - self.times_ms[0]))

    @property
    def own_uv(self) -> Floats:
        """The reported channel's sweeps."""
        return self.sweeps_uv[:, self.channel]

    @property
    def focus(self) -> slice:
        """The third of the sweep where the average is largest. Components are judged there."""
        mean_uv = self.own_uv.mean(axis=0)
        length = max(1, len(mean_uv) // Denoising.focus_divisor)
        power = np.convolve((mean_uv - mean_uv.mean()) ** 2, np.ones(length), "valid")
        start = int(np.argmax(power))
        return slice(start, start + length)

    def keep(self, automatic: tuple[int, ...], n_components: int) -> tuple[int, ...]:
        if self.chosen is None:
            return automatic
        if not self.chosen or not set(self.chosen) <= set(range(1, n_components + 1)):
            raise AnalysisError(
                "{name} gave {n_components} components here. Give --components numbers from 1 to "
                "{n_components}; `vepscope components` shows them.",
                name=self.name,
                n_components=n_components,
            )
        return self.chosen

    def components(
        self, names: Sequence[str], waves_uv: Floats, noise: Floats, automatic: tuple[int, ...]
    ) -> Components:
        """Of (n_components, n_times) `waves_uv`, whose `noise` is (n_components,) in µV²."""
        ratios = power_ratios(waves_uv, noise, self.focus)
        return Components(tuple(names), waves_uv, ratios, self.keep(automatic, len(names)))


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """
    Attributes
    ----------
    sweeps_uv : the cleaned sweeps, whose mean is the waveform. None if only the average is cleaned.
    moves_peaks : the method biases latencies, so they are read from the plain average.
    artefact_free_uv : the sweeps less a stimulus artefact, and not shrunk. They take the raw ones'
        place in the test for a response and in amplitudes.
    artefact_ms : where that artefact was, and so where no peak can be trusted.
    """

    waveform_uv: Floats
    sweeps_uv: Floats | None = None
    components: Components | None = None
    notes: tuple[str, ...] = ()
    moves_peaks: bool = False
    artefact_free_uv: Floats | None = None
    artefact_ms: tuple[float, float] | None = None


def deviations(sweeps: Floats) -> Floats:
    """Scaled residuals of (n_sweeps, ...), whose squares add up to the mean's variance."""
    n_sweeps = len(sweeps)
    return (sweeps - sweeps.mean(axis=0)) / np.sqrt(n_sweeps * max(1, n_sweeps - 1))


def power_ratios(waves_uv: Floats, noise_power: Floats, focus: slice) -> Floats:
    """The power in `focus` of (n_components, n_times), over (n_components,) noise in µV²."""
    power = np.mean(waves_uv[:, focus] ** 2, axis=1)
    return np.divide(power, noise_power, np.full(len(power), np.nan), where=noise_power > 0)


def worth_keeping(waves_uv: Floats, noise_power: Floats, focus: slice) -> tuple[int, ...]:
    """Components, from 1, left after dropping those of least SNR while that lowers the error.

    Dropping a set saves its noise, and loses its signal: its power less its noise. The rule knows
    nothing of a response's shape or latency, so it cannot favour a normal one. Where nothing
    stands out, all are kept, and the result is the plain average.
    """
    order = np.argsort(power_ratios(waves_uv, noise_power, focus))
    lost = np.mean(np.cumsum(waves_uv[order, focus], axis=0) ** 2, axis=1)
    change = np.r_[0, lost - 2 * np.cumsum(noise_power[order])]
    kept = order[np.argmin(change) :]
    return tuple(sorted(int(index) + 1 for index in (kept if len(kept) else order)))
