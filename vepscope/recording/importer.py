"""Add the EEG that another program recorded to the session that was shown meanwhile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition import brainvision, labels, lines
from acquisition.clock import DRIFT_TOLERANCE
from acquisition.edges import Edge
from acquisition.files import open_recording
from acquisition.files.triggers import trigger_words
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Mark
from vepscope.analysis.channels import eeg_columns, eeg_units, sampling_rate_hz
from vepscope.analysis.file_events import light_column, trigger_columns, trigger_names
from vepscope.analysis.line_events import NO_LABELS, find_stretches
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import check_analysable
from vepscope.errors import VepscopeError
from vepscope.recording.layout import name_sites
from vepscope.recording.marker import Marker
from vepscope.recording.writer import SessionWriter
from vepscope.storage import eye_log, flips, folder
from vepscope.storage.flips import Flip
from vepscope.storage.folder import Layout, SessionInfo
from vepscope.storage.rig import CameraSettings

_COPY_SAMPLES = 1 << 16
# Two clocks that part by more than this between labels have had a break.
_BREAK_S, _BREAK_SHARE = 0.03, 0.0005
_WRONG_RATE = 0.05
_RATE_SPAN_S = 5.0


class Anchor(NamedTuple):
    """A flip whose sample is certain, because a label was riding on it."""

    sample: int
    take: int
    time_s: float


@dataclass(frozen=True)
class _Part:
    recording: Recording
    layout: Layout
    marks: list[Mark]
    anchors: list[Anchor]


def import_recordings(paths: Sequence[Path], session: Path, options: Options) -> None:
    """Several files are joined in the order in which they were recorded."""
    folder.read_info(session)  # So that no lock file is left in a folder that is no session.
    with folder.locked(session):
        info = folder.read_info(session)
        if info.layout is not None:
            raise VepscopeError(
                "{session} already holds its EEG, which is never overwritten. If a session has "
                "several files, import them in one command.",
                session=session,
            )
        log = flips.read_log(session / folder.FRAMES)
        warnings: list[str] = []
        spoiled = _eye_spans(session, info)
        parts = [
            _align(open_recording(path), info, log, spoiled, options, warnings) for path in paths
        ]
        parts.sort(key=lambda part: part.anchors[0][1:])
        for earlier, later in pairwise(parts):
            if later.layout != earlier.layout or later.anchors[0][1:] <= earlier.anchors[-1][1:]:
                raise VepscopeError(
                    "{path} and {path2} overlap in time, or differ in channels or rate. Import "
                    "only one of them.",
                    path=earlier.recording.path,
                    path2=later.recording.path,
                )
        check_analysable(info.protocol, parts[0].layout.sfreq_hz, info.rate_hz)
        n_shown = sum(flip.event == "stimulus" for flip in log)
        n_held = sum(mark.kind == "stimulus" for part in parts for mark in part.marks)
        if n_held < n_shown:
            warnings.append(
                Message(
                    "The imported EEG covers {n_held} of the {n_shown} stimuli shown.",
                    n_held=n_held,
                    n_shown=n_shown,
                )
            )
        _write(session, parts, warnings)
        # Last, so that an import that is cut short can simply be repeated.
        folder.write_info(session, info.model_copy(update={"layout": parts[0].layout}))


def _eye_spans(session: Path, info: SessionInfo) -> dict[int, list[eye_log.Span]]:
    """What the camera spoiled in each take."""
    takes = {}
    for take, readings in eye_log.read_log(session / folder.EYE).items():
        spans = eye_log.EyeSpans(info.rig.camera or CameraSettings())
        takes[take] = [span for reading in readings for span in spans.add(reading)] + spans.finish()
    return takes


def _align(
    recording: Recording,
    info: SessionInfo,
    log: list[Flip],
    spoiled: dict[int, list[eye_log.Span]],
    options: Options,
    warnings: list[str],
) -> _Part:
    warnings += recording.warnings
    sfreq_hz = sampling_rate_hz(recording, options.rate_hz, warnings)
    words = trigger_words(recording, trigger_names(recording, options))
    edges, stretches = find_stretches(words, sfreq_hz)
    found = [item for stretch in stretches for item in stretch.labels]
    if not found:
        raise VepscopeError("{path}: {no_labels}", path=recording.path, no_labels=NO_LABELS)
    pairs = _anchor_pairs(found, info.seed, log)
    if not pairs:
        raise VepscopeError(
            "{path} was recorded during another session than this one (patient {patient}, "
            "{started}). Check the file and --session.",
            path=recording.path,
            patient=info.patient,
            started=info.started,
        )
    rate_hz = _measured_rate_hz(pairs)
    if abs(rate_hz / sfreq_hz - 1) > _WRONG_RATE:
        raise VepscopeError(
            "By its triggers {path} has {rate_hz:.0f} samples a second, not {sfreq_hz:g}. Check "
            "--rate.",
            path=recording.path,
            rate_hz=rate_hz,
            sfreq_hz=sfreq_hz,
        )
    if abs(rate_hz / sfreq_hz - 1) > DRIFT_TOLERANCE:
        warnings.append(
            Message(
                "The amplifier's clock drifts: by the triggers it runs at {rate_hz:.1f} Hz, not "
                "{sfreq_hz:g}. Latencies are off by the same share, unless analysed with --rate.",
                rate_hz=rate_hz,
                sfreq_hz=sfreq_hz,
            )
        )

    anchors = [anchor for pair in pairs for anchor in pair]
    segments = _split_at_breaks(anchors, rate_hz)
    marks = [mark for mark in recording.marks if mark.kind == "bad"]
    n_lost = 0
    for index, segment in enumerate(segments):
        start = segment[0].sample if index else 0
        stop = recording.n_samples
        if index + 1 < len(segments):
            stop = segment[-1].sample + 1
            marks.append(Mark("bad", stop, "gap", segments[index + 1][0].sample - stop))
        marker = Marker(sfreq_hz, lines.ALL, aligned=True, protocol=info.protocol)
        marker.add_spans(spoiled.get(segment[0].take, ()))
        marks += _mark(marker, segment, rate_hz, log, edges, range(start, stop))
        n_lost += marker.n_sent - marker.n_received
    if len(segments) > 1:
        warnings.append(
            Message(
                "The imported EEG has {count} break(s), marked as gaps.", count=len(segments) - 1
            )
        )
    if n_lost:
        warnings.append(
            Message(
                "{n_lost} triggers were sent that the imported file does not show.", n_lost=n_lost
            )
        )
    return _Part(recording, _layout(recording, sfreq_hz, info, options, warnings), marks, anchors)


def _anchor_pairs(
    found: list[tuple[labels.Label, list[Edge]]], seed: int, log: list[Flip]
) -> list[tuple[Anchor, Anchor]]:
    """Each label's second and last flip. The first may be a picture shown again after a pause."""
    takes = {flips.take_tag(seed, take): take for take in {flip.take for flip in log}}
    times_s: dict[tuple[int | None, int, int], float] = {}
    for flip in log:
        if flip.phase == "stimulus":
            times_s.setdefault((flip.take, flip.block, flip.changes), flip.time_s)
    pairs = []
    for label, edges in found:
        take = takes.get(label.tag, 0)
        ends = [
            Anchor(edges[place].sample, take, times_s[key])
            for place in (1, labels.NIBBLES - 1)
            if (key := (take, label.block, label.number * labels.NIBBLES + place)) in times_s
        ]
        if len(ends) == 2:
            pairs.append((ends[0], ends[1]))
    return pairs


