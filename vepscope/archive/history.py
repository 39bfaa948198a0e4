"""A patient's results over time, in series that hold only what can be compared."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from realtime.detection import MIN_SWEEPS
from realtime.peaks import COMPLEXES
from vepscope.archive.index import Query, fold
from vepscope.archive.patient import make_patient
from vepscope.archive.store import Archive
from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.language import tr
from vepscope.session import folder
from vepscope.session.folder import SessionInfo

# Any other setting of a protocol counts as part of the stimulus.
_NOT_STIMULUS = {
    *("format_version", "name", "description", "conditions", "eyes", "analysis", "stop"),
    *("runs", "run_s", "lead_s", "rest_s", "eye_rest_s", "fixation_deg", "rate_hz", "multifocal"),
}
_EYES = {"right": "right", "left": "left"}
_SAME_WITHIN = {"rate_hz": 1.05, "white_cd_m2": 1.25, "recorded_s": 1.25}
_WORDS = {
    "check_deg": "{value:g}° checks",
    "rate_hz": "{value:.3g} a second",
    "contrast": "contrast {value:.0%}",
    "field_deg": "{value:g}° field",
    "jitter_ms": "jitter {value:g} ms",
    "on_ms": "on for {value:g} ms",
    "white_cd_m2": "white {value:g} cd/m²",
    "band_hz": "{value[0]:g}–{value[1]:g} Hz",
    "recorded_s": "{value:.0f} s recorded",
    "rig": "rig {value}",
}


@dataclass(frozen=True)
class Point:
    """None is what was not found.

    Attributes
    ----------
    manual : a clinician placed one of the trace's marks.
    sectors : of a multifocal test, how many sectors had a response, and how many were shown.
    """

    session: str
    started: datetime
    channel: str
    response_present: bool
    latency_ms: float | None
    latency_ci_ms: tuple[float, float] | None
    amplitude_uv: float | None
    manual: bool
    sectors: tuple[int, int] | None = None


@dataclass(frozen=True)
class Series:
    """One eye under one stimulus, oldest first. `peak` is empty where none is measured."""

    eye: str
    label: str
    peak: str
    calibrated: bool
    simulated: bool
    points: list[Point]


@dataclass(frozen=True)
class History:
    """`notes` name each session that gave no point, and why."""

    patient: str
    laboratory: str
    series: list[Series] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        content = asdict(self)
        for series in content["series"]:
            for point in series["points"]:
                point["started"] = point["started"].isoformat()
        return {"format_version": 1, **content}


Setting = dict[str, Any]


def history(archive: Archive, code: str, origin: str = "") -> History:
    """From the stored results, as reviewed if they have been."""
    entries = archive.search(Query(code=make_patient(code).code, origin=origin))
    found = History(code, entries[0].laboratory if entries else "")
    groups: list[tuple[Setting, dict[str, list[Point]]]] = []
    for entry in reversed(entries):
        session = archive.sessions / entry.session
        try:
            readings = list(_readings(session))
            why = tr("it has no measurement that can be plotted")
        except FileNotFoundError:
            readings, why = [], tr("it has no results yet")
        except (*USER_ERRORS, OSError, ValueError, LookupError, TypeError, AttributeError):
            readings, why = [], tr("its files are damaged")
        if not readings:
            found.notes.append(tr("{name} is left out: {why}.", name=entry.session, why=why))
        for setting, eye, point in readings:
            eyes = next((eyes for first, eyes in groups if _comparable(first, setting)), None)
            if eyes is None:
                groups.append((setting, eyes := {}))
            eyes.setdefault(eye, []).append(point)
    for setting, eyes in groups:
        label = _label(setting, [other for other, _ in groups])
        flags = setting["peak"], setting["calibrated"], setting["simulated"]
        for eye in sorted(eyes, reverse=True):
            points = sorted(eyes[eye], key=lambda point: point.started.timestamp())
            found.series.append(Series(eye, label, *flags, points))
    return found


def find_origin(archive: Archive, code: str, laboratory: str | None) -> str:
    """Whose patient `code` is: ours, unless `laboratory` gives another's name or origin."""
    entries = archive.search(Query(code=make_patient(code).code))
    names = {entry.origin: entry.laboratory for entry in entries}
    wanted = fold(laboratory or "")
    chosen = [key for key, name in names.items() if wanted == fold(key)] or [
        key for key, name in names.items() if wanted and wanted == fold(name)
    ]
    if len(chosen) == 1:
        return chosen[0]
    if not names:
        raise VepscopeError(f"The archive has no session of {code}. Check the code.")
    known = "; ".join(f"{name!r} ({key or 'ours'})" for key, name in names.items())
    raise VepscopeError(
        f"Say whose patient {code} is. Give --laboratory a name, or what follows it in brackets, "
        f"of: {known}. Leave it out for our own."
    )


