"""A session, reduced to what may be exported. The formats see nothing else of it."""

import json
import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from acquisition.types import MICROVOLTS_PER_UNIT, Channel, Floats
from vepscope.analysis.prepare import prepare
from vepscope.clinic.export import anonymous
from vepscope.clinic.export.events import Event, events_of, gaps_in
from vepscope.clinic.export.spreadsheet import Row
from vepscope.clinic.review.review import Review
from vepscope.errors import VepscopeError
from vepscope.paradigms import paradigm_in
from vepscope.paradigms.interface.job import Timing
from vepscope.storage import folder
from vepscope.storage.entry import read_entry
from vepscope.storage.messages import MALFORMED
from vepscope.storage.patient import PatientRecord
from vepscope.storage.review import read_record
from vepscope.storage.visit import Visit, read_visit


@dataclass(frozen=True, kw_only=True)
class Source:
    """
    Attributes
    ----------
    subject : letters and digits, different for each patient of each laboratory.
    started : None unless the time of day is known. `info.started` may still hold the day.
    samples : (n_samples, n_channels), unfiltered; the EEG in µV, the rest in their own units.
    tables : the results, by the name of their table.
    damage : what is wrong with the session's files. It is for the user, not for the export.
    """

    subject: str
    started: datetime | None
    info: folder.AnyInfo
    visit: Visit
    patient: PatientRecord
    sfreq_hz: float
    channels: tuple[Channel, ...]
    samples: Floats
    events: list[Event]
    timing: Timing
    mains_hz: int | None
    simulated: bool
    tables: dict[str, list[Row]]
    damage: tuple[str, ...]

    @property
    def day(self) -> str:
        return self.info.started[:10].replace("-", "") or "undated"

    @property
    def take(self) -> str:
        """What tells it from the patient's other recordings of that day."""
        if isinstance(self.info, folder.FiledInfo):
            return f"{zlib.crc32(str(self.info.reading.sha256).encode()):08x}"
        return f"{self.started:%H%M%S}"

    @property
    def task(self) -> str:
        return self.info.kind.replace("_", "") or "unknown"

    @property
    def stem(self) -> str:
        return f"{self.subject}_{self.day}-{self.take}"


def read_source(session: Path) -> Source:
    info = folder.read_any_info(session)
    entry = read_entry(session)
    if entry.problem:
        raise VepscopeError(entry.problem)
    layout = folder.recorded_layout(session, info)
    labels = anonymous.labels_of(info)
    job = prepare(session)
    samples = job.recording.read(0, job.recording.n_samples)
    if not len(samples):
        raise VepscopeError(
            "{session} holds no samples, so there is nothing to export.", session=session
        )
    channels = list(layout.channels)
    for column, channel in enumerate(channels):
        if channel.unit in MICROVOLTS_PER_UNIT and (
            channel.kind == "eeg" or channel.name in layout.eeg
        ):
            samples[:, column] *= MICROVOLTS_PER_UNIT[channel.unit]
            channels[column] = Channel(channel.name, "uV", "eeg")
        else:
            unit = channel.unit if channel.unit in MICROVOLTS_PER_UNIT else None
            is_trigger = channel.kind == "trigger"
            channels[column] = Channel(channel.name, unit, "trigger" if is_trigger else "other")
    eeg = [column for column, channel in enumerate(channels) if channel.kind == "eeg"]
    marks = [*map(anonymous.anonymous_mark, job.marks), *gaps_in(samples[:, eeg])]
    visit = anonymous.anonymous_visit(read_visit(session), labels)
    try:
        results, mains_hz = _tables(_stored_results(session), labels)
    except (FileNotFoundError, *MALFORMED):
        results, mains_hz = _tables(Review(session).to_json(), labels)
    return Source(
        subject=subject_label(info.patient, entry.origin),
        started=datetime.fromisoformat(info.started) if info.rig else None,
        info=anonymous.anonymous_info(info),
        visit=visit,
        patient=visit.patient or PatientRecord(code=info.patient),
        sfreq_hz=layout.sfreq_hz,
        channels=tuple(channels),
        samples=samples,
        events=events_of(job, marks),
        timing=job.timing,
        mains_hz=mains_hz,
        simulated=job.simulated,
        tables=results,
        damage=job.recording.warnings,
    )


def _stored_results(session: Path) -> dict[str, Any]:
    """Those that were signed, even if no report has put them in results.json."""
    with suppress(VepscopeError):  # A damaged review must not hold the recording back.
        if read_record(session).signature and (review := Review(session)).signed:
            return review.to_json()
    return json.loads((session / folder.RESULTS).read_bytes())


def subject_label(code: str, origin: str) -> str:
    """BIDS allows no - or _, and dropping them alone would make one patient of P-1 and P_1."""
    code = code.upper()
    if code.isalnum() and not origin:
        return code
    return f"{re.sub('[-_]', '', code)}x{zlib.crc32(f'{code} {origin}'.encode()):08x}"


def _tables(content: dict[str, Any], labels: set[str]) -> tuple[dict[str, list[Row]], int | None]:
    content = anonymous.anonymous_results(content, labels)
    versions = {"automatic": content}
    if content.get("review"):
        versions["reviewed"] = content | content["review"]
    found: dict[str, list[Row]] = {
        name: [{"values": key, **row} for key, item in versions.items() for row in rows_of(item)]
        for name, rows_of in paradigm_in(content).tables.TABLES.items()
    }
    # Where both lines were removed, the room's own is not known.
    mains_hz = content["mains_hz"][0] if len(content["mains_hz"]) == 1 else None
    return {name: rows for name, rows in found.items() if rows}, mains_hz
