"""Which reference values hold for a recording, and how its values stand against them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from acquisition.messages import Message
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.marks import Reading, Trace
from vepscope.paradigms.interface.paradigm import paradigm_of, response_of
from vepscope.storage.entry import ORIGIN
from vepscope.storage.folder import AnyInfo, FiledInfo, SessionInfo
from vepscope.storage.norms import find_norms
from vepscope.storage.patient import PatientRecord
from vepscope.storage.review import Limits, Reference
from vepscope.storage.visit import read_visit

Standing = Literal["below", "within", "above"]

PUBLISHED = Limits(latency_ms=(89, 114), amplitude_uv=(3, 21), eye_difference_ms=6)
# The stimulus and the band that the published range is used for.
_RATE_HZ = 2.0
_CHECK_DEG = (0.8, 1.2)
_MIN_CONTRAST = 0.8
_MIN_FIELD_DEG = 15.0
_BAND_HZ = (1.0, 40.0)
_ADULT_YEARS = 18


@dataclass(frozen=True)
class EyeDifference:
    """Of the main peak. `latency_ms` is left minus right, and `amplitude_ratio` left over right."""

    latency_ms: float
    amplitude_ratio: float | None
    manual: bool
    noise_ms: float = 0.0  # Half the 95% interval of `latency_ms`, from those of the two peaks.

    def is_beyond(self, limit_ms: float) -> bool:
        """Two broad peaks can be far apart by chance alone, so their intervals widen the limit."""
        reach_ms = math.hypot(limit_ms, self.noise_ms)
        return standing(self.latency_ms, (-reach_ms, reach_ms)) != "within"


def choose_reference(
    analysis: Analysis,
    protocol: Protocol | None,
    info: AnyInfo | None,
    norms: Path | None = None,
) -> Reference:
    """The laboratory's norms, or else the published range, or else the reason for neither."""
    if protocol and response_of(protocol.kind).name != analysis.kind:
        protocol = None
    if norms and protocol is None:
        raise VepscopeError(
            "Norms hold for one stimulus, and this recording's is not known. Leave out --norms."
        )
    if isinstance(info, FiledInfo):
        if norms is None:
            return Reference(reason=Message("The screen and rig of this recording are not known."))
        info = None
    own = _laboratory(analysis, protocol, info, norms) if protocol else None
    if not analysis.timing.calibrated:
        return Reference(reason=Message("The delay of the screen is not calibrated."))
    if info and not info.rig.screen.vsync and not analysis.simulated:
        return Reference(reason=Message("The frames were not locked to the screen."))
    if protocol is None:
        return Reference(reason=Message("The stimulus of this recording is not known."))
    if own:
        return own
    large = [c.name for c in protocol.conditions if _between(c.check_deg, _CHECK_DEG)]
    if not large or not _is_standard(protocol):
        return Reference(
            reason=Message(
                "The laboratory has no norms for this stimulus. The published range is for "
                "pattern reversal at 2 a second with 1° checks, high contrast and a field of 15°."
            )
        )
    if analysis.band_hz[0] > _BAND_HZ[0] or analysis.band_hz[1] < _BAND_HZ[1]:
        return Reference(
            reason=Message("The band is narrower than that of the published range, 1–40 Hz.")
        )
    if info and _is_of_a_child(Path(analysis.input)):
        return Reference(reason=Message("The published range is for adults."))
    return Reference(source="published", limits=dict.fromkeys(large, PUBLISHED))


def standing(value: float, limits: tuple[float, float]) -> Standing:
    """Judged as printed, to one decimal, so that 114.0 is never above 114.0."""
    value, low, high = (round(number, 1) for number in (value, *limits))
    return "below" if value < low else "above" if value > high else "within"


def crosses_limit(peak: Reading, limits_ms: tuple[float, float]) -> bool:
    """Whether noise could put the latency on either side of a limit."""
    return len({standing(end_ms, limits_ms) for end_ms in peak.latency_ci_ms or ()}) > 1


def eye_difference(traces: Sequence[Trace], condition: str) -> EyeDifference | None:
    """From the figures as they are printed. None unless both eyes have a main peak to trust."""
    main = {
        trace.result.eye: trace.main
        for trace in traces
        if trace.result.condition == condition and not trace.needs_confirmation
    }
    right, left = main.get("right"), main.get("left")
    if right is None or left is None:
        return None
    return EyeDifference(
        round(round(left.latency_ms, 1) - round(right.latency_ms, 1), 1),
        printed_ratio(left.amplitude_uv, right.amplitude_uv, 1),
        left.manual or right.manual,
        math.hypot(
            *((ci[1] - ci[0]) / 2 for ci in (left.latency_ci_ms, right.latency_ci_ms) if ci)
        ),
    )


def printed_ratio(left_uv: float, right_uv: float, digits: int) -> float | None:
    left_uv, right_uv = round(left_uv, digits), round(right_uv, digits)
    return left_uv / right_uv if min(left_uv, right_uv) > 0 else None


def _laboratory(
    analysis: Analysis, protocol: Protocol, info: SessionInfo | None, path: Path | None
) -> Reference | None:
    if path is None and Path(analysis.input, ORIGIN).is_file():
        return None  # Another laboratory's session, with its own screen and electrodes.
    rate_hz = info.rate_hz if info else None
    try:
        norms = find_norms(
            protocol,
            path,
            simulated=analysis.simulated,
            rate_hz=rate_hz,
            band_hz=analysis.band_hz,
            channels=tuple({result.channel for result in analysis.results}),
            session=Path(analysis.input),
            rig=info.rig if info else None,
        )
    except (VepscopeError, OSError) as error:
        if path:
            raise
        return Reference(
            reason=Message("The laboratory's norms cannot be read. {cause}", cause=error)
        )
    if norms is None or not norms.conditions:
        return None
    limits, patient = {}, _patient(Path(analysis.input))
    for name, each in norms.conditions.items():
        own = each.adjusted_to(patient)
        limits[name] = Limits(**(own or each).model_dump(), is_adjusted=own is not None)
    return Reference(source="laboratory", name=norms.name, n_people=norms.n_people, limits=limits)


def _patient(session: Path) -> PatientRecord | None:
    try:
        return read_visit(session).patient
    except VepscopeError:  # The report says that the patient's details are missing.
        return None


def _is_of_a_child(session: Path) -> bool:
    patient = _patient(session)
    return (
        patient is not None and patient.age_years is not None and patient.age_years < _ADULT_YEARS
    )


def _is_standard(protocol: Protocol) -> bool:
    standard = paradigm_of(protocol.kind).standard
    return (
        bool(standard and standard.has_published_range)
        and abs(protocol.rate_hz - _RATE_HZ) <= 0.1
        and not protocol.jitter_ms
        and protocol.contrast >= _MIN_CONTRAST
        and (protocol.field_deg or 0) >= _MIN_FIELD_DEG
    )


def _between(value: float | None, limits: tuple[float, float]) -> bool:
    return value is not None and limits[0] <= value <= limits[1]
