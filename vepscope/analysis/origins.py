"""What a session or a plain recording says for itself, before the options have their say."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from acquisition.files.annotations import REST
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Mark
from realtime.settings import Group
from stimulus.protocol import Protocol
from stimulus.schedule import plan_blocks
from vepscope.analysis.channels import eeg_columns, sampling_rate_hz
from vepscope.analysis.file_events import (
    blink_column,
    file_marks,
    light_column,
    regular_rate_hz,
    trigger_columns,
)
from vepscope.analysis.options import Options
from vepscope.analysis.structure import with_structure
from vepscope.errors import VepscopeError
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.interface.job import Timing
from vepscope.storage import flips, folder
from vepscope.storage.rig import Signals
from vepscope.storage.settings_files import load_protocol

_ONE_AT_A_TIME = "multifocal-sequential"
_NO_RIG = Signals()
# The options that a filed recording is analysed with. The others have made its samples and marks.
_KEPT = (
    *("channels", "kind", "event", "rare", "delay_ms", "band_hz", "mains", "reject_uv"),
    *("method", "components", "max_sweeps", "overlap", "seed"),
)


@dataclass(frozen=True, kw_only=True)
class Origin:
    sfreq_hz: float
    marks: tuple[Mark, ...]
    groups: dict[str, Group]
    columns: tuple[int, ...]
    light: int | None
    timing: Timing
    rate_hz: float | None
    protocol: Protocol | None
    signals: Signals = _NO_RIG
    simulated: bool = False
    sectors_shown: Mapping[int, tuple[int, ...]] | None = None
    run_codes: Mapping[str, str] | None = None  # Where a run's code may not be its number.


def block_groups(protocol: Protocol) -> dict[str, Group]:
    """A session's event codes are its block numbers."""
    return {
        str(block.number): Group(block.eye, protocol.conditions[block.condition].name)
        for block in plan_blocks(protocol)
    }


def from_session(recording: Recording, options: Options, warnings: list[str]) -> Origin:
    path = recording.path
    info = folder.read_any_info(path)
    layout = folder.recorded_layout(path, info)
    if options.trigger or options.events is not None or options.protocol:
        raise VepscopeError(
            "A session carries its own events and protocol. Leave out --trigger, --events and "
            "--protocol, or analyse {path} as a plain recording.",
            path=path / "eeg.vhdr",
        )
    if options.eyes or options.blink_line or options.sector_order:
        raise VepscopeError(
            "A session knows its eyes, blinks and sectors. Leave out --eyes, --blink-line and "
            "--sector-order."
        )
    if isinstance(info, folder.FiledInfo):
        return _from_filed(recording, info, options, warnings)
    groups = block_groups(info.protocol)
    warnings += dict.fromkeys(folder.read_alarms(path))
    if (path / folder.FRAMES).is_file():
        _, n_done = flips.progress(path / folder.FRAMES)
        if n_done < len(groups):
            warnings.append(
                Message(
                    "The session is incomplete: {n_done} of {count} runs were done.",
                    n_done=n_done,
                    count=len(groups),
                )
            )
    simulated = info.rig.amplifier.is_simulated
    if not info.rig.screen.vsync and not simulated:
        warnings.append(
            Message("Frames were not locked to the screen, so latencies are not reliable.")
        )
    light = _light(recording, options, info.protocol, layout.photodiode)
    return Origin(
        sfreq_hz=sampling_rate_hz(recording, options.rate_hz, warnings),
        marks=recording.marks,
        groups=groups,
        columns=eeg_columns(recording, options.channels or layout.eeg),
        light=light,
        timing=_session_timing(
            info, light is not None, warnings if options.delay_ms is None else []
        ),
        rate_hz=info.rate_hz,
        protocol=info.protocol,
        signals=info.rig.signals,
        simulated=simulated,
    )


def as_filed(options: Options, info: folder.AnyInfo) -> Options:
    """What a recording was filed with stands wherever `options` say nothing."""
    if not isinstance(info, folder.FiledInfo):
        return options
    stored: dict[str, Any] = {k: v for k, v in info.reading.options.items() if k in _KEPT}
    if stored.get("channels", ["best"]) != ["best"]:
        stored["channels"] = info.layout.eeg
    if options.method not in (None, stored.get("method")):
        stored.pop("components", None)
    unsaid = Options()
    return replace(
        options, **{k: v for k, v in stored.items() if getattr(options, k) == getattr(unsaid, k)}
    )


