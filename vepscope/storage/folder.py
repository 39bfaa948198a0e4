"""A session on disk."""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import datetime
from operator import not_
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from acquisition import brainvision
from acquisition.append_file import replace_patiently, whole_lines, write_atomically
from acquisition.limits import MAX_HEADER_BYTES, MAX_SFREQ_HZ, check_size
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Channel, Floats
from stimulus.protocol import Protocol
from stimulus.schedule import Block, make_schedule, plan_blocks
from vepscope.errors import VepscopeError
from vepscope.storage import flips
from vepscope.storage.messages import MALFORMED, Sentence, from_cell, to_cell
from vepscope.storage.patient import CODE
from vepscope.storage.private import draft_file, scratch_folder
from vepscope.storage.records import JsonFile, read_record, write_record
from vepscope.storage.rig import Rig
from vepscope.storage.virtual_patient import Patient
from vepscope.version import __version__

INFO, RESULTS = "session.json", "results.json"
# Who sat at a virtual rig. It is read only to resume a session, never to analyse one.
SIMULATION = "simulation.json"
FRAMES, ALARMS, STAMPS = "frames.tsv", "alarms.tsv", "timestamps.f64"
EYE = "eye.tsv"
ALARMS_HEADER = b"time\talarm\tmessages\n"
_MIN_FREE_BYTES = 200 << 20


class Layout(BaseModel):
    """The recorded channels, and which of them are the EEG and the photodiode."""

    model_config = ConfigDict(frozen=True)

    sfreq_hz: float = Field(gt=0, le=MAX_SFREQ_HZ)
    channels: tuple[Channel, ...] = Field(min_length=1)
    eeg: tuple[str, ...]
    photodiode: str | None = None


class SessionInfo(BaseModel):
    """`session.json`. `layout` is None until an external recorder's file has been imported."""

    model_config = ConfigDict(frozen=True)

    format_version: Literal[1] = 1
    software_version: str
    patient: str
    started: str
    seed: int
    protocol: Protocol
    rig: Rig
    refresh_hz: float = Field(gt=0, allow_inf_nan=False)
    rate_hz: float = Field(gt=0, allow_inf_nan=False)
    layout: Layout | None
    monitor: int | None = Field(None, exclude_if=not_)  # A checksum of its identity, if known.

    @classmethod
    def new(
        cls,
        patient: str,
        seed: int,
        protocol: Protocol,
        rig: Rig,
        refresh_hz: float,
        layout: Layout | None,
    ) -> "SessionInfo":
        return cls(
            software_version=__version__,
            patient=check_patient_code(patient),
            started=now(),
            seed=seed,
            protocol=protocol,
            rig=rig,
            refresh_hz=refresh_hz,
            rate_hz=make_schedule(protocol, refresh_hz).rate_hz,
            layout=layout,
        )

    @property
    def kind(self) -> str:
        return self.protocol.kind

    @property
    def conditions(self) -> list[str]:
        return [condition.name for condition in self.protocol.conditions]

    @property
    def blocks(self) -> dict[str, Block]:
        """By event code."""
        return {str(block.number): block for block in plan_blocks(self.protocol)}


class FiledRun(BaseModel):
    """`code` is that of its stimuli in the marker file. `sectors` are a map's, step by step."""

    number: int = Field(ge=1)
    code: str
    eye: Literal["right", "left", "both"] | None
    condition: str
    sectors: tuple[int, ...] = ()


class Reading(BaseModel):
    """How a file was read.

    Attributes
    ----------
    suffix : of the file's name. The rest of it could be a patient's name.
    sha256 : of the `file`, its `samples`, and each other file by the option that named it.
    options : those of `analyze` that were given, by their names in Python.
    warnings : what was chosen or found amiss in reading it.
    """

    suffix: str
    sha256: dict[str, str]
    options: dict[str, JsonValue]
    warnings: tuple[Sentence, ...] = ()


class FiledInfo(JsonFile):
    """`session.json` of another program's recording, whose screen and rig are not known.

    Attributes
    ----------
    started : a day, or empty if it is not known.
    protocol : only if one was named, or a map needed a dartboard to be drawn on.
    rate_hz : as measured, if the stimuli were regular.
    """

    software_version: str
    patient: str
    started: str = Field(pattern=r"^(\d{4}-\d\d-\d\d)?$")
    protocol: Protocol | None
    rig: None = None
    rate_hz: float | None = Field(gt=0)
    layout: Layout
    runs: tuple[FiledRun, ...]
    reading: Reading

    @property
    def kind(self) -> str:
        """Empty if nobody said."""
        return self.protocol.kind if self.protocol else str(self.reading.options.get("kind", ""))

    @property
    def conditions(self) -> list[str]:
        return list(dict.fromkeys(run.condition for run in self.runs))

    @property
    def blocks(self) -> dict[str, Block]:
        """A run of an unknown eye belongs to whichever eye a result names."""
        keys = [(run.eye or "both", self.conditions.index(run.condition)) for run in self.runs]
        return {
            run.code: Block(run.number, *keys[at], keys[: at + 1].count(keys[at]))
            for at, run in enumerate(self.runs)
        }

    @property
    def sectors_shown(self) -> dict[int, tuple[int, ...]]:
        return {run.number: run.sectors for run in self.runs if run.sectors}


AnyInfo = SessionInfo | FiledInfo


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def check_patient_code(code: str) -> str:
    if not re.fullmatch(CODE, code):
        raise VepscopeError(
            "{code!r} is not a patient code. Use up to 40 letters, digits, - and _, and no name.",
            code=code,
        )
    return code


