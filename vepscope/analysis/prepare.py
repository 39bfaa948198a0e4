"""Resolve a session folder or a recording, with the user's options, to a job."""

from dataclasses import dataclass, replace
from pathlib import Path

from acquisition.files import open_recording
from acquisition.recording import Recording
from acquisition.types import MICROVOLTS_PER_UNIT, Mark
from realtime.errors import AnalysisError
from realtime.settings import DEFAULT_METHOD, STEADY_STATE_HZ, Group, Mains, Settings, StopRule
from stimulus.frame_timing import refresh_differs
from stimulus.protocol import AnalysisTable, Protocol
from stimulus.schedule import plan_blocks
from vepscope.analysis.channels import eeg_columns, eeg_units, sampling_rate_hz
from vepscope.analysis.file_events import (
    file_marks,
    light_column,
    regular_rate_hz,
    trigger_columns,
)
from vepscope.analysis.file_events import trigger_names as trigger_names
from vepscope.analysis.job import Job, Options, Timing
from vepscope.errors import VepscopeError
from vepscope.session import flips, folder
from vepscope.settings_files import load_protocol

_MAX_GROUPS = 256
_CAMERA_CAUSES = ("blink", "lost fixation")
_UNCALIBRATED = (
    "Uncalibrated: latencies include the unmeasured delay of the screen and the amplifier. "
    "Measure it with `vepscope calibrate`, or give --delay-ms."
)


@dataclass(frozen=True)
class _Origin:
    """What an input says for itself, before the options have their say."""

    sfreq_hz: float
    marks: tuple[Mark, ...]
    groups: dict[str, Group]
    columns: tuple[int, ...]
    light: int | None
    timing: Timing
    rate_hz: float | None
    protocol: Protocol | None
    mains: Mains = "auto"
    simulated: bool = False


def open_input(path: Path) -> Recording:
    if path.name == folder.INFO:
        path = path.parent
    return folder.open_session(path) if path.is_dir() else open_recording(path)


def prepare(path: Path, options: Options) -> Job:
    recording = open_input(path)
    warnings = list(recording.warnings)
    read = _from_session if recording.path.is_dir() else _from_file
    origin = read(recording, options, warnings)
    units = eeg_units(recording, origin.columns, options.unit, warnings)
    timing = origin.timing
    if options.delay_ms is not None:
        timing = replace(timing, delay_ms=options.delay_ms, calibrated=True)
    if not timing.calibrated:
        warnings.append(_UNCALIBRATED)

    protocol = origin.protocol
    defaults = protocol.analysis if protocol else AnalysisTable()
    overlap = options.overlap or bool(protocol and protocol.jitter_ms)
    averaged = not overlap and not (protocol and protocol.kind in ("multifocal", "ssvep"))
    if not averaged:
        _warn_of_unused(options, protocol, len(origin.columns), warnings)
    groups = _without_runs(origin.groups, options.leave_out_runs)
    chosen = _select(groups, options.event)
    if len(set(chosen.values())) > _MAX_GROUPS:
        raise VepscopeError(
            f"{recording.path} has {len(chosen)} different event codes. Choose one with --event, "
            "or check --trigger."
        )
    marks = origin.marks
    if options.keep_blinks:
        marks = tuple(m for m in marks if m.kind != "bad" or m.label not in _CAMERA_CAUSES)
    if options.video:
        from vepscope.analysis.video import video_marks

        blinks = video_marks(
            options.video, options.led, marks, recording, origin.sfreq_hz, warnings
        )
        marks = (*marks, *blinks)
    elif options.led:
        raise VepscopeError("--led says where the LED is in a video. Give that with --video.")
    stop = protocol.stop if protocol else None
    settings = Settings(
        sfreq_hz=origin.sfreq_hz,
        channels=tuple(recording.channels[index].name for index in origin.columns),
        groups=groups if overlap else chosen,
        kind=options.kind or (protocol.response_kind if protocol else "reversal"),
        method=options.method or defaults.method or DEFAULT_METHOD,
        band_hz=options.band_hz or defaults.band_hz,
        mains=options.mains or origin.mains,
        reject_uv=defaults.reject_uv if options.reject_uv is None else options.reject_uv,
        window_ms=(-100.0, 400.0 if protocol else 500.0),
        best_channel=not options.channels and len(origin.columns) > 1,
        photodiode=origin.light is not None,
        delay_ms=timing.delay_ms,
        steady_rate_hz=_steady(origin.rate_hz) if averaged else None,
        max_sweeps=options.max_sweeps,
        stop_rule=StopRule(**stop.model_dump(exclude_none=True)) if stop else None,
    )
    if settings.method == "wiener-dd" and all(mark.kind != "rest" for mark in origin.marks):
        warnings.append("No rest is marked, so wiener-dd takes its noise from the sweeps.")
    light = () if origin.light is None else (origin.light,)
    scales = (*(MICROVOLTS_PER_UNIT[unit] for unit in units), *(1.0 for _ in light))
    return Job(
        recording,
        settings,
        marks,
        (*origin.columns, *light),
        scales,
        timing,
        tuple(warnings),
        origin.simulated,
        protocol,
        origin.rate_hz or 0.0,
        overlap,
        frozenset(chosen.values()) if overlap else None,
        options.norms,
    )