def _readings(session: Path) -> Iterator[tuple[Setting, str, Point]]:
    info = folder.read_info(session)
    content = json.loads((session / folder.RESULTS).read_bytes())
    shown = content.get("review") or content
    started = datetime.fromisoformat(info.started)
    if info.protocol.kind == "multifocal":
        for eye in (shown["field"] or {}).get("eyes", ()):
            found = [bool(sector["response_present"]) for sector in eye["sectors"]]
            # A longer recording finds more sectors.
            setting = _setting(info, content, info.protocol.conditions[0].name)
            setting["recorded_s"] = float(eye["recorded_s"])
            counts = sum(found), len(found)
            point = Point(session.name, started, "", any(found), None, None, None, False, counts)
            if found:
                yield setting, _EYES[eye["eye"]], point
        return
    for result in shown["results"]:
        if result["n_sweeps"] < MIN_SWEEPS and not result["peaks"]:
            continue  # Too few to say that there was no response.
        setting = _setting(info, content, result["condition"])
        steady = result.get("steady_state") or {}
        peak = result["peaks"].get(setting["peak"], {})
        interval = peak.get("latency_ci_ms")
        amplitude_uv = (peak or steady).get("amplitude_uv")
        point = Point(
            session.name,
            started,
            str(result["channel"]),
            bool(result["response_present"]),
            float(peak["latency_ms"]) if peak else None,
            (float(interval[0]), float(interval[1])) if interval else None,
            None if amplitude_uv is None else float(amplitude_uv),
            any(item.get("manual") for item in result["peaks"].values()),
        )
        yield setting, _EYES[result["eye"]], point


def _setting(info: SessionInfo, content: dict[str, Any], condition: str) -> Setting:
    """Everything but the patient that moves a latency or an amplitude."""
    rig, timing = info.rig, content["timing"]
    shown = {item.name: item for item in info.protocol.conditions}[condition]
    # A steady-state sweep starts at the stimulus; a transient one has a baseline before it.
    transient = any(
        result["times_ms"][0] < -50 for result in content["results"] if result["times_ms"]
    )
    board = info.protocol.multifocal
    low_hz, high_hz = content["band_hz"]
    setting = {
        **info.protocol.model_dump(exclude=_NOT_STIMULUS),
        **shown.model_dump(exclude={"name"}),
        **(board.model_dump(exclude={"overlap_s"}) if board else {}),
        "peak": COMPLEXES[content["kind"]].names[1] if transient and not board else "",
        "rate_hz": info.rate_hz,
        "white_cd_m2": rig.screen.white_cd_m2,
        "band_hz": (float(low_hz), float(high_hz)),
        "calibrated": bool(timing["calibrated"]),
        "amplifier_delay": rig.calibration.amplifier_delay_ms is not None,
        "simulated": bool(content["simulated"]) or rig.amplifier.kind == "virtual",
        "rig": None,
    }
    if not (setting["calibrated"] and setting["amplifier_delay"]):
        # An unknown delay is the same only on the same equipment.
        parts = (rig.name, rig.amplifier.kind, timing["triggers"], f"{info.refresh_hz:.0f} Hz")
        setting["rig"] = " ".join(filter(None, parts))
    return setting


def _comparable(one: Setting, other: Setting) -> bool:
    return all(_same(key, one.get(key), other.get(key)) for key in {*one, *other})


def _same(key: str, one: Any, other: Any) -> bool:
    if key in _SAME_WITHIN and one and other:
        return max(one, other) / min(one, other) <= _SAME_WITHIN[key]
    return one == other


def _label(setting: Setting, everything: list[Setting]) -> str:
    """The stimulus, and whatever sets it apart from the patient's others of its kind."""
    kin = [other for other in everything if other["kind"] == setting["kind"]]
    words = [tr(setting["kind"].capitalize())]
    for key in dict.fromkeys([*_WORDS, *setting]):
        if key in ("kind", "peak", "calibrated", "amplifier_delay", "simulated"):
            continue
        values = [other.get(key) for other in kin if key != "rig" or other["rig"]]
        value = setting.get(key)
        if value and (key == "check_deg" or not all(_same(key, value, it) for it in values)):
            other = textwrap.shorten(f"{key} {value}", 40, placeholder="…")
            words.append(tr(_WORDS[key], value=value) if key in _WORDS else other)
    if not setting["calibrated"]:
        words.append(tr("uncalibrated"))
    elif not setting["amplifier_delay"]:
        words.append(tr("with the amplifier's delay"))
    if setting["simulated"]:
        words.append(tr("simulated"))
    return ", ".join(words)


def series_title(series: Series) -> str:
    eye = tr("Right eye") if series.eye == "right" else tr("Left eye")
    measure = "" if series.points[0].sectors else series.peak or tr("steady state")
    return " · ".join(filter(None, [eye, measure, series.label]))


def describe_history(found: History) -> str:
    lines = []
    for series in found.series:
        lines += [series_title(series), *(f"  {_describe(point)}" for point in series.points), ""]
    return "\n".join([*lines, *found.notes]).rstrip()


def _describe(point: Point) -> str:
    parts = [f"{point.started:%Y-%m-%d %H:%M}", point.channel]
    if point.sectors:
        found, shown = point.sectors
        return f"{parts[0]}  " + tr("{found} of {shown} sectors respond", found=found, shown=shown)
    if point.latency_ms is not None:
        interval = point.latency_ci_ms
        parts.append(
            f"{point.latency_ms:.1f} ms"
            + (" ({:.1f}–{:.1f})".format(*interval) if interval else "")
        )
    if point.amplitude_uv is not None:
        parts.append(f"{point.amplitude_uv:.1f} µV")
    elif point.latency_ms is None:
        parts.append(tr("no peak found") if point.response_present else tr("no response"))
    return "  ".join([*parts, tr("marked by hand")] if point.manual else parts)
