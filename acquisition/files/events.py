"""Which of a file's marks and channels are its stimulus events."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import chain

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import UNLABELLED
from acquisition.files.channels import list_channels, pick_channel
from acquisition.files.event_files import read_events
from acquisition.files.levels import find_steps
from acquisition.files.line_roles import is_blink_line, is_named_for_blinks, is_sector_line
from acquisition.files.triggers import Edges, find_triggers, read_channels
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import MICROVOLTS_PER_UNIT, Mark

__all__ = [
    "blink_line",
    "count_events",
    "find_events",
    "line_channels",
    "read_events",
    "sector_changes",
]

Events = tuple[list[Mark], list[str]]

_CODE_CHANNEL = re.compile(r"status|sti ?\d|marker|event", re.IGNORECASE)
_SPARE = re.compile(r"aux|analog|ext|photo", re.IGNORECASE)
# Marks whose labels all occur less often than this are an operator's notes.
_MIN_REPEATS = 5
# With no more channels than this, all are searched for lines, whatever the file calls them.
_FEW_CHANNELS = 16
# A line that the file calls no trigger must be this much busier than one that it does, to be taken.
_FAR_BUSIER = 3
_BUSIER_BESIDE_THREE = (
    1.5  # In the thesis's layout, of three EEG channels and perhaps a blink line.
)
_LIGHT = re.compile(r"photo|light|diod|luz", re.IGNORECASE)
# Values held in memory at once while channels are searched for lines.
_SEARCH_VALUES = 1 << 24


def find_events(
    recording: Recording, sfreq_hz: float, trigger: str | None, edges: Edges = "auto"
) -> Events:
    """Stimulus marks inside the recording, and warnings.

    They come from the channel `trigger`, else from the file's own marks, else from its one
    evident trigger channel.
    """
    if trigger is not None:
        index = pick_channel(recording.channels, trigger, "--trigger")
        marks, warnings = _channel_events(recording, index, sfreq_hz, edges)
        if not marks:
            raise AcquisitionError(
                "Channel {list_channels} of {path} holds no triggers. Name another with "
                "--trigger, or give --events.",
                list_channels=list_channels(recording.channels, [index]),
                path=recording.path,
            )
        return marks, warnings
    marks, warnings = _evident_events(recording, sfreq_hz, edges)
    inside = [mark for mark in marks if 0 <= mark.sample < recording.n_samples]
    if not inside:
        everything = list_channels(recording.channels, range(len(recording.channels)))
        raise AcquisitionError(
            "No events were found within {path}. Give --events, or name the channel that holds "
            "them with --trigger: {everything}.",
            path=recording.path,
            everything=everything,
        )
    if len(inside) < len(marks):
        warnings.append(
            Message(
                "{count} event(s) lie outside the recorded signal.", count=len(marks) - len(inside)
            )
        )
    return inside, warnings


def count_events(recording: Recording) -> int | None:
    """How many events the file holds. None where it does not say which they are."""
    if recording.epochs:
        return len(recording.epochs.labels)
    try:
        # A guess at the rate is near enough to tell a bounce and a blink.
        marks, _ = _evident_events(recording, recording.sfreq_hz or 250.0, "auto")
    except AcquisitionError:
        return None
    has_line = any(channel.kind == "trigger" for channel in recording.channels)
    return len(marks) if marks or has_line else None


def line_channels(recording: Recording) -> list[int]:
    """The channels whose signals are evidently two-level or coded lines."""
    unknown = [i for i, c in enumerate(recording.channels) if c.kind in ("trigger", None)]
    # Formats without channel types call everything EEG, or keep the label of a preset.
    eeg = [i for i, channel in enumerate(recording.channels) if channel.kind == "eeg"]
    spare = [
        i for i, c in enumerate(recording.channels) if c.kind == "other" and _SPARE.search(c.name)
    ]
    found = filter(None, (_lines_among(recording, each) for each in (unknown, eeg)))
    lines = sorted(chain(*found)) if len(eeg) <= _FEW_CHANNELS else next(found, [])
    return lines or _lines_among(recording, spare)


def blink_line(
    recording: Recording, sfreq_hz: float, not_these: Collection[int] = ()
) -> int | None:
    """The one line that behaves as a camera's blink line does."""
    channels = recording.channels
    unknown = [i for i, channel in enumerate(channels) if channel.kind in ("trigger", None)]
    if not 1 < len(channels) <= _FEW_CHANNELS or not unknown:
        return None
    named = (index for index in unknown if is_named_for_blinks(channels[index].name))
    lines = sorted({*line_channels(recording), *named})
    found = [
        index
        for index, signal in zip(lines, read_channels(recording, lines), strict=True)
        if index not in not_these
        and (steps := find_steps(signal))
        and is_blink_line(channels[index].name, steps, sfreq_hz, len(lines) - 1)
    ]
    return found[0] if len(found) == 1 else None