def check_destination(folder: Path) -> None:
    """Prove that a new session can be written at `folder`, before anyone's time is spent."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise VepscopeError(
            "{folder} already exists, and a session is never overwritten. Choose another --out, "
            "or go on with a session by `vepscope record --resume`.",
            folder=folder,
        )
    if folder.resolve() == Path.cwd():
        raise VepscopeError("A session needs a folder of its own. Name one with --out.")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        trial = draft_file(folder.parent)
        try:
            write_atomically(trial, bytes(4096))
        finally:
            trial.unlink()
    except OSError as error:
        raise VepscopeError(
            "Nothing can be written in {parent} ({cause}). Choose another --out.",
            parent=folder.parent,
            cause=error.strerror,
        ) from error
    if (free_bytes := shutil.disk_usage(folder.parent).free) < _MIN_FREE_BYTES:
        raise VepscopeError(
            "Only {free_bytes} MB are free in {parent}. Free {min_free_bytes} MB or more, or "
            "choose another --out.",
            free_bytes=free_bytes >> 20,
            parent=folder.parent,
            min_free_bytes=_MIN_FREE_BYTES >> 20,
        )


def create(
    folder: Path,
    info: SessionInfo,
    first_samples: Floats | None,
    virtual_patient: Patient | None = None,
) -> None:
    """Make the folder appear whole or not at all, readable by this account alone."""
    check_destination(folder)
    with scratch_folder(folder.parent) as draft:
        write_info(draft, info)
        if virtual_patient and info.rig.amplifier.is_virtual:
            write_atomically(draft / SIMULATION, json.dumps(asdict(virtual_patient)).encode())
        write_atomically(draft / FRAMES, flips.LOG_HEADER)
        write_atomically(draft / ALARMS, ALARMS_HEADER)
        if info.layout is not None and first_samples is not None:
            brainvision.create(draft, info.layout.channels, info.layout.sfreq_hz, first_samples)
        if folder.exists():
            folder.rmdir()  # Only if it is still empty.
        replace_patiently(draft, folder)


def write_info(folder: Path, info: AnyInfo) -> None:
    if isinstance(info, FiledInfo):
        write_record(folder / INFO, info)
    else:
        write_atomically(folder / INFO, f"{info.model_dump_json(indent=2)}\n".encode())


def read_info(folder: Path) -> SessionInfo:
    """For whatever needs the protocol and the rig."""
    if isinstance(info := read_any_info(folder), FiledInfo):
        raise VepscopeError(
            "{folder} was filed from another program's recording, so its screen and rig are not "
            "known. Give a session that vepscope recorded.",
            folder=folder,
        )
    return info


def read_any_info(folder: Path) -> AnyInfo:
    path = folder / INFO
    if folder.is_file():
        raise VepscopeError(
            "{path} is a file, and not a session. Make one of a recording with `vepscope archive "
            "add FILE --patient CODE`.",
            path=folder,
        )
    if not path.is_file():
        raise VepscopeError(
            "{folder} is not a session: it holds no {info}. Give a session's own folder.",
            folder=folder,
            info=INFO,
        )
    check_size(path, 10 * MAX_HEADER_BYTES)
    damaged = Message(
        "{path} is damaged ({cause}). Restore it from a copy, or analyse {folder} as a plain "
        "recording."
    )
    is_filed = False
    with suppress(*MALFORMED):
        is_filed = "reading" in json.loads(path.read_bytes())
    if is_filed:
        return read_record(FiledInfo, path)
    return read_record(SessionInfo, path, damaged, folder=folder / brainvision.HEADER)


def read_virtual_patient(folder: Path) -> Patient:
    path = folder / SIMULATION
    try:
        return Patient(**json.loads(path.read_bytes())) if path.is_file() else Patient()
    except (ValueError, TypeError):
        raise VepscopeError(
            "{path} is damaged. Restore it from a copy, or delete it.", path=path
        ) from None


def alarm_row(time: str, alarm: str) -> bytes:
    return f"{time}\t{' '.join(alarm.split())}\t{to_cell(alarm)}\n".encode()


def read_alarms(folder: Path) -> list[str]:
    path = folder / ALARMS
    rows = whole_lines(path.read_bytes()).splitlines()[1:] if path.is_file() else []
    after_time = (row.decode(errors="replace").partition("\t")[2] for row in rows)
    return [from_cell(*cells.split("\t", 1)) for cells in after_time]


def recorded_layout(folder: Path, info: AnyInfo) -> Layout:
    if info.layout is None:
        raise VepscopeError(
            "{folder} holds no EEG yet, since another program recorded it. Add that program's "
            "file with `vepscope import FILE --session {folder}`.",
            folder=folder,
        )
    return info.layout


def open_session(folder: Path) -> Recording:
    """The session's samples and marks as they stand now."""
    layout = recorded_layout(folder, read_any_info(folder))
    reader = brainvision.Reader(folder, len(layout.channels))
    n_samples = reader.n_samples()
    marks = tuple(sorted(reader.new_marks(), key=lambda mark: mark.sample))
    warnings = tuple(reader.warnings(marks))
    return Recording(
        folder, layout.channels, layout.sfreq_hz, n_samples, reader.read, marks, warnings
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The system frees the lock if this process dies."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise VepscopeError(
            "{folder} is being written by another vepscope. Stop that one first.", folder=folder
        ) from None
    try:
        yield
    finally:
        lock.release()