def _warn_of_unused(
    options: Options, protocol: Protocol | None, n_channels: int, warnings: list[str]
) -> None:
    """For what is solved rather than averaged."""
    if options.method and not (protocol and protocol.kind == "ssvep"):
        warnings.append(f"These responses overlap, so {options.method} is not used on them.")
    if protocol and protocol.jitter_ms:
        warnings.append("The normal ranges of standard pattern reversal do not apply at this rate.")
    if protocol and protocol.multifocal and options.max_sweeps:
        warnings.append("A multifocal test has no sweeps, so --max-sweeps is not used.")
    if protocol and protocol.multifocal and n_channels > 3:
        warnings.append("The first three channels are mapped. Name others with --channels.")


def _without_runs(groups: dict[str, Group], runs: tuple[int, ...]) -> dict[str, Group]:
    if unknown := [run for run in runs if str(run) not in groups]:
        raise VepscopeError(f"There is no run {unknown[0]}. Choose from: {', '.join(groups)}.")
    return {code: group for code, group in groups.items() if code not in map(str, runs)}


def _light(
    recording: Recording, options: Options, protocol: Protocol | None, default: str | None
) -> int | None:
    """The light has no time to settle between overlapping stimuli, so their triggers time them."""
    fast = protocol and (protocol.jitter_ms or protocol.kind in ("multifocal", "ssvep"))
    if not (options.overlap or fast):
        return light_column(recording, options.photodiode or default)
    if light_column(recording, options.photodiode) is not None:
        raise VepscopeError(
            "Overlapping stimuli cannot be timed one by one from the light. Leave out "
            "--photodiode, and give the screen's delay with --delay-ms."
        )
    return None


def check_analysable(protocol: Protocol, sfreq_hz: float, rate_hz: float) -> None:
    """Raise now what the engine would raise only once the patient had started."""
    band_hz = protocol.analysis.band_hz
    if protocol.is_concurrent or protocol.jitter_ms or protocol.kind == "ssvep":
        rate_hz = 0.0
    try:
        Settings(sfreq_hz, (), {}, band_hz=band_hz, steady_rate_hz=_steady(rate_hz))
    except AnalysisError as error:
        raise VepscopeError(f"{error} In a protocol, the band is band_hz in [analysis].") from None


def _steady(rate_hz: float | None) -> float | None:
    return rate_hz if rate_hz and rate_hz > STEADY_STATE_HZ else None


def block_groups(protocol: Protocol) -> dict[str, Group]:
    """A session's event codes are its block numbers."""
    return {
        str(block.number): Group(block.eye, protocol.conditions[block.condition].name)
        for block in plan_blocks(protocol)
    }


