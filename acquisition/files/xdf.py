"""XDF files from LabRecorder, through pyxdf."""

import io
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import assemble, event_label, rows_of
from acquisition.files.channels import Kind, kind_from_name
from acquisition.files.library import fenced
from acquisition.files.timestamps import Timeline, fit_timeline
from acquisition.files.xdf_chunks import DAMAGED, sound_content
from acquisition.limits import check_events
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Channel, Mark
from acquisition.units import normalise_unit

Stream = dict[str, Any]

# Streams stamped on one computer differ by less.
_SAME_CLOCK_S = 0.001


def open_xdf(path: Path) -> Recording:
    import pyxdf

    with fenced(path, "XDF", "pyxdf") as messages:
        content, warnings = sound_content(path)
        # pyxdf would also smooth markers that declare a rate, and overlooks short breaks.
        streams, _ = pyxdf.load_xdf(io.BytesIO(content), dejitter_timestamps=False)
    if any("corrupt" in message or "chunk" in message for message in messages):
        warnings.append(DAMAGED)
    if any("cannot be used for synchronization" in message for message in messages):
        warnings.append(
            Message("A stream's clock offsets are unusable. Its events may be mistimed.")
        )

    streams = [stream for stream in streams if len(stream["time_stamps"])]
    markers = [stream for stream in streams if _is_markers(stream)]
    signals = [stream for stream in streams if not _is_markers(stream)]
    if not signals:
        raise AcquisitionError(
            "{path} holds no stream with samples of a signal. Check that the amplifier's stream "
            "was running and selected for recording.",
            path=path,
        )
    signal = max(signals, key=_rank)
    if len(signals) > 1:
        others = ", ".join(_name(stream) for stream in signals if stream is not signal)
        warnings.append(
            Message(
                "The signal is read from stream {name}; left out: {others}.",
                name=_name(signal),
                others=others,
            )
        )
    check_events(path, sum(len(s["time_stamps"]) for s in markers if _declared_hz(s) == 0))
    warnings += _clock_warnings([signal, *markers])
    timeline = fit_timeline(signal["time_stamps"])
    if timeline is None:
        raise AcquisitionError(
            "The time stamps of stream {name} in {path} do not advance, so it has no rate. Record "
            "it again.",
            name=_name(signal),
            path=path,
        )
    sfreq_hz, rate_warnings = timeline.rate(_declared_hz(signal) or None)
    warnings += rate_warnings + timeline.warnings
    marks = timeline.gaps
    marks += _kept_apart(
        [(_text(s["info"], "name"), _marks(s, timeline, warnings)) for s in markers], warnings
    )
    samples = signal["time_series"]
    channels = _channels(signal, samples.shape[1])
    read = rows_of(samples)
    return assemble(path, channels, sfreq_hz, len(samples), read, marks, warnings=warnings)


def _kept_apart(streams: list[tuple[str, list[Mark]]], warnings: list[str]) -> list[Mark]:
    """A code that several streams send gets the name of each."""
    senders = Counter(label for _, marks in streams for label in {mark.label for mark in marks})
    names = [name for name, _ in streams]
    if shared := sorted(label for label, count in senders.items() if count > 1):
        warnings.append(
            Message(
                "Streams {names} send the same codes, so these are named as in {example!r}. Choose "
                "the stimulus with --event.",
                names=", ".join(names),
                example=f"{names[0]}/{shared[0]}",
            )
        )
    kept: list[Mark] = []
    for number, (name, marks) in enumerate(streams, 1):
        prefix = f"{name} #{number}/" if names.count(name) > 1 else f"{name}/"
        kept += (replace(m, label=prefix + m.label) if m.label in shared else m for m in marks)
    return kept


def _clock_warnings(streams: list[Stream]) -> list[str]:
    """pyxdf leaves a stream without clock offsets on its own clock, and says nothing."""
    offsets_s = [np.abs(stream["clock_values"]).max(initial=0) for stream in streams]
    unmeasured = [_name(stream) for stream in streams if not len(stream["clock_values"])]
    if not unmeasured or max(offsets_s) < _SAME_CLOCK_S:
        return []
    return [
        Message(
            "Stream {names} has no clock offsets, so events may be mistimed.",
            names=", ".join(unmeasured),
        )
    ]


def _child(node: Any, tag: str) -> Any:
    """The first child of an element in pyxdf's nested lists, or None."""
    return node[tag][0] if isinstance(node, dict) and node.get(tag) else None


def _text(node: Any, tag: str) -> str:
    child = _child(node, tag)
    return child.strip() if isinstance(child, str) else ""


def _name(stream: Stream) -> str:
    return repr(_text(stream["info"], "name"))


def _declared_hz(stream: Stream) -> float:
    return float(_text(stream["info"], "nominal_srate"))


def _is_markers(stream: Stream) -> bool:
    content = _text(stream["info"], "type")
    if isinstance(stream["time_series"], list) or kind_from_name(content) == "trigger":
        return True
    is_sporadic = _declared_hz(stream) == 0 and stream["time_series"].shape[1] == 1
    return is_sporadic and content.lower() != "eeg"


def _rank(stream: Stream) -> tuple[bool, int]:
    return _text(stream["info"], "type").lower() in ("eeg", "exg"), stream["time_series"].size


def _channels(stream: Stream, n_channels: int) -> list[Channel]:
    listed = _child(_child(stream["info"], "desc"), "channels")
    nodes = listed.get("channel", []) if isinstance(listed, dict) else []
    if len(nodes) != n_channels:
        nodes = [None] * n_channels
    channels = []
    for node in nodes:
        name, content = _text(node, "label") or _text(node, "name"), _text(node, "type")
        kind: Kind | None = kind_from_name(name) or kind_from_name(content)
        channels.append(Channel(name, normalise_unit(_text(node, "unit")), kind))
    return channels


def _marks(stream: Stream, timeline: Timeline, warnings: list[str]) -> list[Mark]:
    values = [row[0] for row in stream["time_series"]]
    stamps_s = stream["time_stamps"]
    kept = np.abs(stamps_s - timeline.times_s[0]) < 1e12
    if not isinstance(stream["time_series"], list):
        codes = np.nan_to_num(values)
        zeros = codes == 0
        if _declared_hz(stream) > 0 and zeros.mean() > 0.6:
            # A sampled trigger line, not a list of events.
            kept &= ~zeros & (np.diff(codes, prepend=codes[0]) != 0)
        elif 0 < zeros.mean() < 0.1:
            kept &= ~zeros
            warnings.append(
                Message(
                    "{zeros} stray marker(s) of value 0 in stream {name} are not counted as "
                    "events.",
                    zeros=zeros.sum(),
                    name=_name(stream),
                )
            )
    indices = np.flatnonzero(kept)
    return [
        Mark("stimulus", int(sample), event_label(values[index]))
        for index, sample in zip(indices, timeline.samples_at(stamps_s[indices]), strict=True)
    ]