def sector_changes(recording: Recording, sfreq_hz: float, stimuli: Sequence[Mark]) -> list[int]:
    """The samples at which the sector line, if there is one, marks a change of sector."""
    lines = set(line_channels(recording)) - {blink_line(recording, sfreq_hz)}
    found = (_channel_events(recording, index, sfreq_hz, "auto")[0] for index in sorted(lines))
    marks = max((each for each in found if is_sector_line(each, stimuli)), key=len, default=[])
    return [mark.sample for mark in marks]


def _lines_among(recording: Recording, indices: list[int]) -> list[int]:
    lines = []
    batch = max(_SEARCH_VALUES // recording.n_samples, 1)
    for start in range(0, len(indices), batch):
        some = indices[start : start + batch]
        for index, signal in zip(some, read_channels(recording, some), strict=True):
            steps = find_steps(signal)
            if steps is not None and steps.evident:
                lines.append(index)
    return lines


def _evident_events(recording: Recording, sfreq_hz: float, edges: Edges) -> Events:
    channels = recording.channels
    own = [mark for mark in recording.marks if mark.kind == "stimulus"]

    def active(indices: list[int]) -> dict[int, Events]:
        found = {index: _channel_events(recording, index, sfreq_hz, edges) for index in indices}
        return {index: events for index, events in found.items() if len(events[0]) > len(own)}

    declared = active([i for i, channel in enumerate(channels) if channel.kind == "trigger"])
    repeats = Counter(mark.label for mark in own if mark.label != UNLABELLED)
    if max(repeats.values(), default=0) >= _MIN_REPEATS:
        if not declared:
            return own, []
        return own, [
            Message(
                "The file's {count} markers are used, though there are more triggers in channel "
                "{list_channels}. To use those, give --trigger.",
                count=len(own),
                list_channels=list_channels(channels, list(declared)),
            )
        ]
    lines = line_channels(recording) if not declared or len(channels) <= _FEW_CHANNELS else []
    found = declared | active([index for index in lines if index not in declared])
    if len(found) > 1 and (blinks := blink_line(recording, sfreq_hz)) is not None:
        found.pop(blinks, None)
    if not found:
        return own, []
    marks, warnings = _stimulus_line(
        recording, sfreq_hz, found, [i for i in found if i in declared]
    )
    if own:
        warnings.append(
            Message(
                "The file's {count} marker(s) are taken as notes, not as events.", count=len(own)
            )
        )
    return marks, warnings


def _stimulus_line(
    recording: Recording, sfreq_hz: float, found: dict[int, Events], declared: list[int]
) -> Events:
    """The events of the one line that marks the stimuli, with a warning that says which it is."""
    channels, counts = recording.channels, {index: len(found[index][0]) for index in found}
    passed_over, n_others = [], len(channels) - len(found)
    if declared:
        most = max(counts[index] for index in declared)
        has_codes = any(len({mark.label for mark in found[index][0]}) > 1 for index in declared)
        others = [i for i in found if i not in declared and not _LIGHT.search(channels[i].name)]
        times = _BUSIER_BESIDE_THREE if n_others in (3, 4) else _FAR_BUSIER
        busier = [i for i in others if counts[i] >= times * most and not has_codes]
        passed_over = [i for i in others if counts[i] > 1.25 * most and i not in busier]
        counts = {index: counts[index] for index in (*declared, *busier)}
    chosen, *rest = sorted(counts, key=lambda index: -counts[index])
    (marks, warnings), name = found[chosen], list_channels(channels, [chosen])
    # Pulses on two lines may as well be two kinds of stimulus, outside the thesis's layout.
    toggles = rest and len(_channel_events(recording, chosen, sfreq_hz, "rising")[0]) < len(marks)
    may_be_sectors = len(rest) <= 2 and (toggles or n_others >= 3)
    if rest and not (may_be_sectors and all(is_sector_line(found[i][0], marks) for i in rest)):
        raise AcquisitionError(
            "Several channels of {path} hold triggers: {list_channels}. Choose one with --trigger.",
            path=recording.path,
            list_channels=list_channels(channels, sorted(counts)),
        )
    if rest:
        warnings.append(
            Message(
                "Channel {name} is taken as the contrast line, with {count} reversals, and "
                "{sector} as the sector line. Choose otherwise with --trigger.",
                name=name,
                count=len(marks),
                sector=list_channels(channels, rest),
            )
        )
    elif passed_over or not declared:
        warnings.append(
            Message(
                "Channel {name} is taken as the trigger. Choose otherwise with --trigger.",
                name=name,
            )
        )
    return marks, warnings


def _channel_events(recording: Recording, index: int, sfreq_hz: float, edges: Edges) -> Events:
    channel = recording.channels[index]
    coded = None
    if channel.unit in MICROVOLTS_PER_UNIT:
        coded = False
    elif _CODE_CHANNEL.match(channel.name):
        coded = True
    return find_triggers(read_channels(recording, [index])[0], sfreq_hz, edges, coded=coded)
