"""What the engine reports. Field names are the keys of the JSON."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from acquisition.types import Floats


@dataclass(frozen=True)
class Peak:
    """The interval is None only in an average that came with no sweeps."""

    latency_ms: float
    latency_ci_ms: tuple[float, float] | None
    amplitude_uv: float

    @property
    def interval_ms(self) -> float:
        """Its full width."""
        return self.latency_ci_ms[1] - self.latency_ci_ms[0] if self.latency_ci_ms else math.inf


@dataclass(frozen=True)
class SteadyState:
    rate_hz: float
    amplitude_uv: float
    phase_deg: float


@dataclass(frozen=True)
class Fundamental:
    """A steady response's amplitude, detected or not, and the RMS that noise alone gives it."""

    amplitude_uv: float
    noise_uv: float

    @property
    def corrected_uv(self) -> float:
        return math.sqrt(max(self.amplitude_uv**2 - self.noise_uv**2, 0.0))


@dataclass(frozen=True)
class Quality:
    """Of the plain average, whatever the method. None where there are too few sweeps."""

    ccr: float | None = None
    sdr: float | None = None
    nrr_uv: float | None = None
    snr_db: float | None = None


@dataclass(frozen=True)
class Stopping:
    """What the stop rule says.

    Attributes
    ----------
    interval_ms : the full width of the main peak's interval, if there is a peak.
    target_ms : the width that it must come down to.
    sweeps_left : how many more sweeps a decision is expected to take, if that can be told.
    """

    decision: Literal["continue", "present", "absent"]
    interval_ms: float | None
    target_ms: float
    sweeps_left: int | None


@dataclass(frozen=True)
class ChannelResult:
    """One recorded channel's own measurement. `mean_uv` is on the result's `times_ms`.

    `snr_db` is that of its plain average, as in `Quality`.
    """

    channel: str
    n_sweeps: int
    response_present: bool
    peaks: dict[str, Peak]
    mean_uv: Floats
    snr_db: float | None = None


@dataclass(frozen=True)
class RunResult:
    """One run at the reported channel.

    `run` counts the group's runs from 1. Where there was only one run, its first and its second
    half stand in, as runs 1 and 2 with `half` set.
    """

    run: int
    n_sweeps: int
    response_present: bool
    peaks: dict[str, Peak]
    mean_uv: Floats
    half: bool = False


@dataclass(frozen=True)
class Asymmetry:
    """The left against the right side of the head.

    Attributes
    ----------
    left, right : the channels compared.
    left_uv, right_uv : the size of each one's response, from trough to peak.
    significant : they differ by more than noise and healthy anatomy explain.
    chiasm_index : the correlation of the two eyes' left-minus-right traces, if either is uneven.
    pattern : `crossed` if the sides change places with the eye, `uncrossed` if they do not. None
        unless both eyes show an asymmetry.
    """

    left: str
    right: str
    left_uv: float
    right_uv: float
    significant: bool
    chiasm_index: float | None = None
    pattern: Literal["crossed", "uncrossed"] | None = None


@dataclass(frozen=True)
class Components:
    """
    Attributes
    ----------
    waves_uv : (n_components, n_times), each as it shows in the channel's average.
    power_ratios : each wave's power over its noise's, where the average is largest;
        NaN from a single sweep.
    kept : numbered from 1.
    """

    names: tuple[str, ...]
    waves_uv: Floats
    power_ratios: Floats
    kept: tuple[int, ...]

    def total(self) -> Floats:
        return self.waves_uv[np.array(self.kept) - 1].sum(axis=0)


@dataclass(frozen=True, repr=False)
class Result:
    """One eye and condition. Without a response there are no peaks and no steady state.

    `noise_uv` is the standard error of `waveform_uv`, and `mean_uv` the plain average, whose own
    peaks are `mean_peaks`. The amplitudes of `peaks` are measured on `unshrunk_uv`: for `auto` the
    average with its noise cancelled across channels, otherwise the plain one. With no sweep kept,
    the arrays are empty. An average that came with no sweeps has no `p_value`.
    `main_peak` is the name of the peak that heads a report, whether or not it was found.
    `components` are those of a method that splits the average. They are not in the JSON.
    `auto_peaks` are there if the settings ask for `auto` beside another method.
    `stopping` is there if the settings have a stop rule.

    `flags` are the ids of what a reader must know before using the numbers, and each has its
    sentence in `warnings`. Where more than one wave could be the main peak, `candidates` holds
    them all, in order of latency.
    """

    eye: str | None
    condition: str
    channel: str
    method: str
    n_sweeps: int
    n_rejected: int
    rejected: dict[str, int]
    times_ms: Floats
    waveform_uv: Floats
    noise_uv: Floats
    mean_uv: Floats
    response_present: bool = False
    p_value: float | None = 1.0
    peaks: dict[str, Peak] = field(default_factory=dict)
    steady_state: SteadyState | None = None
    quality: Quality = Quality()
    warnings: tuple[str, ...] = ()
    mean_peaks: dict[str, Peak] = field(default_factory=dict)
    stopping: Stopping | None = None
    unshrunk_uv: Floats = field(default_factory=lambda: np.empty(0))
    flags: tuple[str, ...] = ()
    candidates: tuple[Peak, ...] = ()
    by_channel: tuple[ChannelResult, ...] = ()
    by_run: tuple[RunResult, ...] = ()
    asymmetry: Asymmetry | None = None
    fundamental: Fundamental | None = None
    auto_peaks: dict[str, Peak] = field(default_factory=dict)
    main_peak: str | None = None
    components: Components | None = field(default=None, metadata={"stored": False})

    @classmethod
    def empty(
        cls,
        group: tuple[str | None, str],
        channel: str,
        method: str,
        n_sweeps: int = 0,
        rejected: Mapping[str, int] | None = None,
    ) -> "Result":
        """Of an eye and condition, with its counts and no traces yet."""
        causes = dict(sorted((rejected or {}).items()))
        traces = dict.fromkeys(("times_ms", "waveform_uv", "noise_uv", "mean_uv"), np.empty(0))
        counts = {"n_sweeps": n_sweeps, "n_rejected": sum(causes.values()), "rejected": causes}
        fields: dict[str, Any] = counts | traces
        return cls(*group, channel, method, **fields)

    @property
    def main(self) -> Peak | None:
        """The peak that `main_peak` names, if it was found."""
        return self.peaks.get(self.main_peak or "")

    def __repr__(self) -> str:
        found = [f"{name} {peak.latency_ms:.1f} ms" for name, peak in self.peaks.items()]
        about = [self.eye, self.condition, self.channel, self.method, f"{self.n_sweeps} sweeps"]
        words = [*about, f"response_present={self.response_present}", *found, *self.flags]
        return f"<Result: {', '.join(filter(None, words))}>"
