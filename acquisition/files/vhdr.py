"""BrainVision files: the samples through MNE, the markers directly.

MNE is given a plain copy of the header. It would refuse one that was renamed or saved again by
an editor, and it reads markers in this computer's encoding, whatever theirs is.
"""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

import numpy as np

from acquisition import brainvision
from acquisition.errors import AcquisitionError
from acquisition.files.annotations import annotation_marks
from acquisition.files.channels import kind_from_name
from acquisition.files.library import fenced
from acquisition.files.mne_raw import recording_of
from acquisition.limits import MAX_EVENT_FILE_BYTES, MAX_HEADER_BYTES, check_events, check_signal
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.text import read_text
from acquisition.types import Channel, Mark
from acquisition.units import fold, normalise_unit

_FORMAT = Message("BrainVision (with its .eeg and .vmrk beside it)")
# MNE passes over these keys, and would give wrong samples where they have another value.
_USUAL = {
    "UseBigEndianOrder": "NO",
    "DataType": "TIMEDOMAIN",
    "DataOffset": "0",
    "ChannelOffset": "0",
    "SegmentHeaderSize": "0",
    "TrailerSize": "0",
}
_MARKER = re.compile(r"^Mk\d+=([^,\n]*,[^,\n]*), *(\d{1,12}) *, *(\d{0,12}) *(?:,|\n)", re.M)


def open_brainvision(path: Path) -> Recording:
    from mne.io import read_raw_brainvision

    warnings: list[str] = []
    with fenced(path, _FORMAT, "mne") as messages, TemporaryDirectory() as scratch:
        header = _read_header(path)
        samples = _beside(path, _value(header, "DataFile"), ".eeg", warnings)
        if samples is None:
            raise AcquisitionError(
                "{path} has no samples beside it: it names {value!r}. Copy the .vhdr, .eeg and "
                ".vmrk files together.",
                path=path,
                value=_value(header, "DataFile"),
            )
        plain = re.sub(r"(?im)^(MarkerFile|Codepage) *=.*", "", header)
        plain = re.sub(r"(?im)^DataFile *=.*", lambda _: f"DataFile={samples.resolve()}", plain)
        copy = Path(scratch, "copy.vhdr")
        copy.write_bytes(plain.encode(errors="surrogateescape"))
        raw = read_raw_brainvision(copy, verbose="warning")
    _check_length(path, header, int(raw.n_times), warnings)
    # MNE converts by each channel's range, and keeps the header's unit only here.
    units = [normalise_unit(raw._orig_units.get(name)) for name in raw.ch_names]
    channels = list(map(Channel, raw.ch_names, units, map(kind_from_name, raw.ch_names)))
    marks = _read_marks(path, _value(header, "MarkerFile"), int(raw.n_times), warnings)
    gains = [channel["range"] for channel in raw.info["chs"]]
    recording = recording_of(raw, path, channels, gains, messages, marks)
    return replace(recording, warnings=(*warnings, *recording.warnings))


def _read_header(path: Path) -> str:
    try:
        header = read_text(path, MAX_HEADER_BYTES, comma="\x01")
    except AcquisitionError as error:
        raise ValueError(str(error).removeprefix(f"{path} ").partition(". ")[0]) from error
    check_signal(path, int(_value(header, "NumberOfChannels")))
    for key, usual in _USUAL.items():
        if (value := _value(header, key)).upper() not in ("", usual):
            raise AcquisitionError(
                "{path} has {key}={value}, which cannot be read. Export it again as binary, "
                "multiplexed, time-domain data in the PC's byte order.",
                path=path,
                key=key,
                value=value,
            )
    return header


def _value(header: str, key: str) -> str:
    match = re.search(rf"(?im)^{key} *=(.*)", header)
    return match[1].strip() if match else ""


def _beside(header: Path, named: str, ending: str, warnings: list[str]) -> Path | None:
    """The file that a header names, in any letter case, or else the one named like the header."""
    named = named.replace("$b", header.stem)
    if named and (header.parent / named).is_file():
        return header.parent / named
    name = PureWindowsPath(named)
    siblings = {fold(sibling.name): sibling for sibling in header.parent.iterdir()}
    if found := siblings.get(fold(name.name)):
        return found
    if found := siblings.get(fold(header.stem + (name.suffix or ending))):
        warnings.append(
            Message(
                "The header names {named!r}, which is missing. {name} is read.",
                named=named,
                name=found.name,
            )
        )
    return found


def _check_length(path: Path, header: str, n_samples: int, warnings: list[str]) -> None:
    stated = _value(header, "DataPoints")
    if not re.fullmatch(r"[1-9]\d{0,17}", stated) or int(stated) == n_samples:
        return
    # Such a file holds one channel after another, and MNE finds each by the file's size.
    if _value(header, "DataOrientation").upper() == "VECTORIZED":
        raise AcquisitionError(
            "{path} announces {stated} samples, but its data file holds {n_samples}, so its "
            "channels cannot be told apart. Copy or export it again.",
            path=path,
            stated=stated,
            n_samples=n_samples,
        )
    warnings.append(
        Message(
            "The header announces {stated} samples, but the file holds {n_samples}.",
            stated=stated,
            n_samples=n_samples,
        )
    )


def _read_marks(header: Path, named: str, n_samples: int, warnings: list[str]) -> list[Mark]:
    if not named:
        return []
    if (path := _beside(header, named, ".vmrk", warnings)) is None:
        warnings.append(
            Message("The marker file {named!r} is missing. No markers are read.", named=named)
        )
        return []
    text = read_text(path, MAX_EVENT_FILE_BYTES, comma="\x01")
    n_lines = len(re.findall(r"(?m)^(?!;).", text.partition("[Marker Infos]")[2].split("\n[")[0]))
    check_events(path, n_lines)
    rows = _MARKER.findall(text)
    if len(rows) < n_lines:
        warnings.append(brainvision.describe_damage(path, n_lines - len(rows)))
    inside = [row for row in rows if 0 < int(row[1]) <= n_samples]
    if len(inside) < len(rows):
        warnings.append(brainvision.describe_overhang(len(rows) - len(inside)))
    if inside and inside[0][0].startswith("New Segment,"):
        del inside[0]  # It only dates the recording.
    texts = {text: text.replace(",", "/").replace(r"\1", ",") for text in {r[0] for r in inside}}
    marks = annotation_marks(
        np.array([int(position) - 1 for _, position, _ in inside]),
        np.array([int(length or 0) for _, _, length in inside]),
        (texts[text] for text, _, _ in inside),
    )
    if header.name != brainvision.HEADER:
        return marks
    # In a session's own files, a rest is no stimulus.
    rests = [
        Mark("rest", int(p) - 1, length=int(n or 1)) for t, p, n in inside if t == "Comment,rest"
    ]
    return [mark for mark in marks if mark.label != "rest"] + rests
