"""`layouts.json`: how the user corrected the reading of files, by the files' layout."""

import hashlib
from pathlib import Path

from pydantic import Field

from acquisition.recording import Recording
from vepscope.storage.records import JsonFile, read_record, write_record

_NAME = "layouts.json"


class Choice(JsonFile):
    """None, or empty, leaves it to the file."""

    rate_hz: float | None = None
    unit: str | None = None
    channels: tuple[str, ...] = ()
    trigger: str | None = None
    kind: str | None = None
    blink_line: str | None = None


class Layouts(JsonFile):
    choices: dict[str, Choice] = Field(default_factory=dict)


def remembered(home: Path, recording: Recording) -> Choice | None:
    return _read(home).choices.get(_key(recording))


def remember(home: Path, recording: Recording, choice: Choice) -> None:
    write_record(home / _NAME, Layouts(choices=_read(home).choices | {_key(recording): choice}))


def _read(home: Path) -> Layouts:
    return read_record(Layouts, home / _NAME) if (home / _NAME).is_file() else Layouts()


def _key(recording: Recording) -> str:
    channels = [(channel.name, channel.unit) for channel in recording.channels]
    layout = recording.path.suffix.lower(), round(recording.sfreq_hz or 0), channels
    return hashlib.sha256(repr(layout).encode()).hexdigest()[:16]