def _measured_rate_hz(pairs: list[tuple[Anchor, Anchor]]) -> float:
    """A fast train's label is too short to give it, so there each is joined to a later one."""
    label_s = np.median([b.time_s - a.time_s for a, b in pairs])
    skip = min(int(_RATE_SPAN_S / label_s), len(pairs) // 4)
    joined = [
        (a, b) for (a, _), (_, b) in zip(pairs, pairs[skip:], strict=False) if a.take == b.take
    ]
    spans = [(a, b) for a, b in joined if b.time_s > a.time_s] or pairs
    return float(np.median([(b.sample - a.sample) / (b.time_s - a.time_s) for a, b in spans]))


def _split_at_breaks(anchors: list[Anchor], rate_hz: float) -> list[list[Anchor]]:
    segments = [[anchors[0]]]
    for anchor in anchors[1:]:
        previous = segments[-1][-1]
        passed_s = anchor.time_s - previous.time_s
        slip_s = abs((anchor.sample - previous.sample) / rate_hz - passed_s)
        if anchor.take == previous.take and slip_s <= _BREAK_S + _BREAK_SHARE * passed_s:
            segments[-1].append(anchor)
        else:
            segments.append([anchor])
    return segments


def _mark(
    marker: Marker,
    anchors: list[Anchor],
    rate_hz: float,
    log: list[Flip],
    edges: list[Edge],
    span: range,
) -> list[Mark]:
    times_s = np.array([anchor.time_s for anchor in anchors])
    offsets = np.array([anchor.sample for anchor in anchors]) - times_s * rate_hz

    def sample_at(time_s: float) -> float:
        return time_s * rate_hz + float(np.interp(time_s, times_s, offsets))

    for flip in log:
        if flip.take == anchors[0].take and round(sample_at(flip.time_s)) in span:
            marker.add_flip(flip)
    marker.add_edges(edge for edge in edges if edge.sample in span)
    marks = marker.marks(sample_at, span.start, span.stop, final=True)
    # If vepscope was killed, the pattern vanished after the last flip that it logged.
    last = next(flip for flip in reversed(log) if flip.take == anchors[0].take)
    if last.phase == "stimulus" and (end := round(sample_at(last.time_s))) in span:
        marks.append(Mark("bad", end, "interrupted"))
    return marks


def _layout(
    recording: Recording, sfreq_hz: float, info: SessionInfo, options: Options, warnings: list[str]
) -> Layout:
    channels = list(recording.channels)
    not_eeg = trigger_columns(recording, options)
    light = light_column(recording, options.photodiode or info.rig.signals.photodiode or None)
    photodiode = None
    if light is not None:
        not_eeg.append(light)
        photodiode = channels[light].name
    sites = info.rig.sites
    columns = eeg_columns(recording, options.channels or [*sites] or info.rig.signals.eeg, not_eeg)
    units = eeg_units(recording, columns, options.unit, warnings)
    for column, unit in zip(columns, units, strict=True):
        channels[column] = replace(channels[column], unit=unit, kind="eeg")
    if sites and not options.channels:
        inputs = (channels[column].name for column in columns)
        channels = list(name_sites(channels, dict(zip(inputs, sites.values(), strict=True))))
    eeg = tuple(channels[column].name for column in columns)
    return Layout(sfreq_hz=sfreq_hz, channels=tuple(channels), eeg=eeg, photodiode=photodiode)


def _write(session: Path, parts: list[_Part], warnings: list[str]) -> None:
    layout = parts[0].layout
    nothing = np.empty((0, len(layout.channels)))
    brainvision.create(session, layout.channels, layout.sfreq_hz, nothing)
    writer = SessionWriter(session, layout)
    try:
        offset = 0
        for part in parts:
            n_samples = part.recording.n_samples
            for start in range(0, n_samples, _COPY_SAMPLES):
                writer.add_samples(
                    part.recording.read(start, min(start + _COPY_SAMPLES, n_samples))
                )
                writer.flush()
            if offset:
                writer.add_marks([Mark("bad", offset, "gap")])
            writer.add_marks(replace(mark, sample=mark.sample + offset) for mark in part.marks)
            offset += n_samples
        for warning in dict.fromkeys(warnings):
            writer.add_alarm(warning)
        writer.flush()
    finally:
        writer.close()
