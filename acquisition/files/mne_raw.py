"""FIF and EEGLAB files, and what every format read through MNE shares."""

import bisect
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.annotations import annotation_marks
from acquisition.files.assembly import assemble, event_label
from acquisition.files.channels import Kind, kind_from_name
from acquisition.files.epochs import from_epochs
from acquisition.files.event_files import read_fif_events
from acquisition.files.fif_check import EPOCHS_BLOCK, EVOKED_BLOCK, check_fif
from acquisition.files.library import fenced
from acquisition.files.mat_check import check_mat
from acquisition.files.mat_structures import epoched_set
from acquisition.limits import check_signal, check_size
from acquisition.messages import Message
from acquisition.recording import Epochs, Recording
from acquisition.types import Channel, Floats, Mark

# MNE's other warnings are about names, dates, montages and filter settings.
_WORTH_TELLING = re.compile(
    r"does not match the file size|Omitted \d+ annot|Invalid tag|Scaling factor|Physical range"
    r"|record length|[Ss]plit raw file"
)


def open_eeglab(path: Path) -> Recording:
    from mne.io import read_raw_eeglab
    from pymatreader import read_mat

    with fenced(path, Message("an EEGLAB set (with any .fdt beside it)"), "mne") as messages:
        check_mat(path)
        if epoched := epoched_set(path, read_mat(path)):
            return epoched
        # MNE reads on demand only where the ending is in lower case.
        raw = read_raw_eeglab(path, preload=path.suffix != ".set", verbose="warning")
        kinds = _kinds(raw)
    # The format's unit is the microvolt. MNE scales every channel by it.
    channels = [
        Channel(name, None if kind == "trigger" else "uV", kind)
        for name, kind in zip(raw.ch_names, kinds, strict=True)
    ]
    return recording_of(raw, path, channels, [1e-6] * len(channels), messages)


def open_fif(path: Path) -> Recording:
    from mne.io import read_raw_fif

    if re.search(r"[-_]eve\.fif(\.gz)?$", path.name.lower()):
        raise AcquisitionError(
            "{path} holds events only. Open the recording, and give this file to --events.",
            path=path,
        )
    with fenced(path, "FIF", "mne") as messages:
        blocks = check_fif(path)
        if blocks & {EPOCHS_BLOCK, EVOKED_BLOCK}:
            return _epoched_fif(path, is_averaged=EPOCHS_BLOCK not in blocks)
        raw = read_raw_fif(path, on_split_missing="warn", verbose="warning")
        channels = _fif_channels(raw)
    stem = re.sub(r"([-_](raw|eeg))?\.fif(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    whole_stem = re.sub(r"\.fif(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    names = [f"{s}{dash}eve.fif" for s in (whole_stem, stem) for dash in "-_"]
    beside = {file.name.lower(): file for file in path.parent.iterdir()}
    sibling = next((beside[name.lower()] for name in names if name.lower() in beside), None)
    events = None if sibling is None else read_fif_events(sibling, int(raw.first_samp))
    return recording_of(raw, path, channels, [1.0] * len(channels), messages, events)


def _fif_channels(source: Any) -> list[Channel]:
    from mne.io.constants import FIFF

    in_volts = [info["unit"] == FIFF.FIFF_UNIT_V for info in source.info["chs"]]
    return [
        Channel(name, "V" if volts and kind != "trigger" else None, kind)
        for name, volts, kind in zip(source.ch_names, in_volts, _kinds(source), strict=True)
    ]


def _epoched_fif(path: Path, *, is_averaged: bool) -> Recording:
    import mne

    check_size(path)
    if is_averaged:
        found = mne.read_evokeds(path, verbose="warning")
        return from_mne([each for each in found if each.kind == "average"], path)
    return from_mne(mne.read_epochs(path, verbose="warning"), path)


def from_mne(source: Any, path: Path) -> Recording:
    """Of a Raw, of Epochs, or of a list of Evoked. `path` is what messages call it."""
    if hasattr(source, "first_samp"):
        channels = _fif_channels(source)
        return recording_of(source, path, channels, [1.0] * len(channels), ())
    if isinstance(source, list):
        first = source[0]
        if any(
            e.ch_names != first.ch_names or not np.array_equal(e.times, first.times) for e in source
        ):
            raise ValueError(Message("its averages differ in their times or channels"))
        names = [event_label(each.comment or "1") for each in source]
        labels = [
            name if names.count(name) == 1 else f"{name} #{i}" for i, name in enumerate(names, 1)
        ]
        values, n_averaged = np.array([e.data for e in source]), tuple(int(e.nave) for e in source)
    else:
        first, values, n_averaged = source, source.get_data(verbose="error"), None
        codes = {code: name for name, code in first.event_id.items()}
        labels = [event_label(codes.get(code, code)) for code in first.events[:, 2]]
    epochs = Epochs(len(first.times), float(first.times[0]), tuple(labels), n_averaged)
    recording = from_epochs(path, _fif_channels(first), first.info["sfreq"], values, epochs)
    return replace(recording, bad_channels=frozenset(first.info["bads"]))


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
    check_signal(path, len(channels), n_samples=n_samples)
    if n_samples and is_lost(n_samples - 1):
        n_samples = bisect.bisect_left(range(n_samples), True, key=is_lost)
        warnings.append(
            Message(
                "The file is cut short: {n_samples} of {n_times} samples remain.",
                n_samples=n_samples,
                n_times=raw.n_times,
            )
        )
    if not all(projector["active"] for projector in raw.info["projs"]):
        warnings.append(
            Message("The recording has projectors that were not applied. It is read without them.")
        )
    sfreq_hz = raw.info["sfreq"]
    notes = raw.annotations
    # Onsets count from when the amplifier started, not from the first sample kept.
    marks = annotation_marks(
        (notes.onset - raw.first_time) * sfreq_hz, notes.duration * sfreq_hz, notes.description
    )
    if events is not None:
        marks = [mark for mark in marks if mark.kind != "stimulus"] + events
    date = raw.info["meas_date"]
    return replace(
        assemble(path, channels, sfreq_hz, n_samples, read, marks, warnings),
        bad_channels=frozenset(raw.info["bads"]),
        origin_s=(date.timestamp() if date else 0.0) + raw.first_time,
    )


def worth_telling(messages: Iterable[str]) -> list[str]:
    return [" ".join(text.split()) for text in messages if _WORTH_TELLING.search(text)]


def _kinds(raw: Any) -> list[Kind | None]:
    kinds: dict[str, Kind | None] = {"stim": "trigger", "misc": None, "eeg": "eeg"}
    return [
        (kind_from_name(name) if stated in ("eeg", "misc") else None) or kinds.get(stated, "other")
        for name, stated in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]


def open_brainvision(path: Path) -> Recording:
    """For callers that know it by this module; `vhdr` does the work."""
    return import_module("acquisition.files.vhdr").open_brainvision(path)