def _from_filed(
    recording: Recording, info: folder.FiledInfo, options: Options, warnings: list[str]
) -> Origin:
    warnings += info.reading.warnings
    light = _light(recording, options, info.protocol, info.layout.photodiode or "off")
    return Origin(
        sfreq_hz=sampling_rate_hz(recording, options.rate_hz, warnings),
        marks=recording.marks,
        groups={run.code: Group(run.eye, run.condition) for run in info.runs},
        columns=eeg_columns(recording, options.channels or info.layout.eeg),
        light=light,
        timing=_file_timing(light),
        rate_hz=info.rate_hz,
        protocol=info.protocol,
        sectors_shown=info.sectors_shown or None,
        run_codes={str(run.number): run.code for run in info.runs},
    )


def _file_timing(light: int | None) -> Timing:
    return Timing("file" if light is None else "photodiode", 0.0, calibrated=light is not None)


def _session_timing(info: folder.SessionInfo, from_light: bool, warnings: list[str]) -> Timing:
    rig, calibration = info.rig, info.rig.calibration
    display_ms = 0.0 if from_light else calibration.display_delay_ms
    if not from_light and (stale := rig.stale_calibration(info.refresh_hz, info.monitor)):
        warnings.append(stale)
        display_ms = None
    if display_ms is not None and calibration.amplifier_delay_ms is None:
        warnings.append(
            Message(
                "The delay of the amplifier's filters is not in the rig file, so latencies "
                "include it. Store it with `vepscope calibrate --amplifier-delay-ms`."
            )
        )
    return Timing(
        "photodiode" if from_light else rig.trigger_mode,
        (display_ms or 0.0) + (calibration.amplifier_delay_ms or 0.0),
        calibrated=display_ms is not None,
    )


def from_file(recording: Recording, options: Options, warnings: list[str]) -> Origin:
    if options.sector_order is None:
        return _from_file(recording, options, warnings)
    protocol = load_protocol(options.protocol or _ONE_AT_A_TIME)
    as_steps = paradigm_of(protocol.kind).engine.as_steps
    if not as_steps or protocol.is_concurrent:
        raise VepscopeError(
            "--sector-order is for sectors that came one at a time. Leave out --protocol, or give "
            "one like {name}.",
            name=_ONE_AT_A_TIME,
        )
    origin = _from_file(recording, replace(options, protocol=None), warnings)
    if not origin.rate_hz:
        raise VepscopeError("--sector-order needs a continuous, regular train. Check --trigger.")
    marks, groups, protocol, shown = as_steps(
        recording,
        origin.sfreq_hz,
        origin.marks,
        origin.groups,
        protocol,
        options.sector_order,
        warnings,
    )
    return replace(origin, marks=marks, groups=groups, protocol=protocol, sectors_shown=shown)


