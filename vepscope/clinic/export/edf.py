"""EDF+, which has 16 bits a sample, ASCII labels and no missing values."""

import unicodedata
from datetime import datetime
from pathlib import Path
from typing import Literal

import edfio
import numpy as np

from acquisition.messages import Message
from acquisition.types import Channel, Floats
from vepscope.clinic.export.source import Source

_LABEL_LENGTH = 16
_INT16 = (-32768, 32767)
_COARSE_UV = 0.5
_SEXES: dict[str | None, Literal["F", "M", "X"]] = {"female": "F", "male": "M"}


def write_edf(source: Source, path: Path, notes: list[str]) -> None:
    # A record holds whole samples, and its length in seconds has eight characters.
    per_record = round(source.sfreq_hz)
    record_s = round(per_record / source.sfreq_hz, 6)
    n_samples = len(source.samples)
    n_padding = -n_samples % per_record
    signals = []
    for channel, label, values in zip(
        source.channels, _labels(source.channels), source.samples.T, strict=True
    ):
        values = np.pad(_bridged(values), (0, n_padding), mode="edge")
        signal = edfio.EdfSignal(
            values,
            per_record / record_s,
            label=label,
            physical_dimension=channel.unit or "",
            physical_range=_range(channel, values),
        )
        step_uv = (signal.physical_max - signal.physical_min) / (_INT16[1] - _INT16[0])
        if channel.kind == "eeg" and step_uv > _COARSE_UV:
            notes.append(
                Message(
                    "{name} spans so wide a range that EDF holds it in steps of {step_uv:.1f} µV. "
                    "BIDS and CSV keep the full resolution.",
                    name=channel.name,
                    step_uv=step_uv,
                )
            )
        signals.append(signal)
    annotations = [
        edfio.EdfAnnotation(round(event.onset_s, 6), round(event.duration_s, 6) or None, text)
        for event in source.events
        if (text := " ".join(filter(None, [_printable(event.name), event.step])))
    ]
    if n_padding:
        start_s, length_s = (round(n / source.sfreq_hz, 6) for n in (n_samples, n_padding))
        annotations.append(edfio.EdfAnnotation(start_s, length_s, "BAD_padding"))
    timing = f"delay_{source.timing.delay_ms:g}ms" if source.timing.calibrated else "uncalibrated"
    day = datetime.fromisoformat(source.info.started).date() if source.info.started else None
    edfio.Edf(
        signals,
        patient=edfio.Patient(code=source.subject, sex=_SEXES.get(source.patient.sex, "X")),
        recording=edfio.Recording(
            startdate=day if day and 1985 <= day.year <= 2084 else None,
            equipment_code="vepscope",
            additional=[timing, *["simulated"] * source.simulated, f"task-{source.task}"],
        ),
        starttime=source.started.time().replace(microsecond=0) if source.started else None,
        data_record_duration=record_s,
        annotations=annotations,
    ).write(path)


def _range(channel: Channel, values: Floats) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    if channel.kind != "eeg" and high - low <= 65535 and np.all(values == values.round()):
        low = min(low, 0) if high - min(low, 0) <= 65535 else low
        return low, low + 65535  # One step per count, so that trigger words stay exact.
    return (low, high) if low < high else (low - 1, high + 1)


def _bridged(values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    if len(known) == len(values):
        return values
    everywhere = np.arange(len(values))
    return np.interp(everywhere, known, values[known]) if len(known) else np.zeros(len(values))


def _labels(channels: tuple[Channel, ...]) -> list[str]:
    labels: list[str] = []
    for number, channel in enumerate(channels, start=1):
        plain = unicodedata.normalize("NFKD", channel.name).encode("ascii", "ignore").decode()
        label = _printable(plain)[:_LABEL_LENGTH].strip()
        if not label or label in (*labels, "EDF Annotations"):
            label = f"{label[: _LABEL_LENGTH - 5]} {number}".strip()
        labels.append(label)
    return labels


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
