"""A norms file, and finding the one that holds for a stimulus."""

import math
from pathlib import Path
from typing import Any

from pydantic import Field

from acquisition.messages import Message, joined
from realtime.multifocal.norms import FieldNorms
from stimulus.frame_timing import refresh_differs
from stimulus.protocol import Protocol, Table
from vepscope.errors import VepscopeError
from vepscope.storage.archive import archive_of, default_place
from vepscope.storage.messages import Sentence
from vepscope.storage.patient import PatientRecord
from vepscope.storage.records import JsonFile, read_record
from vepscope.storage.rig import Rig

NORMS = "norms"
MIN_PEOPLE, GOOD_PEOPLE, PEOPLE_TO_ADJUST = 5, 20, 30
_SAME_DISTANCE = 1.15  # A ratio.
_BEYOND_YEARS = 5  # How far past the people's ages a line is followed.


class Line(Table):
    """A mean that follows age and sex, and the `reach` of the 95% limits around it."""

    at_birth: float
    per_year: float
    if_male: float
    reach: float

    def limits(self, age_years: int, male: bool) -> tuple[float, float]:
        mean = self.at_birth + self.per_year * age_years + self.if_male * male
        return mean - self.reach, mean + self.reach


class Adjusted(Table):
    ages_years: tuple[int, int]
    latency_ms: Line
    log_amplitude: Line


class Limits(Table):
    """Where 95% of healthy eyes' main peaks are expected.

    Attributes
    ----------
    latency_doubt_ms, amplitude_doubt : half the 90% interval of each limit; the second as a share.
    """

    latency_ms: tuple[float, float]
    amplitude_uv: tuple[float, float]
    eye_difference_ms: float | None = None
    latency_doubt_ms: float | None = None
    amplitude_doubt: float | None = None
    adjusted: Adjusted | None = None

    def adjusted_to(self, patient: PatientRecord | None) -> "Limits | None":
        """None unless they can be, for this patient's age and sex."""
        lines, age = self.adjusted, patient.age_years if patient else None
        if not (lines and patient) or age is None or patient.sex not in ("female", "male"):
            return None
        if not lines.ages_years[0] - _BEYOND_YEARS <= age <= lines.ages_years[1] + _BEYOND_YEARS:
            return None
        male = patient.sex == "male"
        amplitude_uv = tuple(map(math.exp, lines.log_amplitude.limits(age, male)))
        changes = {"latency_ms": lines.latency_ms.limits(age, male), "amplitude_uv": amplitude_uv}
        return self.model_copy(update=changes)


class LeftOut(Table):
    session: str
    why: Sentence


class Norms(JsonFile):
    """`rate_hz` is the rate really shown, and `band_hz` the band analysed.

    Where `channels`, `montage` or `distance_cm` is empty, the norms are not bound to it.
    """

    name: str = Field(min_length=1)
    made: str
    n_people: int = Field(ge=1)
    simulated: bool
    protocol: Protocol
    rate_hz: float = Field(gt=0)
    band_hz: tuple[float, float]
    conditions: dict[str, Limits] = Field(default_factory=dict)
    channels: tuple[str, ...] = ()
    field: FieldNorms | None = None
    montage: str | None = None
    distance_cm: float | None = None
    left_out: tuple[LeftOut, ...] = ()


def norms_folder(session: Path | None = None) -> Path:
    """That of the session's own archive, or else of the usual one."""
    return ((session and archive_of(session)) or default_place()) / NORMS


def montage_of(rig: Rig) -> str | None:
    return rig.montages[0].name if rig.montages else None


def placing_differs(rig: Rig, montage: str | None, distance_cm: float | None) -> list[str]:
    """In what a session's rig differs from these, where both say."""
    own, ratio = montage_of(rig), rig.screen.distance_cm / (distance_cm or rig.screen.distance_cm)
    differs = {
        Message("the montage"): own and montage and own != montage,
        Message("the distance"): max(ratio, 1 / ratio) > _SAME_DISTANCE,
    }
    return [name for name in differs if differs[name]]


def stimulus_of(protocol: Protocol) -> dict[str, Any]:
    """What shapes a response. How long it is recorded does not."""
    keys = {"kind", "rate_hz", "jitter_ms", "on_ms", "contrast", "field_deg"}
    return protocol.model_dump(include=keys) | protocol.stimulus.settings(protocol)


def find_norms(
    protocol: Protocol,
    path: Path | None = None,
    *,
    simulated: bool = False,
    rate_hz: float | None = None,
    band_hz: tuple[float, float] | None = None,
    channels: tuple[str, ...] = (),
    session: Path | None = None,
    rig: Rig | None = None,
) -> Norms | None:
    """The norms at `path`, or else the newest in the archive for exactly this stimulus."""
    if path and not path.is_file():
        raise VepscopeError(
            "There is no norms file {path}. `vepscope norms build` makes one.", path=path
        )
    fitting = []
    for candidate in [path] if path else sorted(norms_folder(session).glob("*.json")):
        norms = read_record(Norms, candidate)
        ours, theirs = stimulus_of(protocol), stimulus_of(norms.protocol)
        shared = {c.name for c in protocol.conditions if c in norms.protocol.conditions}
        unlike = set(channels) - set(norms.channels)
        if norms.field:  # A map needs every channel of its norms.
            unlike |= set(norms.channels) - set(channels)
        differs = {
            **{key: ours[key] != theirs.get(key) for key in ours},
            Message("the checks"): not shared,
            Message("the rate shown"): refresh_differs(rate_hz or norms.rate_hz, norms.rate_hz),
            Message("the band"): (band_hz or protocol.analysis.band_hz) != norms.band_hz,
            Message("the channels"): channels and norms.channels and unlike,
        }
        differing = [name for name in differs if differs[name]]
        differing += placing_differs(rig, norms.montage, norms.distance_cm) if rig else []
        differing += [Message("being simulated")] if simulated != norms.simulated else []
        if differing and path:
            raise VepscopeError(
                "The norms in {path} do not hold for this recording: the two differ in {names}. "
                "Leave out --norms, or build norms for this protocol.",
                path=path,
                names=joined(", ", differing),
            )
        if not differing:
            conditions = {name: c for name, c in norms.conditions.items() if name in shared}
            fitting.append(norms.model_copy(update={"conditions": conditions}))
    return max(fitting, key=lambda norms: norms.made, default=None)
