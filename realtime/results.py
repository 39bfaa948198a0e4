"""What the engine reports. Field names are the keys of the JSON."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from acquisition.types import Floats


@dataclass(frozen=True)
class Peak:
    latency_ms: float
    latency_ci_ms: tuple[float, float]
    amplitude_uv: float


@dataclass(frozen=True)
class SteadyState:
    rate_hz: float
    amplitude_uv: float
    phase_deg: float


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
class Result:
    """One eye and condition. Without a response there are no peaks and no steady state.

    `noise_uv` is the standard error of `waveform_uv`, and `mean_uv` the plain average, whose own
    peaks are `mean_peaks`. The amplitudes of `peaks` are measured on `unshrunk_uv`: for `auto` the
    average with its noise cancelled across channels, otherwise the plain one. With no sweep kept,
    the arrays are empty. `stopping` is there if the settings have a stop rule.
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
    p_value: float = 1.0
    peaks: dict[str, Peak] = field(default_factory=dict)
    steady_state: SteadyState | None = None
    quality: Quality = Quality()
    warnings: tuple[str, ...] = ()
    mean_peaks: dict[str, Peak] = field(default_factory=dict)
    stopping: Stopping | None = None
    unshrunk_uv: Floats = field(default_factory=lambda: np.empty(0))
