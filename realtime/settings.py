"""What the engine is asked to do, and the time axis that follows from it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from acquisition.types import Floats
from realtime.errors import AnalysisError
from realtime.parameters.signal import Averaging, Trains
from realtime.response import Response, as_response

Mains = Literal["auto", "50", "60", "off"]
ResponseKind = str

DEFAULT_METHOD = "auto"
STEADY_STATE_HZ = Averaging.steady_hz


class Group(NamedTuple):
    """The sweeps that are averaged together."""

    eye: str | None
    condition: str


@dataclass(frozen=True)
class StopRule:
    """When a run has given its answer.

    Attributes
    ----------
    min_sweeps : no run ends with fewer.
    interval_ms : the full width that the main peak's 95% interval must come down to.
    absent_uv : "absent" rules out a response of this size, from trough to peak.
    """

    min_sweeps: int = 32
    interval_ms: float = 8.0
    absent_uv: float = 3.0

    def __post_init__(self) -> None:
        if not (self.min_sweeps >= 1 and self.interval_ms > 0 and self.absent_uv > 0):
            raise AnalysisError(
                "The stop rule's min_sweeps, interval_ms and absent_uv must all be above 0."
            )


@dataclass(frozen=True)
class Settings:
    """
    Attributes
    ----------
    response : what is expected. `kind` is its name; change both through `expecting`.
    channels : names of the EEG columns, which are in µV.
    groups : where the sweeps of each event code go. Other codes are ignored.
    best_channel : report the channel with the best SNR, rather than `reported_channel`.
    reported_channel : which of `channels` is reported, from 0.
    lateral_channels : which lie over the left and over the right occiput, where that is known.
    photodiode : one more column holds the light, and each onset is taken from it.
    delay_ms : how long after its trigger (or its light) a stimulus reaches the EEG's time axis.
    steady_rate_hz : the rate of a regular fast train, which gives amplitude and phase too.
    fundamental_only : of such a train, nothing else is tested or measured.
    max_sweeps : use only this many sweeps of each group, the first that are kept.
    stop_rule : the rule that the recording was made under. The test for a response then allows
        for having been looked at after every sweep.
    auto_beside : also give what `auto` finds, where another method is reported.
    eye_channels : which of `channels` lies at each eye. Each then gives that eye's result.
    cortical_channel, cortical_response : beside those, one over the occiput, and what it shows.
    rare : the condition that `response.difference` is taken of, in place of the rarer of two.
    components, seed, progress : for `realtime.estimators.estimate`.
    """

    sfreq_hz: float
    channels: tuple[str, ...]
    groups: Mapping[str, Group]
    kind: str = ""
    method: str = DEFAULT_METHOD
    band_hz: tuple[float, float] = (1.0, 40.0)
    mains: Mains = "auto"
    reject_uv: float = 100.0
    window_ms: tuple[float, float] = (-100.0, 400.0)
    best_channel: bool = False
    photodiode: bool = False
    delay_ms: float = 0.0
    steady_rate_hz: float | None = None
    max_sweeps: int | None = None
    stop_rule: StopRule | None = None
    reported_channel: int = 0
    lateral_channels: tuple[int, int] | None = None
    auto_beside: bool = False
    eye_channels: Mapping[str, int] = field(default_factory=dict)
    cortical_channel: int | None = None
    cortical_response: Response | None = None
    response: Response = None  # type: ignore[assignment]
    rare: str | None = None
    components: tuple[int, ...] | None = None
    seed: int = 0
    progress: Callable[[int, int], None] | None = field(default=None, compare=False)
    fundamental_only: bool = False

    def __post_init__(self) -> None:
        if not self.response or self.kind not in ("", self.response.name):
            object.__setattr__(self, "response", as_response(self.kind))
        object.__setattr__(self, "kind", self.response.name)
        if not 100 <= self.sfreq_hz <= 100_000:
            raise AnalysisError(
                "A sampling rate of {sfreq_hz:g} Hz is outside 100 to 100,000 Hz. Check --rate, "
                "or the amplifier's setting.",
                sfreq_hz=self.sfreq_hz,
            )
        low_hz, high_hz = self.band_hz
        if not ((low_hz == 0 or low_hz >= 0.05) and low_hz < high_hz < self.sfreq_hz / 2):
            raise AnalysisError(
                "The band {low:g}–{high:g} Hz cannot be used. Give --band LO HI with LO either 0 "
                "or from 0.05 Hz, and HI above it and under {half:g} Hz, half the sampling rate.",
                low=low_hz,
                high=high_hz,
                half=self.sfreq_hz / 2,
            )
        if self.steady_rate_hz and not low_hz < self.steady_rate_hz < high_hz:
            raise AnalysisError(
                "The stimulus rate, {rate:.2f} Hz, lies outside the band {low:g}–{high:g} Hz. "
                "Widen --band.",
                rate=self.steady_rate_hz,
                low=low_hz,
                high=high_hz,
            )
        if not abs(self.delay_ms) <= Averaging.max_delay_ms:
            raise AnalysisError(
                "--delay-ms must lie within ±{most} ms.", most=Averaging.max_delay_ms
            )
        if not self.reject_uv > 0:
            raise AnalysisError("--reject-uv must be above 0.")
        if self.max_sweeps is not None and self.max_sweeps < 1:
            raise AnalysisError("--max-sweeps must be 1 or more.")

    def expecting(self, response: Response) -> "Settings":
        return replace(self, kind="", response=response)

    def channels_for(self, group: Group, usual: int) -> list[tuple[str | None, int]]:
        """The eye and the channel of each result that a group gives."""
        if not self.eye_channels:
            return [(group.eye, usual)]
        return [pair for pair in self.eye_channels.items() if group.eye in (None, "both", pair[0])]

    @property
    def has_peaks(self) -> bool:
        """In a fast train, only a cortical response has."""
        return not self.steady_rate_hz or (self.response.cortical and not self.fundamental_only)

    @property
    def period_ms(self) -> float | None:
        """Of a train that is too fast to be read as a transient. Its sweeps have no baseline."""
        rate_hz = self.steady_rate_hz
        if not rate_hz or (self.has_peaks and rate_hz <= Trains.transient_hz):
            return None
        return 1000 / rate_hz

    def samples(self, duration_s: float) -> int:
        return round(duration_s * self.sfreq_hz)

    @cached_property
    def step(self) -> int:
        """The decimation factor: sweeps keep every `step`-th sample."""
        least_hz = max(Averaging.min_sfreq_hz, Averaging.oversampling * self.band_hz[1])
        return max(1, math.floor(self.sfreq_hz / least_hz + 1e-3))

    @cached_property
    def offsets(self) -> range:
        """A sweep's samples, counted from its onset."""
        start_ms, stop_ms = self.window_ms
        if period_ms := self.period_ms:  # Whole periods, that hold wherever the main peak may lie.
            n_before = math.ceil(self.has_peaks * self.response.range_ms[0] / period_ms)
            start_ms, stop_ms = 0.0, max(2, n_before + 1) * period_ms
        shift = self.samples(self.delay_ms / 1000)
        first, last = (round(ms / 1000 * self.sfreq_hz / self.step) for ms in (start_ms, stop_ms))
        return range(shift + first * self.step, shift + last * self.step + 1, self.step)

    @cached_property
    def times_ms(self) -> Floats:
        """The time of each of a sweep's samples, with the delay taken off exactly."""
        return np.array(self.offsets) * (1000 / self.sfreq_hz) - self.delay_ms
