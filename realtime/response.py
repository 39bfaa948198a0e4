"""What response is expected, as data. A kind of test writes one, and the engines are handed it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Any

from acquisition.types import Floats

Span = tuple[float, float]
TROUGH = "trough"


@dataclass(frozen=True)
class Wave:
    """One peak of a response, and where it is sought. `sign` is +1 or -1.

    Attributes
    ----------
    range_ms : from the stimulus.
    offset_ms : from its neighbour on the side of the main peak. Negative is earlier.
    troughs_ms : spans relative to the peak. Of several turning points, the peak is the one that
        stands highest over the lowest points of these. With none, it is the highest.
    floor_ms : in their place, one span from the stimulus.
    prefers_ms : the mean and SD of a Gaussian that weights those heights. It moves no peak.
    amplitude_from : a neighbour's name, or `TROUGH` for the lowest point of the last of
        `troughs_ms`. With None the amplitude is signed, from the baseline.
    """

    name: str
    sign: int
    range_ms: Span = (-math.inf, math.inf)
    offset_ms: Span | None = None
    troughs_ms: tuple[Span, ...] = ()
    floor_ms: Span | None = None
    prefers_ms: Span | None = None
    amplitude_from: str | None = None


@dataclass(frozen=True, kw_only=True)
class Response:
    """The peaks of a response, and how it is recorded and tested.

    Attributes
    ----------
    name : that of the kind of test that owns it.
    peaks, main : in order of time, and the name of the one that heads a report.
    usual_ms, textbook : the main peak's latency in a healthy adult, and the wave around it as
        Gaussians: each one's time from the main peak in ms, its SD in ms, and its height.
    band_hz, reject_uv : for a recording that has no protocol to say.
    sweep_ms : a sweep's span. Under a protocol, `ends_by_rate_ms` replaces its end: the first
        for stimuli in quick succession, the second for slow ones.
    cortical : it is a transient VEP of the occipital cortex. It then gets the estimator `auto`,
        the choice among rival waves, and the checks for artefacts, drift and asymmetry.
    speed : how many times quicker than such a VEP it is. Estimators scale their priors by it.
    tested_ms : where its quality is measured.
    width_ms : test `tested_ms` for bumps of this SD. With None it is tested as a cortical VEP
        that comes `lead_ms` earlier.
    smooth_hz : its peaks are read below this frequency.
    least_z : a peak is named only if its amplitude is more than this many standard errors.
    wide_interval_ms : a main peak whose interval is wider is flagged as poorly defined.
    difference : what is expected of a rare event less a frequent one, if that is to be taken.
    """

    name: str
    peaks: tuple[Wave, ...]
    main: str
    usual_ms: float
    textbook: tuple[tuple[float, float, float], ...]
    band_hz: Span = (1.0, 40.0)
    reject_uv: float = 100.0
    least_sfreq_hz: float = 0.0
    sweep_ms: Span = (-100.0, 500.0)
    ends_by_rate_ms: Span | None = None
    cortical: bool = False
    speed: float = 1.0
    tested_ms: Span = (0.0, 300.0)
    width_ms: float | None = None
    lead_ms: float = 0.0
    smooth_hz: float | None = None
    least_z: float = 0.0
    wide_interval_ms: float = 20.0
    difference: "Response | None" = None

    def __post_init__(self) -> None:
        if self.main not in self.names or not math.isfinite(sum(self.range_ms)):
            raise ValueError(f"main must name a peak of {self.name} that has a range_ms")
        for at, wave in enumerate(self.peaks):
            allowed = (None, *self.names[max(0, at - 1) : at + 2])
            if wave.troughs_ms:
                allowed += (TROUGH,)
            if wave.amplitude_from not in allowed:
                raise ValueError(f"amplitude_from of {wave.name} must be one of {allowed}")
        if self.cortical and not (self.before_ms and self.after_ms):
            raise ValueError(f"{self.main} needs troughs_ms on both sides; see `triphasic`")

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(wave.name for wave in self.peaks)

    def __getitem__(self, name: str) -> Wave:
        return self.peaks[self.names.index(name)]

    @property
    def sign(self) -> int:
        return self[self.main].sign

    @property
    def range_ms(self) -> Span:
        return self[self.main].range_ms

    @property
    def before_ms(self) -> float:
        """How far before the main peak its trough is sought."""
        return max([0.0, *(-first for first, _ in self[self.main].troughs_ms)])

    @property
    def after_ms(self) -> float:
        return max([0.0, *(last for _, last in self[self.main].troughs_ms)])

    @property
    def neighbours(self) -> tuple[str | None, str | None]:
        """The peaks before and after the main one."""
        padded, at = (None, *self.names, None), self.names.index(self.main)
        return padded[at], padded[at + 2]

    def searched_ms(self, times_ms: Floats) -> Span:
        """As much of the main peak's range as a sweep on `times_ms` can show a peak in."""
        return self.range_ms[0], min(self.range_ms[1], float(times_ms[-1]) - self.after_ms)

    def sought(self, range_ms: Span, before_ms: float, after_ms: float) -> "Response":
        """With its main peak in `range_ms`, and the troughs beside that within these distances."""
        spans = (-before_ms, 0.0), (0.0, after_ms)
        changes: dict[str | None, dict[str, Any]] = {
            name: {"offset_ms": span} for name, span in zip(self.neighbours, spans, strict=True)
        }
        changes[self.main] = {"range_ms": range_ms, "troughs_ms": spans}
        return replace(self, peaks=tuple(replace(w, **changes.get(w.name, {})) for w in self.peaks))


def triphasic(
    names: tuple[str, ...],
    sign: int,
    range_ms: Span,
    *,
    before_ms: float = 65.0,
    after_ms: float = 80.0,
    **fields: Any,
) -> Response:
    """A cortical VEP: a main peak of `sign`, measured from a peak of the other sign before it.

    `names` are those two, and then the peak after the main one if that has a name. `fields` are
    the other attributes of `Response`.
    """
    spans = (-before_ms, 0.0), (0.0, after_ms)
    peaks = (
        Wave(names[0], -sign, offset_ms=spans[0]),
        Wave(names[1], sign, range_ms, troughs_ms=spans, amplitude_from=names[0]),
        *(Wave(name, -sign, offset_ms=spans[1]) for name in names[2:]),
    )
    return Response(peaks=peaks, main=names[1], cortical=True, **fields)


def as_response(kind: Response | str) -> Response:
    """Earlier releases took the name of a kind, or none. vepscope itself hands the response."""
    if isinstance(kind, Response):
        return kind
    return import_module("vepscope.paradigms").response_of(kind)
