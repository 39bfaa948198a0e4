"""What may leave the laboratory. Anything that is not allowed here is withheld."""

import json
import re
import shutil
from collections.abc import Collection
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np
from pydantic import BaseModel

from acquisition import brainvision
from acquisition.messages import Message, joined
from acquisition.types import Mark
from vepscope.language import message_ids
from vepscope.paradigms import finding_keys
from vepscope.storage import folder
from vepscope.storage.folder import AnyInfo, FiledInfo, SessionInfo
from vepscope.storage.messages import MALFORMED, messages_of, restored
from vepscope.storage.patient import PatientRecord
from vepscope.storage.visit import VISIT, Visit, read_visit, write_visit

WITHHELD = "withheld"
WITHHELD_REMARK = Message("A remark was withheld, since it could hold a name.")
# Written by vepscope alone, with no typed text.
_PLAIN_FILES = (folder.FRAMES, folder.STAMPS, folder.EYE)
_RESULT_KEYS = {
    *("format_version", "software_version", "simulated", "kind", "band_hz", "mains_hz", "timing"),
    *("warnings", "results", "review", "method", "channel", "leave_out_runs"),
    *("channel_choice", "paradigm", "deviations", *finding_keys()),
}
_ACUITY = re.compile(
    r"(logmar ?)?[-+]?\d{1,3}([.,]\d{1,2})?( ?/ ?\d{1,3}([.,]\d)?)?( ?[-+]\d)?( ?logmar)?"
    r"|cf|hm|n?lp|n?pl|cd|mm",
    re.IGNORECASE,
)
_MAX_AGE_YEARS = 89  # Anyone older is rare enough to be recognised by it. BIDS has the same cap.
_BLANK_OR_COLOUR = re.compile(r"(#[0-9a-fA-F]{6})?")
_LABEL_WORDS = (
    "gap late frame lost stray mistimed trigger interrupted paused repeated blink eye closed "
    "serial error fixation marked reference ground Fz Cz Pz POz Oz Iz O PO inion"
)
_WORD = re.compile(r"[^\W\d_]+")
_FILE_NAME = re.compile(r"[\\@]|/\S*/|(^|\s)[/~]|\w\.[^\W\d_]")


def write_anonymous_copy(session: Path, copy: Path) -> None:
    """A session that gives the same results, made only of what is allowed."""
    info = folder.read_any_info(session)
    labels = labels_of(info)
    folder.write_info(copy, anonymous_info(info))
    if (session / VISIT).is_file():
        write_visit(copy, anonymous_visit(read_visit(session), labels))
    # The logs go first: should the session still be running, no mark then outruns its samples.
    for name in _PLAIN_FILES:
        if (session / name).is_file():
            shutil.copyfile(session / name, copy / name)
    if info.layout is not None:
        _copy_eeg(session, copy, info.layout)
    rows = (folder.alarm_row("", safe_remark(text, labels)) for text in folder.read_alarms(session))
    (copy / folder.ALARMS).write_bytes(folder.ALARMS_HEADER + b"".join(rows))
    try:
        results = restored(json.loads((session / folder.RESULTS).read_bytes()))
        results = {"input": "session", **anonymous_results(results, labels)}
    except (FileNotFoundError, *MALFORMED):
        return  # They can be made again from the rest.
    (copy / folder.RESULTS).write_bytes(f"{json.dumps(results | messages_of(results))}\n".encode())


def labels_of(info: AnyInfo) -> set[str]:
    """The typed text that a recording cannot be used without."""
    channels = info.layout.channels if info.layout else ()
    names = [*info.conditions, *(channel.name for channel in channels)]
    if protocol := info.protocol:
        names += filter(None, [protocol.name, protocol.montage])
        names += [condition.name for condition in protocol.conditions]
    if info.rig is None:
        return set(names)
    signals = info.rig.signals
    for montage in info.rig.montages:
        names += [montage.name, *montage.eeg, *montage.inputs, *montage.applied_to(signals).placed]
    return {*names, *signals.eeg, *signals.placed, *filter(None, [signals.photodiode])}


def anonymous_info(info: AnyInfo) -> AnyInfo:
    labels, protocol = labels_of(info), None
    if info.protocol:
        protocol = _withhold(info.protocol, labels) | {"title": "", "description": ""}
        protocol["analysis"]["method"] = info.protocol.analysis.method
    if isinstance(info, FiledInfo):  # How it was read was cleared of names when it was filed.
        return FiledInfo.model_validate(dict(info) | {"protocol": protocol})
    rig = _withhold(info.rig, labels) | {"name": ""}
    if re.fullmatch(r"[\d:T +-]+", info.rig.calibration.date or ""):
        rig["calibration"]["date"] = info.rig.calibration.date
    kept = {"software_version", "patient", "started", "layout"}
    content = _withhold(info, labels) | info.model_dump(include=kept)
    return SessionInfo.model_validate(content | {"protocol": protocol, "rig": rig})