def _from_session(recording: Recording, options: Options, warnings: list[str]) -> _Origin:
    path = recording.path
    info = folder.read_info(path)
    layout = folder.recorded_layout(path, info)
    if options.trigger or options.events or options.protocol:
        raise VepscopeError(
            "A session carries its own events and protocol. Leave out --trigger, --events and "
            f"--protocol, or analyse {path / 'eeg.vhdr'} as a plain recording."
        )
    groups = block_groups(info.protocol)
    warnings += dict.fromkeys(folder.read_alarms(path))
    if (path / folder.FRAMES).is_file():
        _, n_done = flips.progress(path / folder.FRAMES)
        if n_done < len(groups):
            warnings.append(f"The session is incomplete: {n_done} of {len(groups)} runs were done.")
    simulated = info.rig.amplifier.kind == "virtual"
    if not info.rig.screen.vsync and not simulated:
        warnings.append("Frames were not locked to the screen, so latencies are not reliable.")
    light = _light(recording, options, info.protocol, layout.photodiode)
    return _Origin(
        sampling_rate_hz(recording, options.rate_hz, warnings),
        recording.marks,
        groups,
        eeg_columns(recording, options.channels or layout.eeg),
        light,
        _session_timing(info, light is not None, warnings if options.delay_ms is None else []),
        info.rate_hz,
        info.protocol,
        info.rig.signals.mains,
        simulated,
    )


def _session_timing(info: folder.SessionInfo, from_light: bool, warnings: list[str]) -> Timing:
    rig, calibration = info.rig, info.rig.calibration
    display_ms = 0.0 if from_light else calibration.display_delay_ms
    other_rate = refresh_differs(calibration.refresh_hz or info.refresh_hz, info.refresh_hz)
    other_path = calibration.triggers not in (None, rig.trigger_path)
    if not from_light and (other_rate or other_path):
        what = "refresh rate" if other_rate else "kind of trigger"
        warnings.append(f"The rig was calibrated with another {what}, so its delay is not used.")
        display_ms = None
    if display_ms is not None and calibration.amplifier_delay_ms is None:
        warnings.append(
            "The delay of the amplifier's filters is not in the rig file, so latencies include it. "
            "Store it with `vepscope calibrate --amplifier-delay-ms`."
        )
    return Timing(
        "photodiode" if from_light else rig.trigger_mode,
        (display_ms or 0.0) + (calibration.amplifier_delay_ms or 0.0),
        calibrated=display_ms is not None,
    )


def _from_file(recording: Recording, options: Options, warnings: list[str]) -> _Origin:
    sfreq_hz = sampling_rate_hz(recording, options.rate_hz, warnings)
    protocol = load_protocol(options.protocol) if options.protocol else None
    marks = file_marks(recording, sfreq_hz, options, protocol, warnings)
    if protocol:
        groups = block_groups(protocol)
    else:
        codes = {mark.label for mark in marks if mark.kind == "stimulus"}
        groups = {code: Group(None, code) for code in sorted(codes, key=lambda c: (len(c), c))}
    light = _light(recording, options, protocol, None)
    not_eeg = [*trigger_columns(recording, options), *([] if light is None else [light])]
    columns = eeg_columns(recording, options.channels, not_eeg)
    if not options.channels and len(columns) > 1 and not (protocol and protocol.multifocal):
        warnings.append(
            f"The channel with the best SNR of {len(columns)} is reported, wherever on the head "
            "it lies. Name the occipital one with --channels."
        )
    codes = _select(groups, options.event)
    onsets = [m.sample for m in marks if m.kind == "stimulus" and (protocol or m.label in codes)]
    solved = options.overlap or (protocol and (protocol.jitter_ms or protocol.multifocal))
    rate_hz = regular_rate_hz(onsets, sfreq_hz, [] if solved else warnings)
    if protocol and protocol.multifocal and not rate_hz:
        raise VepscopeError(
            f"The steps in {recording.path} are too uneven for {protocol.name}. Check --trigger."
        )
    return _Origin(
        sfreq_hz,
        marks,
        groups,
        columns,
        light,
        Timing("file" if light is None else "photodiode", 0.0, calibrated=light is not None),
        rate_hz,
        protocol,
    )


def _select(groups: dict[str, Group], event: str | None) -> dict[str, Group]:
    if event is None:
        return groups
    from acquisition.files.assembly import event_label

    wanted = {event.casefold(), event_label(event).casefold()}
    chosen = {
        code: group
        for code, group in groups.items()
        if wanted & {code.casefold(), group.condition.casefold()}
    }
    if not chosen:
        known = list(dict.fromkeys([*groups, *(group.condition for group in groups.values())]))
        raise VepscopeError(
            f"There is no event {event!r}. Choose --event from: {', '.join(known[:40])}."
        )
    return chosen
