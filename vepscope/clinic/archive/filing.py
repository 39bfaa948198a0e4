"""Make a session of another program's recording, as `analyze` reads it."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np

from acquisition import brainvision
from acquisition.files import open_recording
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import MICROVOLTS_PER_UNIT, Channel, Floats, Mark
from vepscope.analysis.api import analyze
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.runner import checked
from vepscope.analysis.sweeps import READ_SAMPLES
from vepscope.clinic.archive.exchange import renamed
from vepscope.clinic.export.anonymous import anonymous_mark, labels_of, safe_remark
from vepscope.clinic.report.pdf import write_report
from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.paradigms import response_of
from vepscope.paradigms.interface.job import Job
from vepscope.storage import folder
from vepscope.storage.archive import Archive
from vepscope.storage.entry import IMPORTED, Entry, read_entry
from vepscope.storage.folder import FiledInfo, FiledRun, Layout, Reading
from vepscope.storage.index import Query
from vepscope.storage.patient import PatientRecord
from vepscope.storage.private import make_private
from vepscope.storage.review import read_record
from vepscope.storage.visit import Visit, write_visit
from vepscope.version import __version__

_FIRST_DAY = date(1986, 1, 1)  # Programs that blank a date put an earlier one in its place.
_UNDATED = Message(
    "The file does not say when it was recorded, so the history leaves it out. To date it, give "
    "the same command again with --date."
)


def file_recording(
    archive: Archive,
    path: Path,
    options: Options,
    patient: str,
    day: date | None = None,
    laboratory: str | None = None,
    notes: list[str] | None = None,
) -> Entry:
    """File the recording at `path`, with its results and report. It is only read.

    `day` is that of the recording, in place of the file's own. `notes` get any warnings.
    """
    folder.check_patient_code(patient)
    if day and day > date.today():
        raise VepscopeError("{day} is in the future. Give the day of the recording.", day=day)
    recording, options = open_recording(path), replace(options, norms=None)
    job = prepare(recording, options)
    if job.recording.epochs:
        raise VepscopeError(
            "{path} holds epochs or averages, and a session needs the continuous recording. File "
            "that, or use `vepscope report` on this one.",
            path=path,
        )
    info = FiledInfo(
        software_version=__version__,
        patient=patient,
        started=f"{day:%Y-%m-%d}" if (day := day or _day_of(recording)) else "",
        protocol=job.protocol,
        rate_hz=job.rate_hz or None,
        layout=_layout(job),
        runs=_runs(job),
        reading=_reading(recording, job, options),
    )
    origin = archive.origin_named(laboratory) if laboratory and laboratory.strip() else None
    known = None if origin else archive.patient(patient)
    with archive.draft() as draft:
        _write_eeg(draft, job, info)
        folder.write_info(draft, info)
        info = _with_warnings(info, job, options, prepare(draft).warnings)
        folder.write_info(draft, info)
        # Age and acuity are today's, and so say nothing of that visit.
        write_visit(draft, Visit(patient=known and PatientRecord(code=patient, sex=known.sex)))
        archive.set_origin(draft, origin)
        analysis = checked(replace(analyze(draft), input=str(path)))
        make_private(draft)
        session = _dated_anew(archive, info) or archive.folder(archive.take(draft))
    write_report(session, analysis=replace(analysis, input=str(session)))
    archive.update(session)
    if notes is not None:
        notes += [*analysis.warnings, *([] if day else [_UNDATED])]
    entry = read_entry(session)
    return entry._replace(laboratory=entry.laboratory if origin else archive.laboratory)


def _day_of(recording: Recording) -> date | None:
    """Not the day on which the file was saved, which may be years later."""
    day = datetime.fromtimestamp(recording.origin_s or 0, UTC).date()
    return day if _FIRST_DAY <= day <= date.today() else None


def _dated_anew(archive: Archive, info: FiledInfo) -> Path | None:
    """Refuse samples that anyone has already, unless all that is new is a date that they lacked."""
    for entry in archive.search(Query(protocol=IMPORTED)):
        session, earlier = archive.folder(entry), None
        with suppress(*USER_ERRORS):  # The search names what is damaged.
            earlier = folder.read_any_info(session)
        if not isinstance(earlier, FiledInfo):
            continue
        if earlier.reading.sha256.get("samples") != info.reading.sha256["samples"]:
            continue
        same = {"patient", "runs", "reading"}
        is_same = earlier.model_dump(include=same) == info.model_dump(include=same)
        if is_same and info.started and not (earlier.started or read_record(session).signature):
            folder.write_info(session, earlier.model_copy(update={"started": info.started}))
            return session
        raise VepscopeError(
            "This recording is already in the archive, as {name}. To file it otherwise, first "
            "move that folder out of {sessions}.",
            name=entry.session,
            sessions=archive.sessions,
        )
    return None


def _layout(job: Job) -> Layout:
    """Every channel, under a name of its own, and the EEG in the unit that it was taken to have."""
    eeg = job.columns[: len(job.settings.channels)]
    units = {scale: unit for unit, scale in MICROVOLTS_PER_UNIT.items()}
    channels: list[Channel] = []
    for column, channel in enumerate(job.recording.channels):
        name = _unnamed(" ".join(channel.name.split()), job.recording.path)
        if not name or name.lower() in (other.name.lower() for other in channels):
            name = f"{name} ({column + 1})".strip()
        if column in eeg:
            channels.append(Channel(name, units[job.scales[eeg.index(column)]], "eeg"))
        else:
            channels.append(replace(channel, name=name))
    return Layout(
        sfreq_hz=job.settings.sfreq_hz,
        channels=tuple(channels),
        eeg=tuple(channels[column].name for column in eeg),
        photodiode=channels[job.columns[-1]].name if job.settings.photodiode else None,
    )


def _unnamed(text: str, path: Path) -> str:
    """A channel may be called after its file. A stem of a few letters is in it by chance."""
    words = re.findall(r"[^\W_]+", path.stem)
    is_telling = len(re.findall(r"[^\W\d_]", path.stem)) > 4
    return re.sub(r"(?i)" + r"[\W_]*".join(words), "file", text) if is_telling else text


def _runs(job: Job) -> tuple[FiledRun, ...]:
    groups, shown = job.settings.groups, job.sectors_shown or {}
    are_numbers = all(re.fullmatch("[1-9][0-9]{0,3}", code) for code in groups)
    runs = []
    for place, (code, group) in enumerate(groups.items(), start=1):
        number = int(code) if are_numbers else place
        fits = re.fullmatch(r"[^,\s]+( [^,\s]+)*", code)  # A marker file holds no comma.
        own = {"number": number, "code": code if fits else f"run {number}"}
        runs.append(
            FiledRun.model_validate(own | group._asdict() | {"sectors": shown.get(number, ())})
        )
    return tuple(runs)


def _reading(recording: Recording, job: Job, options: Options) -> Reading:
    samples = hashlib.sha256()
    for block in _blocks(recording):
        samples.update(block.astype("<f4").tobytes())
    sha256 = {"file": _sha256(recording.path), "samples": samples.hexdigest()}
    kind = options.kind or options.preset  # Or else the file itself may have named it.
    if not (kind or job.protocol or job.settings.kind == response_of("").name):
        kind = job.settings.kind
    protocol = job.protocol.name if options.protocol and job.protocol else None
    options, given = replace(options, kind=kind, preset=None, protocol=protocol), {}
    for field in fields(options):
        value = getattr(options, field.name)
        if isinstance(value, Path):
            sha256[field.name] = _sha256(value)
        elif value != field.default and field.name != "events":
            given[field.name] = json.loads(json.dumps(value))
    for name in given.keys() & {"trigger", "photodiode", "blink_line", "label_column"}:
        given[name] = _unnamed(given[name], recording.path)
    if "channels" in given:
        given["channels"] = [_unnamed(name, recording.path) for name in given["channels"]]
    return Reading(suffix=recording.path.suffix.lower(), sha256=sha256, options=given)


def _with_warnings(info: FiledInfo, job: Job, options: Options, again: Sequence[str]) -> FiledInfo:
    """Keep those that an analysis of the session does not give `again`, with no file's name."""
    paths = [job.recording.path, *(v for v in vars(options).values() if isinstance(v, Path))]
    warnings = []
    for text in job.warnings:
        if text not in again:
            for name in (each for path in paths for each in (str(path), path.name)):
                text = renamed(text, name, "FILE")
            warnings.append(safe_remark(text, labels_of(info)))
    reading = info.reading.model_copy(update={"warnings": tuple(warnings)})
    return info.model_copy(update={"reading": reading})


