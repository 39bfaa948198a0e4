"""BrainVision, FIF and EEGLAB files, through MNE."""

import bisect
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import assemble, event_label, gap_before
from acquisition.files.channels import Kind, kind_from_name
from acquisition.files.event_files import read_fif_events
from acquisition.files.library import fenced
from acquisition.recording import Recording
from acquisition.types import Channel, Floats, Mark
from acquisition.units import normalise_unit

# MNE's other warnings are about names, dates, montages and filter settings.
_WORTH_TELLING = re.compile(
    r"does not match the file size|Omitted \d+ annot|Invalid tag|Scaling factor|Physical range"
    r"|record length|[Mm]arker ?[Ff]ile|[Ss]plit raw file"
)
_JOIN = re.compile(r"boundary|(bad|edge)[ _]boundary|new segment/.*|dc correction/.*")


def open_brainvision(path: Path) -> Recording:
    from mne.io import read_raw_brainvision

    with fenced(path, "BrainVision (with its .eeg and .vmrk beside it)", "mne") as messages:
        raw = read_raw_brainvision(path, verbose="warning")
    # MNE converts by each channel's range, and keeps the header's unit only here.
    units = [normalise_unit(raw._orig_units.get(name)) for name in raw.ch_names]
    kinds = [kind_from_name(name) for name in raw.ch_names]
    channels = list(map(Channel, raw.ch_names, units, kinds))
    return recording_of(raw, path, channels, [c["range"] for c in raw.info["chs"]], messages)


def open_eeglab(path: Path) -> Recording:
    from mne.io import read_raw_eeglab

    with fenced(path, "a continuous EEGLAB set (with any .fdt beside it)", "mne") as messages:
        raw = read_raw_eeglab(path, verbose="warning")
    # The format's unit is the microvolt. MNE scales every channel by it.
    channels = [
        Channel(name, None if kind == "trigger" else "uV", kind)
        for name, kind in zip(raw.ch_names, _kinds(raw), strict=True)
    ]
    return recording_of(raw, path, channels, [1e-6] * len(channels), messages)


def open_fif(path: Path) -> Recording:
    from mne.io import read_raw_fif
    from mne.io.constants import FIFF

    if re.search(r"[-_]eve\.fif(\.gz)?$", path.name):
        raise AcquisitionError(
            f"{path} holds events only. Open the recording, and give this file to --events."
        )
    with fenced(path, "a raw FIF file", "mne") as messages:
        raw = read_raw_fif(path, on_split_missing="warn", verbose="warning")
    in_volts = [info["unit"] == FIFF.FIFF_UNIT_V for info in raw.info["chs"]]
    channels = [
        Channel(name, "V" if volts and kind != "trigger" else None, kind)
        for name, volts, kind in zip(raw.ch_names, in_volts, _kinds(raw), strict=True)
    ]
    stem = re.sub(r"([-_](raw|eeg))?\.fif(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    whole_stem = re.sub(r"\.fif(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    siblings = [path.with_name(f"{s}{dash}eve.fif") for s in (whole_stem, stem) for dash in "-_"]
    sibling = next(filter(Path.is_file, siblings), None)
    events = None if sibling is None else read_fif_events(sibling, int(raw.first_samp))
    return recording_of(raw, path, channels, [1.0] * len(channels), messages, events)


def recording_of(
    raw: Any,
    path: Path,
    channels: Sequence[Channel],
    gains: Sequence[float],
    messages: Iterable[str],
    events: list[Mark] | None = None,
) -> Recording:
    """A recording that reads from disk on demand.

    `gains` are what MNE multiplied each channel by. `events` replace the annotated ones.
    """

    def read(start: int, stop: int) -> Floats:
        with fenced(path, "a recording", "mne"):
            return raw.get_data(start=start, stop=stop, verbose="warning").T / np.array(gains)

    def is_lost(sample: int) -> bool:
        try:
            read(sample, sample + 1)
        except AcquisitionError:
            return True
        return False

    warnings = worth_telling(messages)
    n_samples = int(raw.n_times)
    if n_samples and is_lost(n_samples - 1):
        n_samples = bisect.bisect_left(range(n_samples), True, key=is_lost)
        warnings.append(f"The file is cut short: {n_samples} of {raw.n_times} samples remain.")
    sfreq_hz = raw.info["sfreq"]
    notes = raw.annotations
    # Onsets count from when the amplifier started, not from the first sample kept.
    marks = annotation_marks(
        (notes.onset - raw.first_time) * sfreq_hz, notes.duration * sfreq_hz, notes.description
    )
    if events is not None:
        marks = [mark for mark in marks if mark.kind != "stimulus"] + events
    return assemble(path, channels, sfreq_hz, n_samples, read, marks, warnings)


def worth_telling(messages: Iterable[str]) -> list[str]:
    return [" ".join(text.split()) for text in messages if _WORTH_TELLING.search(text)]


def annotation_marks(onsets: Floats, lengths: Floats, texts: Iterable[str]) -> list[Mark]:
    """Marks for annotations whose onsets and lengths are in samples."""
    marks = []
    for onset, length, text in zip(onsets, lengths, texts, strict=True):
        text = str(text).removeprefix("Comment/")
        sample = round(onset)
        if _JOIN.fullmatch(text.lower()):
            # EEGLAB puts a join half-way between two samples; its length is what was cut out.
            after = math.ceil(round(onset, 1))
            marks += [gap_before(after)] if after > 0 else []
        elif text.lower().startswith("bad"):
            label = "gap" if text.upper() == "BAD_ACQ_SKIP" else text
            marks.append(Mark("bad", sample, label, max(round(onset + length) - sample, 1)))
        elif not text.startswith("SyncStatus/"):
            marks.append(Mark("stimulus", sample, event_label(text)))
    return list(dict.fromkeys(marks))


def _kinds(raw: Any) -> list[Kind | None]:
    kinds: dict[str, Kind | None] = {"stim": "trigger", "misc": None, "eeg": "eeg"}
    return [
        (kind_from_name(name) if stated in ("eeg", "misc") else None) or kinds.get(stated, "other")
        for name, stated in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]
