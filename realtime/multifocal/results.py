"""What a multifocal test reports. Field names are the keys of the JSON."""

from dataclasses import dataclass, field
from typing import Literal

from acquisition.types import Floats
from realtime.parameters.multifocal import Detection, Recording
from realtime.results import Peak

Mode = Literal["m-sequence", "pulse", "sequential"]
PlotName = Literal["right", "left", "ratio", "delay", "right_latency", "left_latency"]
Level = Literal["eye", "half", "quadrant", "ring", "sector"]
SECTOR_SIGNIFICANCE, N_RECORDED = Detection.significance, Recording.n_channels


@dataclass(frozen=True)
class Place:
    """A sector, as the patient sees it. Angles run anticlockwise from the right."""

    number: int
    ring: int
    inner_deg: float
    outer_deg: float
    start_deg: float
    stop_deg: float


@dataclass(frozen=True)
class SectorResult:
    """Without a response there is no amplitude, latency or phase.

    Attributes
    ----------
    snr : `rms_uv` over `noise_uv`, a plain ratio.
    rms_uv : of the trace from 45 to 150 ms, or of a steady response's fundamental.
    noise_uv : what `rms_uv` would be with no response.
    noise_freedom : the number of independent values that make up that noise.
    amplitude_uv : from trough to peak, or a steady response's fundamental.
    latency_ms : of the largest wave, of either sign.
    template_ms : when the eye's template fits it best. Steadier than `latency_ms`.
    fit_uv, power_uv2 : its size along that template in each channel, and over them all.
    """

    number: int
    channel: str
    response_present: bool
    p_value: float
    snr: float
    rms_uv: float
    noise_uv: float
    noise_freedom: float
    waveform_uv: Floats
    amplitude_uv: float | None = None
    latency_ms: float | None = None
    latency_ci_ms: tuple[float, float] | None = None
    phase_deg: float | None = None
    template_ms: float | None = None
    template_se_ms: float | None = None
    fit_uv: Floats | None = None
    power_uv2: float | None = None


@dataclass(frozen=True)
class EyeField:
    """`recorded_s` counts the time used, and `rejected_s` the rest by cause.

    A sector that has too little data yet is not among the `sectors`. `poor_channels` are dead,
    or far noisier than the others, so the sectors that they see best may seem weak.

    Attributes
    ----------
    template, latency_ms : the wave that its sectors share, every 2 ms, and its largest peak.
    rival_ms : a far earlier peak of it that is nearly as large.
    fit_covariance_uv2, power_se_uv2 : the noise of the sectors' `fit_uv` and `power_uv2`.
    needed_s : the recording time that the stop rule still needs. None if unknown.
    """

    eye: str
    recorded_s: float
    rejected_s: dict[str, float]
    times_ms: Floats
    sectors: tuple[SectorResult, ...]
    poor_channels: tuple[str, ...] = ()
    template: Floats | None = None
    latency_ms: float | None = None
    fit_covariance_uv2: Floats | None = None
    power_se_uv2: float | None = None
    needed_s: float | None = None
    rival_ms: float | None = None


@dataclass(frozen=True)
class SectorPair:
    """The right eye against the left, in one sector and one channel.

    Attributes
    ----------
    log_ratio : log10 of right over left RMS. None if neither eye responds.
    delay_ms : how much later the right eye is. None unless both respond.
    """

    number: int
    log_ratio: float | None
    delay_ms: float | None = None
    delay_se_ms: float | None = None


@dataclass(frozen=True)
class Cluster:
    """Neighbours that together lie outside the limits. `eye` is the smaller or the later one."""

    plot: PlotName
    eye: str
    hemifield: Literal["upper", "lower"]
    sectors: tuple[int, ...]


@dataclass(frozen=True)
class Overall:
    """A whole plot's deviation, in log10 of size or in ms, and the same in SDs."""

    deviation: float
    sds: float


@dataclass(frozen=True, kw_only=True)
class Region:
    """Sectors of a sequential test, taken together.

    Attributes
    ----------
    verdict : `absent` only where the fellow eye responds, and `at_most_uv` is far below its size.
    p_value : allows for the search over latencies, channels and regions.
    size_uv : with a response, the textbook wave's in the mean sector, from trough to peak.
    noise_uv, at_most_uv : the standard error of that size, and without a response its upper bound.
    """

    name: str
    level: Level
    sectors: tuple[int, ...]
    verdict: Literal["present", "absent", "inconclusive"]
    p_value: float
    size_uv: float | None
    noise_uv: float
    at_most_uv: float | None


@dataclass(frozen=True, kw_only=True)
class PooledEye:
    """One eye of a sequential test. The first of its `regions` is the whole field.

    Attributes
    ----------
    channel : that of the waveform and of all sizes.
    finest_level : the finest at which half of the regions or more respond.
    waveform_uv : one period of the mean sector.
    upper_inverted : in that mean and in all sizes. Not where both half fields have one sign.
    peaks : its P100, if the eye responds and that peak stands out of the noise.
    """

    eye: str
    channel: str
    regions: tuple[Region, ...]
    finest_level: Level | None
    times_ms: Floats
    waveform_uv: Floats
    peaks: dict[str, Peak]
    flags: tuple[str, ...] = ("overlap",)
    upper_inverted: bool = True

    @property
    def whole(self) -> Region:
        return self.regions[0]

    @property
    def responds(self) -> bool:
        return self.whole.verdict == "present"


@dataclass(frozen=True)
class Field:
    """
    Attributes
    ----------
    rate_hz : of the steps, as really shown.
    norms : the name of the laboratory's norms. Without any, only the eyes are compared.
    plots : each sector's deviation, in SDs. Negative means smaller or later. In `ratio` and
        `delay` it refers to the right eye.
    lost_s : for each run, the time that could not be used.
    pooled : each eye of a sequential test, by region.
    """

    mode: Mode
    rate_hz: float
    snr_convention: str
    channels: tuple[str, ...]
    places: tuple[Place, ...]
    eyes: tuple[EyeField, ...] = ()
    between_eyes: tuple[SectorPair, ...] = ()
    norms: str | None = None
    plots: dict[PlotName, dict[int, float]] = field(default_factory=dict)
    clusters: tuple[Cluster, ...] = ()
    lost_s: dict[int, float] = field(default_factory=dict)
    overall: dict[PlotName, Overall] = field(default_factory=dict)
    pooled: tuple[PooledEye, ...] = ()

    @property
    def recorded(self) -> tuple[str, ...]:
        """The channels that are not derived."""
        return self.channels[: {1: 1, 3: 2}.get(len(self.channels), N_RECORDED)]

    def of_eye(self, eye: str) -> EyeField | None:
        return next((found for found in self.eyes if found.eye == eye), None)

    def pooled_of(self, eye: str) -> PooledEye | None:
        return next((found for found in self.pooled if found.eye == eye), None)