def _write_eeg(draft: Path, job: Job, info: FiledInfo) -> None:
    channels = info.layout.channels
    brainvision.create(draft, channels, info.layout.sfreq_hz, np.empty((0, len(channels))))
    writer = brainvision.Writer(draft, len(channels))
    try:
        for block in _blocks(job.recording):
            writer.add_samples(block)
            writer.files[0].flush()
        writer.add_marks(_marks(job, info))
        writer.files[1].flush()
    finally:
        for file in writer.files:
            file.close()


def _marks(job: Job, info: FiledInfo) -> Iterator[Mark]:
    """An event that is not analysed keeps its time, but not its text, which could be anything."""
    codes = dict(zip(job.settings.groups, (run.code for run in info.runs), strict=True))
    for mark in job.marks:
        if mark.kind == "stimulus" and mark.sample >= 0:
            run, _, step = mark.label.partition(":")
            other = mark.label if run in codes and step.isdigit() else "not used"
            yield replace(mark, label=codes.get(mark.label, other))
        elif mark.kind != "stimulus" and mark.stop > (start := max(mark.sample, 0)):
            yield anonymous_mark(replace(mark, sample=start, length=mark.stop - start))


def _blocks(recording: Recording) -> Iterator[Floats]:
    for start in range(0, recording.n_samples, READ_SAMPLES):
        yield recording.read(start, min(start + READ_SAMPLES, recording.n_samples))


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
