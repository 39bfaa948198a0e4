"""Find the stimuli of a plain recording, from wherever the options say."""

import math

import numpy as np

from acquisition.files import pick_channel
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Mark
from blink.types import MARGIN_AFTER_MS, MARGIN_BEFORE_MS
from realtime.settings import STEADY_STATE_HZ
from stimulus.protocol import Protocol
from vepscope.analysis.options import Options
from vepscope.errors import VepscopeError
from vepscope.paradigms import paradigm_of, response_of


def trigger_names(recording: Recording, options: Options) -> list[str]:
    """`--trigger` names one channel, or several lines with commas between."""
    if not options.trigger:
        return []
    whole = options.trigger.lower() in (channel.name.lower() for channel in recording.channels)
    return [options.trigger] if whole else [name.strip() for name in options.trigger.split(",")]


def trigger_columns(recording: Recording, options: Options) -> list[int]:
    names = trigger_names(recording, options)
    return [pick_channel(recording.channels, name, "--trigger") for name in names]


def file_marks(
    recording: Recording,
    sfreq_hz: float,
    options: Options,
    protocol: Protocol | None,
    warnings: list[str],
) -> tuple[Mark, ...]:
    """A file's stimuli, from wherever the options say, and its own bad stretches."""
    from acquisition.files.event_rows import Reading
    from acquisition.files.events import find_events, read_events
    from acquisition.files.triggers import trigger_words
    from vepscope.analysis.line_events import decode_lines

    if recording.epochs:
        return recording.marks
    if options.events is not None and (options.trigger or protocol):
        raise VepscopeError("--events gives the events itself. Leave out --trigger and --protocol.")
    if protocol and protocol.stimulus.cued:
        raise VepscopeError(
            "The rates of SSVEP targets depend on the screen. Import the file into its session, "
            "or give them to `vepscope ssvep` with --targets."
        )
    if protocol:
        words = trigger_words(recording, trigger_names(recording, options))
        marks, notes = decode_lines(words, sfreq_hz, protocol)
    elif isinstance(options.events, tuple):
        marks, notes = _within(recording, options.events)
    elif options.events:
        reading, notes = Reading(options.label_column, options.event, options.onsets), []
        marks = read_events(options.events, recording, sfreq_hz, reading, notes)
    else:
        marks, notes = find_events(recording, sfreq_hz, options.trigger, options.edges)
    warnings += notes
    if not (protocol or options.keep_blinks):
        marks += _blink_marks(recording, sfreq_hz, options, marks, warnings)
    # A doubled event would count one sweep twice, and so look like a response that repeats.
    return (*dict.fromkeys(marks), *(mark for mark in recording.marks if mark.kind != "stimulus"))


def blink_column(recording: Recording, options: Options) -> list[int]:
    """That of `--blink-line`, if it names one."""
    name = options.blink_line or "off"
    return [] if name.lower() == "off" else [pick_channel(recording.channels, name, "--blink-line")]


def _blink_marks(
    recording: Recording, sfreq_hz: float, options: Options, marks: list[Mark], warnings: list[str]
) -> list[Mark]:
    from acquisition.files.channels import list_channels
    from acquisition.files.events import blink_line
    from acquisition.files.levels import find_steps
    from acquisition.files.line_roles import brief_spans
    from acquisition.files.triggers import read_channels

    index = next(iter(blink_column(recording, options)), None)
    if options.blink_line is None:
        index = blink_line(recording, sfreq_hz, trigger_columns(recording, options))
    if index is None:
        return []
    name = list_channels(recording.channels, [index])
    steps = find_steps(read_channels(recording, [index])[0])
    if steps is None or len(np.unique(steps.values)) != 2:
        warnings.append(
            Message(
                "Channel {name} does not switch between two levels, so it shows no blink.",
                name=name,
            )
        )
        return []
    starts, lengths, rests_high = brief_spans(steps)
    if not options.blink_line and 2 * np.isin([m.sample for m in marks], steps.starts).sum() > len(
        marks
    ):
        return []  # It is the line that the stimuli came from.
    warnings.append(
        Message(
            "Channel {name} is taken as the blink line, {level} in {count} blinks, whose sweeps "
            "are dropped. Choose otherwise with --blink-line.",
            name=name,
            level=Message("low") if rests_high else Message("high"),
            count=len(starts),
        )
    )
    before, after = (round(ms / 1000 * sfreq_hz) for ms in (MARGIN_BEFORE_MS, MARGIN_AFTER_MS))
    spans = zip(
        np.maximum(starts - before, 0).tolist(), (starts + lengths + after).tolist(), strict=True
    )
    return [Mark("bad", start, "blink", stop - start) for start, stop in spans]


def _within(recording: Recording, marks: tuple[Mark, ...]) -> tuple[list[Mark], list[str]]:
    inside = [mark for mark in marks if 0 <= mark.sample < recording.n_samples]
    n_outside = len(marks) - len(inside)
    warning = Message("{count} event(s) lie outside the recorded signal.", count=n_outside)
    return sorted(inside, key=lambda mark: mark.sample), [warning] if n_outside else []


def light_column(recording: Recording, name: str | None) -> int | None:
    if name is None or name.lower() == "off":
        return None
    return pick_channel(recording.channels, name, "--photodiode")


def regular_rate_hz(
    onsets: list[int], sfreq_hz: float, warnings: list[str], kind: str = ""
) -> float | None:
    """The rate of a regular train, ignoring its pauses. Warns of sweeps that overlap."""
    intervals_s = np.diff(np.unique(onsets)) / sfreq_hz
    if len(intervals_s) < 2:
        return None
    typical_s, response = np.median(intervals_s), response_of(kind)
    regular = np.abs(intervals_s - typical_s) < max(0.15 * typical_s, 1.01 / sfreq_hz)
    near = np.abs(intervals_s - typical_s) < 0.35 * typical_s  # Some are a frame longer.
    rate_hz = float(1 / intervals_s[regular | near].mean()) if regular.mean() >= 0.7 else None
    lasts_s = 1 / STEADY_STATE_HZ if response.cortical else 0.8e-3 * response.tested_ms[1]
    has_steady_state = rate_hz and paradigm_of(kind).steady_above_hz < math.inf
    if typical_s < lasts_s and not has_steady_state:
        warnings.append(
            Message(
                "Events come about {typical_s:.0f} ms apart, so each sweep also holds its "
                "neighbours' responses, and the peaks may be distorted. Try --overlap.",
                typical_s=typical_s * 1000,
            )
        )
    return rate_hz
