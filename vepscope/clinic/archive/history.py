"""A patient's results over time, in series that hold only what can be compared."""

import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.language import tr
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.defaults.wording.text import describe_changed, name_flags
from vepscope.paradigms.interface.comparable import Setting, comparable, label_of
from vepscope.paradigms.interface.history import Point, Unconfirmed
from vepscope.storage import folder
from vepscope.storage.archive import Archive
from vepscope.storage.index import Query, fold
from vepscope.storage.messages import MALFORMED
from vepscope.storage.patient import make_patient


@dataclass(frozen=True, kw_only=True)
class Series:
    """One eye under one stimulus, oldest first. `peak` is empty where none is measured."""

    eye: str
    label: str
    peak: str
    calibrated: bool
    simulated: bool
    points: list[Point]


@dataclass(frozen=True, kw_only=True)
class History:
    """`notes` name each session that gave no point, and why, and then each of `unconfirmed`."""

    patient: str
    laboratory: str
    series: list[Series] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unconfirmed: list[Unconfirmed] = field(default_factory=list)
    last_changed: Path | None = None  # The newest session that can show its change.

    def to_json(self) -> dict[str, Any]:
        content = asdict(self)
        del content["last_changed"]
        points = [point for series in content["series"] for point in series["points"]]
        for point in (*points, *content["unconfirmed"]):
            point["started"] = point["started"].isoformat()
        return {"format_version": 1, **content}


def history(archive: Archive, code: str, origin: str = "") -> History:
    """From the stored results, as reviewed if they have been."""
    entries = archive.search(Query(code=make_patient(code).code, origin=origin))
    found = History(patient=code, laboratory=entries[0].laboratory if entries else "")
    groups: list[tuple[Setting, dict[str, list[Point]]]] = []
    for entry in reversed(entries):
        session = archive.sessions / entry.session
        try:
            info = folder.read_any_info(session)
            content = json.loads((session / folder.RESULTS).read_bytes())
            part = paradigm_of(info.kind).history
            readings = list(part.readings(session, info, content)) if info.started else []
            why = _why_left_out(info)
        except FileNotFoundError:
            readings, why = [], tr("it has no results yet")
        except (*USER_ERRORS, OSError, *MALFORMED):
            readings, why = [], tr("its files are damaged")
        if not readings:
            found.notes.append(tr("{name} is left out: {why}.", name=entry.session, why=why))
        for reading in readings:
            if isinstance(reading, Unconfirmed):
                found.unconfirmed.append(reading)
                continue
            setting, eye, point = reading
            if point.changed is not None:
                found = replace(found, last_changed=session)
            eyes = next((eyes for first, eyes in groups if comparable(first, setting)), None)
            if eyes is None:
                groups.append((setting, eyes := {}))
            eyes.setdefault(eye, []).append(point)
    for setting, eyes in groups:
        label = label_of(setting, [other for other, _ in groups])
        shared = {key: setting[key] for key in ("peak", "calibrated", "simulated")}
        for eye in sorted(eyes, reverse=True):
            points = sorted(eyes[eye], key=lambda point: point.started.timestamp())
            found.series.append(Series(eye=eye, label=label, points=points, **shared))
    found.notes.extend(map(_describe_unconfirmed, found.unconfirmed))
    return found


def _why_left_out(info: folder.AnyInfo) -> str:
    if not info.started:
        return tr("its date is not known. Add its file again, with --date")
    if isinstance(info, folder.FiledInfo) and not any(run.eye for run in info.runs):
        return tr("it was filed without --eyes")
    return tr("it has no measurement that can be plotted")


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
        raise VepscopeError("The archive has no session of {code}. Check the code.", code=code)
    known = "; ".join(f"{name!r} ({key or 'ours'})" for key, name in names.items())
    raise VepscopeError(
        "Say whose patient {code} is. Give --laboratory a name, or what follows it in brackets, "
        "of: {known}. Leave it out for our own.",
        code=code,
        known=known,
    )


def _name_eye(eye: str) -> str:
    return tr("Right eye") if eye == "right" else tr("Left eye")


def _describe_unconfirmed(peak: Unconfirmed) -> str:
    return tr(
        "{name}: {eye}, {condition} is flagged ({flags}), and is left out until its peak is "
        "confirmed in the review.",
        name=peak.session,
        eye=_name_eye(peak.eye),
        condition=peak.condition,
        flags=name_flags(peak.flags),
    )


def series_title(series: Series) -> str:
    is_whole = not series.points[0].sectors and series.points[0].logmar is None
    measure = series.peak or tr("steady state") if is_whole else ""
    return " · ".join(filter(None, [_name_eye(series.eye), measure, series.label]))


def describe_history(found: History) -> str:
    lines = []
    for series in found.series:
        lines += [series_title(series), *(f"  {_describe(point)}" for point in series.points), ""]
    return "\n".join([*lines, *found.notes]).rstrip()


def _describe(point: Point) -> str:
    parts = [f"{point.started:%Y-%m-%d %H:%M}".removesuffix(" 00:00"), point.channel]
    if point.logmar is not None:
        return f"{parts[0]}  logMAR {'≤ ' if point.is_bound else ''}{point.logmar:.2f}"
    if point.sectors:
        found, shown = point.sectors
        parts[1] = tr("{found} of {shown} sectors respond", found=found, shown=shown)
        parts += [f"{point.latency_ms:.0f} ms"] if point.latency_ms else []
        parts += [f"{point.amplitude_uv:.3f} µV"] if point.amplitude_uv else []
        parts += [] if point.changed is None else [describe_changed(point.changed)]
        parts += [f"[{name_flags(point.flags)}]"] if point.flags else []
        return "  ".join(parts)
    if point.latency_ms is not None:
        interval = " ({:.1f}–{:.1f})".format(*point.latency_ci_ms) if point.latency_ci_ms else ""
        parts.append(f"{point.latency_ms:.1f} ms{interval}")
    if point.amplitude_uv is not None:
        parts.append(f"{point.amplitude_uv:.1f} µV")
    elif point.latency_ms is None:
        parts.append(tr("no peak found") if point.response_present else tr("no response"))
    parts += [f"[{name_flags(point.flags)}]"] if point.flags else []
    return "  ".join([*parts, tr("marked by hand")] if point.manual else parts)
