"""What the index knows of one session, and how that is read from its folder."""

import json
import re
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from acquisition.messages import Message, message_of
from realtime.reading.flags import doubts
from vepscope.errors import VepscopeError
from vepscope.storage.messages import MALFORMED
from vepscope.storage.patient import CODE
from vepscope.storage.records import DAMAGED, JsonFile, read_record
from vepscope.storage.visit import read_visit

ORIGIN = "origin.json"
IMPORTED = "imported"  # In place of a protocol's name, for another program's recording.


class Origin(JsonFile):
    """`origin.json`, in a session from elsewhere. Equal `id`s share one set of patient codes."""

    id: str = Field(min_length=1)
    laboratory: str = ""


class Entry(NamedTuple):
    """
    Attributes
    ----------
    session : the folder's name, which is unique in the archive.
    origin : empty for this laboratory's own. A patient is a code *and* an origin.
    started : ISO 8601, by the clock of the room where it was recorded. Of an imported
        recording it is a day, or empty if that is not known.
    signal : the kind of stimulus, such as `reversal`.
    channels : the EEG channels, with ", " between.
    analysed : it has results.
    problem : what is damaged. The other fields hold what could still be read.
    flagged : one of its results has a flagged peak that no clinician has confirmed.
    """

    session: str
    patient: str = ""
    origin: str = ""
    laboratory: str = ""
    started: str = ""
    protocol: str = ""
    signal: str = ""
    channels: str = ""
    simulated: bool = False
    analysed: bool = False
    problem: str = ""
    flagged: bool = False

    @property
    def stem(self) -> str:
        """For file names. Zeros stand for what is not known."""
        digits = re.sub(r"\D", "", self.started)[:14].ljust(14, "0")
        return f"{self.patient}_{digits[:8]}-{digits[8:]}"


def awaits_confirmation(result: dict[str, Any]) -> bool:
    """Of a result in results.json, or in its `review`."""
    return bool(
        doubts(result.get("flags") or ()) and result["peaks"] and not result.get("confirmed")
    )


def read_entry(folder: Path) -> Entry:
    """Never raises: one damaged session must not hide the others."""
    # The folder's name stands in for a damaged file, so that the patient's history tells of it.
    named = re.fullmatch(rf"({CODE})_\d{{8}}-\d{{6}}_\w+", folder.name)
    entry = Entry(
        folder.name, named[1] if named else "", analysed=(folder / "results.json").is_file()
    )
    try:
        if (folder / ORIGIN).is_file():
            # Until the file proves readable, this is nobody else's patient.
            entry = entry._replace(origin=f"session:{folder.name}")
            origin = read_record(Origin, folder / ORIGIN)
            entry = entry._replace(origin=origin.id, laboratory=origin.laboratory)
        entry = entry._replace(**_from_info(folder / "session.json"))
        entry = entry._replace(flagged=_is_flagged(folder / "results.json"))
        return entry._replace(laboratory=entry.laboratory or read_visit(folder).laboratory)
    except (VepscopeError, OSError) as error:
        return entry._replace(problem=_storable(message_of(error)))


def _is_flagged(path: Path) -> bool:
    try:
        stored = path.read_bytes()
        if not re.search(rb'"flags":\s*\[\s*"', stored):  # Far quicker than parsing every trace.
            return False
        content = json.loads(stored)
        return any(map(awaits_confirmation, (content.get("review") or content)["results"]))
    except (OSError, *MALFORMED):
        return False


def _from_info(path: Path) -> dict[str, Any]:
    """Only the keys that are searched, so that a later version's session is still listed."""
    if not path.is_file():
        raise VepscopeError(
            "{parent} is not a session: it holds no {file}.", parent=path.parent, file=path.name
        )
    try:
        info = json.loads(path.read_bytes())
        if not re.fullmatch(CODE, info["patient"]):
            raise ValueError(Message("the patient's code is not valid"))
        channels = _storable(", ".join((info["layout"] or {}).get("eeg", ())))
        if "reading" in info:
            return {
                "patient": info["patient"],
                "started": info["started"] and date.fromisoformat(info["started"]).isoformat(),
                "protocol": IMPORTED,
                "signal": _storable(
                    (info["protocol"] or info["reading"]["options"]).get("kind", "")
                ),
                "channels": channels,
            }
        return {
            "patient": info["patient"],
            "started": datetime.fromisoformat(info["started"]).isoformat(timespec="seconds"),
            "protocol": _storable(info["protocol"]["name"]),
            "signal": _storable(info["protocol"]["kind"]),
            "channels": channels,
            "simulated": info["rig"]["amplifier"]["kind"] == "virtual",
        }
    except MALFORMED as error:
        cause = Message("it lacks {cause}", cause=error) if isinstance(error, KeyError) else error
        raise VepscopeError(DAMAGED, path=path, cause=cause) from None


def _storable(text: str) -> str:
    """Half a surrogate pair, as from a file's name, cannot be stored."""
    return text if (whole := text.encode(errors="replace").decode()) == text else whole
