"""EDF and BDF files, through MNE.

MNE does not tell each signal's unit and rate, nor where a discontinuous file breaks, so those
are read from the file here.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acquisition.files.annotations import annotation_marks
from acquisition.files.assembly import assemble, gap_before
from acquisition.files.channels import kind_from_name
from acquisition.files.library import fenced
from acquisition.files.mixed_rates import at_fastest_rate
from acquisition.files.mne_raw import recording_of, worth_telling
from acquisition.limits import check_signal, check_size
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Channel, Floats, Mark
from acquisition.units import normalise_unit

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_TIMED_LIST = re.compile(r"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\x00]*)")
_Note = tuple[float, float, str]  # Onset and length in seconds, and text.
# The spellings that MNE converts to volts. It leaves all others as they are.
_MNE_GAINS = {"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}


@dataclass(frozen=True, kw_only=True)
class _Header:
    is_bdf: bool
    is_discontinuous: bool
    kind: str
    record_s: float
    labels: list[str]
    dimensions: list[str]
    samples_per_record: list[int]


def open_edf(path: Path) -> Recording:
    from mne.io import read_raw_bdf, read_raw_edf

    with fenced(path, Message("EDF or BDF"), "mne") as messages:
        header = _read_header(path)
        signals = [i for i, label in enumerate(header.labels) if label not in _ANNOTATIONS]
        check_signal(path, len(signals))
        channels = [_channel(header.labels[i], header.dimensions[i]) for i in signals]
        gains = [_MNE_GAINS.get(header.dimensions[i], 1.0) for i in signals]
        counts = [header.samples_per_record[i] for i in signals]
        # BioSemi's Status holds bits, whatever range the header gives it.
        status = [i for i, c in enumerate(channels) if header.is_bdf and c.name == "Status"]
        for index in status:
            gains[index], channels[index] = 1.0, replace(channels[index], unit=None)
        read_raw = read_raw_bdf if header.is_bdf else read_raw_edf
        options = {
            "stim_channel": "Status" if status else None,
            "encoding": "latin1",
            "exclude_after_unique": True,
            "verbose": "warning",
        }
        raw = read_raw(path, **options)
        notes = raw.annotations
        notes.description = np.array([_as_utf8(text) for text in notes.description], dtype=str)
        if len(set(counts)) == 1:
            recording = recording_of(raw, path, channels, gains, messages)
        else:
            # MNE would resample by FFT, which rings around the edges of a trigger line.
            check_size(path)
            columns: dict[int, Floats] = {}
            for count in set(counts):
                group = [i for i in range(len(counts)) if counts[i] == count]
                others = [name for i, name in enumerate(raw.ch_names) if i not in group]
                rows = read_raw(path, exclude=others, **options).get_data()
                columns |= {i: row / gains[i] for i, row in zip(group, rows, strict=True)}
            sfreq_hz = max(counts) / header.record_s
            strides = [max(counts) / count for count in counts]
            recording = assemble(
                path,
                channels,
                sfreq_hz,
                len(columns[counts.index(max(counts))]),
                at_fastest_rate(channels, [columns[i] for i in sorted(columns)], strides),
                marks=annotation_marks(
                    notes.onset * sfreq_hz, notes.duration * sfreq_hz, notes.description
                ),
                warnings=worth_telling(messages),
            )
        recording = replace(recording, kind=header.kind)
        if not header.is_discontinuous:
            return recording
        starts_s, found = _read_annotations(path, header, recording.n_samples // max(counts))
        marks = _discontinuous_marks(found, starts_s, max(counts), header.record_s)
    warnings = tuple(text for text in recording.warnings if not text.startswith("Omitted"))
    return replace(recording, marks=tuple(marks), warnings=warnings)


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256)
        n_signals = int(fixed[252:256])
        table = file.read(256 * n_signals)

    def column(offset: int, width: int) -> list[str]:
        starts = range(offset * n_signals, (offset + width) * n_signals, width)
        return [table[start : start + width].strip().decode("latin-1") for start in starts]

    return _Header(
        is_bdf=fixed[0] == 0xFF,
        is_discontinuous=fixed[195:197] == b"+D",
        kind=fixed[88:168].decode("latin-1").partition(" task-")[2].strip(),
        record_s=float(fixed[244:252].strip(b"\x00")),
        labels=column(0, 16),
        dimensions=column(96, 8),
        samples_per_record=[int(text.strip("\x00")) for text in column(216, 8)],
    )


def _channel(label: str, dimension: str) -> Channel:
    unit = normalise_unit(_as_utf8(dimension.replace("\x83\xca", "u")))
    return Channel(_as_utf8(label), unit, kind_from_name(label))


def _as_utf8(latin1: str) -> str:
    try:
        return latin1.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return latin1


def _read_annotations(path: Path, header: _Header, n_records: int) -> tuple[Floats, list[_Note]]:
    """Each data record's time, which is its first annotation, and the other annotations."""
    sizes = np.array(header.samples_per_record) * (3 if header.is_bdf else 2)
    signals = [i for i, label in enumerate(header.labels) if label in _ANNOTATIONS]
    starts_s, notes = np.empty(n_records), []
    with path.open("rb") as file:
        for record in range(n_records):
            lists = []
            for signal in signals:
                file.seek(256 * (len(sizes) + 1) + record * sizes.sum() + sizes[:signal].sum())
                lists += _TIMED_LIST.findall(file.read(sizes[signal]).decode("latin-1"))
            starts_s[record] = float(lists[0][0])
            notes += [
                (float(onset) - starts_s[0], float(length or 0), _as_utf8(text))
                for onset, length, texts in lists
                for text in filter(None, texts.split("\x14"))
            ]
    return starts_s - starts_s[0], notes


def _discontinuous_marks(
    notes: list[_Note], starts_s: Floats, record_samples: int, record_s: float
) -> list[Mark]:
    """Gaps between records, and annotations placed within their records."""
    sfreq_hz = record_samples / record_s
    jumps = np.flatnonzero(np.abs(np.diff(starts_s) - record_s) > 0.5 / sfreq_hz) + 1
    onsets_s, lengths_s = np.reshape([note[:2] for note in notes], (-1, 2)).T
    records = np.maximum(np.searchsorted(starts_s, onsets_s + 1e-9) - 1, 0)
    within = np.minimum((onsets_s - starts_s[records]) * sfreq_hz, record_samples)
    marks = annotation_marks(
        records * record_samples + within,
        lengths_s * sfreq_hz,
        (text for _, _, text in notes),
    )
    marks += [gap_before(record * record_samples) for record in jumps]
    return sorted(marks, key=lambda mark: mark.sample)