def anonymous_visit(visit: Visit, labels: Collection[str]) -> Visit:
    patient = visit.patient and PatientRecord(
        code=visit.patient.code,
        age_years=visit.patient.age_years and min(visit.patient.age_years, _MAX_AGE_YEARS),
        sex=visit.patient.sex,
        acuity_right=_acuity(visit.patient.acuity_right),
        acuity_left=_acuity(visit.patient.acuity_left),
    )
    return Visit(
        patient=patient,
        consent=visit.consent,
        photosensitive_epilepsy=visit.photosensitive_epilepsy,
        impedances_kohm={
            name if name in labels or _is_ours(name) else f"electrode {number}": kohm
            for number, (name, kohm) in enumerate(visit.impedances_kohm.items(), start=1)
        },
        laboratory=visit.laboratory,
    )


def anonymous_mark(mark: Mark) -> Mark:
    """An imported file's bad stretch may be labelled with anything."""
    return mark if mark.kind != "bad" or _is_ours(mark.label) else replace(mark, label="marked")


def safe_remark(text: str, labels: Collection[str] = ()) -> str:
    """Only the sentences that name no file, and hold no word but vepscope's own and `labels`.

    A message keeps its id and values only if all of it is kept, since its text shows each value.
    """
    own = {word for label in labels for word in _WORD.findall(label.casefold())}
    sentences = re.split(r"(?<=\.) ", text)
    kept = [part if _is_ours(part, own) else WITHHELD_REMARK for part in sentences]
    remark = joined(" ", dict.fromkeys(kept))
    return text if remark == text else remark


def _is_ours(text: str, own: Collection[str] = ()) -> bool:
    words = set(_WORD.findall(text.casefold()))
    return not _FILE_NAME.search(text) and not (words - _vocabulary()).difference(own)


@cache
def _vocabulary() -> frozenset[str]:
    """The words of every message that vepscope shows."""
    return frozenset(_WORD.findall(" ".join([_LABEL_WORDS, *message_ids()]).casefold()))


def _acuity(text: str) -> str:
    return text if _ACUITY.fullmatch(text) else ""


def _withhold(value: Any, allowed: Collection[str]) -> Any:
    """Settings as plain data, keeping numbers, fixed choices and `allowed` text."""
    if isinstance(value, BaseModel):
        return {
            name: _withhold(getattr(value, name), {*allowed, *_choices(field.annotation)})
            for name, field in type(value).model_fields.items()
        }
    if isinstance(value, tuple | list):
        return [_withhold(item, allowed) for item in value]
    if value is None or isinstance(value, int | float):
        return value
    kept = isinstance(value, str) and (value in allowed or _BLANK_OR_COLOUR.fullmatch(value))
    return value if kept else WITHHELD


def _choices(annotation: Any) -> set[Any]:
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return {choice for part in get_args(annotation) for choice in _choices(part)}


def anonymous_results(content: dict[str, Any], labels: Collection[str]) -> dict[str, Any]:
    def clean(value: Any, key: Any) -> Any:
        if key == "review" and value:
            return anonymous_results(value, labels)
        if isinstance(value, dict):
            return {
                name if not str(key).startswith("rejected") or _is_ours(name) else "marked": clean(
                    item, name
                )
                for name, item in value.items()
            }
        if isinstance(value, list):
            return [clean(item, key) for item in value]
        if key == "norms":
            return value and WITHHELD
        return safe_remark(value, labels) if key == "warnings" else value

    return {key: clean(value, key) for key, value in content.items() if key in _RESULT_KEYS}


def _copy_eeg(session: Path, copy: Path, layout: folder.Layout) -> None:
    n_channels = len(layout.channels)
    marks = brainvision.Reader(session, n_channels).new_marks()
    brainvision.create(copy, layout.channels, layout.sfreq_hz, np.empty((0, n_channels)))
    writer = brainvision.Writer(copy, n_channels)
    writer.add_marks(map(anonymous_mark, marks))
    for file in writer.files:
        file.flush()
        file.close()
    shutil.copyfile(session / brainvision.SAMPLES, copy / brainvision.SAMPLES)