def _from_file(recording: Recording, options: Options, warnings: list[str]) -> Origin:
    sfreq_hz = sampling_rate_hz(recording, options.rate_hz, warnings)
    protocol = load_protocol(options.protocol) if options.protocol else None
    marks = file_marks(recording, sfreq_hz, options, protocol, warnings)
    if protocol and not recording.epochs:
        groups = block_groups(protocol)
    else:
        codes = {mark.label for mark in marks if mark.kind == "stimulus"}
        if len(codes) > 1 and REST in codes and options.event != REST:
            codes.remove(REST)
            warnings += [
                Message("The events named rest are left out. Give --event rest for them.")
            ] * (options.event is None)
        groups = {code: _group_of(code) for code in sorted(codes, key=lambda c: (len(c), c))}
    light = _light(recording, options, protocol, None)
    not_eeg = [*trigger_columns(recording, options), *blink_column(recording, options)]
    not_eeg += [] if light is None else [light]
    bad = [
        i for i, channel in enumerate(recording.channels) if channel.name in recording.bad_channels
    ]
    columns = eeg_columns(recording, options.channels, [*not_eeg, *bad])
    for index in bad:
        name = recording.channels[index].name
        if index in columns:
            warnings.append(
                Message(
                    "Channel {name} is marked bad in the file, and is used as asked.", name=name
                )
            )
        elif not options.channels:
            warnings.append(
                Message("Channel {name} is marked bad in the file, and is left out.", name=name)
            )
    if len(options.eyes) > bool(recording.epochs) and (protocol or recording.epochs):
        raise VepscopeError(
            "--eyes splits a continuous file that does not say its eyes. Leave out --protocol; "
            "for epochs or averages, give one eye."
        )
    if recording.epochs and options.eyes:
        groups = {code: group._replace(eye=options.eyes[0]) for code, group in groups.items()}
    elif not (protocol or recording.epochs):
        marks, groups = with_structure(
            marks, groups, options.eyes, sfreq_hz, recording.n_samples, warnings
        )
    chosen = select_groups(groups, options.event)
    onsets = [m.sample for m in marks if m.kind == "stimulus" and (protocol or m.label in chosen)]
    solved = options.overlap or _overlaps(protocol)
    onsets = [] if recording.epochs else onsets  # Their spacing is not the stimulus's.
    rate_hz = regular_rate_hz(onsets, sfreq_hz, [] if solved else warnings, options.kind or "")
    if protocol and recording.epochs:
        groups, rate_hz = _as_conditions(groups, protocol), protocol.rate_hz
    if protocol and protocol.stimulus.numbers_steps and not rate_hz:
        raise VepscopeError(
            "The steps in {path} are too uneven for {name}. Check --trigger.",
            path=recording.path,
            name=protocol.name,
        )
    return Origin(
        sfreq_hz=sfreq_hz,
        marks=marks,
        groups=groups,
        columns=columns,
        light=light,
        timing=_file_timing(light),
        rate_hz=rate_hz,
        protocol=protocol,
    )


def _as_conditions(groups: dict[str, Group], protocol: Protocol) -> dict[str, Group]:
    """Epochs and averages must be named for the protocol's conditions, unless it has only one."""
    names = [condition.name for condition in protocol.conditions]
    if not paradigm_of(protocol.kind).has_sweeps:
        raise VepscopeError("A {kind} test needs the continuous recording.", kind=protocol.kind)
    if len(names) == len(groups) == 1:
        return {code: group._replace(condition=names[0]) for code, group in groups.items()}
    if unknown := [code for code, group in groups.items() if group.condition not in names]:
        raise VepscopeError(
            "The protocol has no condition {code!r}. Name the epochs or averages {names}, or give "
            "--kind in place of --protocol.",
            code=unknown[0],
            names=", ".join(names),
        )
    return groups


def _group_of(code: str) -> Group:
    """vepscope's exports name an event `EYE/CONDITION`."""
    eye, _, condition = code.partition("/")
    return (
        Group(eye, condition)
        if eye in ("right", "left", "both") and condition
        else Group(None, code)
    )


def select_groups(groups: dict[str, Group], event: str | None) -> dict[str, Group]:
    if event is None:
        return groups
    from acquisition.files.assembly import event_label

    wanted = {event.casefold(), event_label(event).casefold()}
    chosen = {
        code: group
        for code, group in groups.items()
        if wanted & {code.casefold(), group.condition.casefold()}
    } or {code: group for code, group in groups.items() if group.eye in wanted}
    if not chosen:
        known = list(dict.fromkeys([*groups, *(group.condition for group in groups.values())]))
        raise VepscopeError(
            "There is no event {event!r}. Choose --event from: {names}.",
            event=event,
            names=", ".join(known[:40]),
        )
    return chosen


def _overlaps(protocol: Protocol | None) -> bool:
    return bool(protocol and (protocol.jitter_ms or not protocol.stimulus.whole_field))


def _light(
    recording: Recording, options: Options, protocol: Protocol | None, default: str | None
) -> int | None:
    """The light has no time to settle between overlapping stimuli, so their triggers time them."""
    if not (options.overlap or _overlaps(protocol)):
        return light_column(recording, options.photodiode or default)
    if light_column(recording, options.photodiode) is not None:
        raise VepscopeError(
            "Overlapping stimuli cannot be timed one by one from the light. Leave out "
            "--photodiode, and give the screen's delay with --delay-ms."
        )
    return None
