"""Resolve a session folder or a recording, with the user's options, to a job."""

from dataclasses import replace
from pathlib import Path

from acquisition.files import open_recording
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import MICROVOLTS_PER_UNIT
from realtime.errors import AnalysisError
from realtime.settings import (
    DEFAULT_METHOD,
    Group,
    ResponseKind,
    Settings,
    StopRule,
)
from stimulus.protocol import AnalysisTable, Protocol
from vepscope.analysis.channels import asks_for_best, eeg_units
from vepscope.analysis.montage import Montage, choose_montage
from vepscope.analysis.options import Options
from vepscope.analysis.origins import Origin, from_file, from_session, select_groups
from vepscope.analysis.ready_made import recognised, within_epochs
from vepscope.errors import VepscopeError
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.interface.job import ChannelChoice, Job
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.storage import folder

_MAX_GROUPS = 256
_SLOW_MS = 700
_CAMERA_CAUSES = ("blink", "lost fixation")
_UNCALIBRATED = Message(
    "Uncalibrated: latencies include the unmeasured delay of the screen and the amplifier. "
    "Measure it with `vepscope calibrate`, or give --delay-ms."
)


def open_input(path: Path) -> Recording:
    if path.name == folder.INFO:
        path = path.parent
    return folder.open_session(path) if path.is_dir() else open_recording(path)


def prepare(path: Path, options: Options | None = None) -> Job:
    options = options or Options()
    if options.norms and not options.norms.is_file():
        raise VepscopeError("There is no norms file {norms}. Check --norms.", norms=options.norms)
    recording = open_input(path)
    warnings = list(recording.warnings)
    read = from_session if recording.path.is_dir() else from_file
    if read is from_file:
        recording = recognised(recording, options, warnings)
    asked: ChannelChoice | None = "named" if options.channels else None
    if asks_for_best(recording, options.channels):
        asked, options = "best", replace(options, channels=())
    origin = read(recording, options, warnings)
    units = eeg_units(recording, origin.columns, options.unit, warnings)
    timing = origin.timing
    if options.delay_ms is not None:
        timing = replace(timing, delay_ms=options.delay_ms, calibrated=True)
    if not timing.calibrated:
        warnings.append(_UNCALIBRATED)

    protocol = origin.protocol
    defaults = protocol.analysis if protocol else _defaults(options.kind, origin.sfreq_hz)
    overlap = options.overlap or bool(protocol and protocol.jitter_ms)
    kind = options.kind or (protocol.response_kind if protocol else "reversal")
    # --kind tells one standard response from another, and leaves any other test what it is.
    paradigm = paradigm_of(
        protocol.kind if protocol and protocol.kind != protocol.response_kind else kind
    )
    averaged = paradigm.has_sweeps and not overlap
    if not averaged:
        warnings += paradigm.engine.unused(options.method, options.max_sweeps, len(origin.columns))
    if protocol and protocol.jitter_ms:
        warnings.append(
            Message("The normal ranges of standard pattern reversal do not apply at this rate.")
        )
    groups = _without_runs(origin.groups, options.leave_out_runs)
    chosen = select_groups(groups, options.event)
    if len(set(chosen.values())) > _MAX_GROUPS:
        raise VepscopeError(
            "{path} has {count} different event codes. Choose one with --event, or check "
            "--trigger.",
            path=recording.path,
            count=len(chosen),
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
    names = tuple(recording.channels[index].name for index in origin.columns)
    montage = _montage(names, origin, asked, options, warnings)
    settings = Settings(
        sfreq_hz=origin.sfreq_hz,
        channels=names,
        groups=groups if overlap else chosen,
        kind=kind,
        method=options.method or defaults.method or DEFAULT_METHOD,
        band_hz=options.band_hz or defaults.band_hz,
        mains=options.mains or defaults.mains or origin.signals.mains,
        reject_uv=defaults.reject_uv if options.reject_uv is None else options.reject_uv,
        window_ms=(-100.0, _sweep_end_ms(kind, origin)),
        best_channel=montage.choice == "best",
        reported_channel=montage.reported,
        lateral_channels=montage.lateral,
        photodiode=origin.light is not None,
        delay_ms=timing.delay_ms,
        steady_rate_hz=_steady(origin.rate_hz, paradigm) if averaged else None,
        max_sweeps=options.max_sweeps,
        stop_rule=StopRule(**stop.model_dump(exclude_none=True)) if stop else None,
        auto_beside=defaults.auto_beside,
    )
    settings = paradigm.engine.settle(settings, 1000 / origin.rate_hz if origin.rate_hz else None)
    if recording.epochs:
        settings = within_epochs(settings, recording, options, warnings)
    if settings.method == "wiener-dd" and all(mark.kind != "rest" for mark in origin.marks):
        warnings.append(Message("No rest is marked, so wiener-dd takes its noise from the sweeps."))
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
        montage.choice,
        paradigm,
        folder.read_info(recording.path) if recording.path.is_dir() else None,
    )


def _defaults(kind: ResponseKind | None, sfreq_hz: float) -> AnalysisTable:
    """The retina's waves are quicker than the cortex's."""
    return AnalysisTable(band_hz=(1, min(100, 0.4 * sfreq_hz) if kind == "perg" else 40))


def _montage(
    names: tuple[str, ...],
    origin: Origin,
    asked: ChannelChoice | None,
    options: Options,
    warnings: list[str],
) -> Montage:
    if origin.protocol and not paradigm_of(origin.protocol.kind).has_sweeps:
        asked = asked or "best"  # These weigh all their channels.
    if (options.kind or (origin.protocol and origin.protocol.kind)) == "perg":
        return Montage(asked or "named")  # Channels go by the eyes that they are named for.
    if options.preset and asked is None and len(names) > 1:  # Not a response of the occiput.
        warnings.append(
            Message(
                "The channel with the best SNR of {count} is reported. Name another with "
                "--channels.",
                count=len(names),
            )
        )
        asked = "best"
    return choose_montage(names, origin.signals, asked, warnings)


def _sweep_end_ms(kind: ResponseKind, origin: Origin) -> float:
    """Long enough for the late peaks of disease and infancy, where the next stimulus allows."""
    protocol = origin.protocol
    if protocol is None:
        return 600.0 if kind == "flash" else 500.0
    if not paradigm_of(protocol.kind).has_sweeps:
        return 400.0
    apart_ms = 1000 / (origin.rate_hz or protocol.rate_hz) - (protocol.jitter_ms or 0)
    return 600.0 if kind == "flash" or round(apart_ms) >= _SLOW_MS else 400.0


def _without_runs(groups: dict[str, Group], runs: tuple[int, ...]) -> dict[str, Group]:
    if unknown := [run for run in runs if str(run) not in groups]:
        raise VepscopeError(
            "There is no run {unknown}. Choose from: {names}.",
            unknown=unknown[0],
            names=", ".join(groups),
        )
    return {code: group for code, group in groups.items() if code not in map(str, runs)}


def check_analysable(protocol: Protocol, sfreq_hz: float, rate_hz: float) -> None:
    """Raise now what the engine would raise only once the patient had started."""
    band_hz = protocol.analysis.band_hz
    if protocol.is_concurrent or protocol.jitter_ms or protocol.stimulus.cued:
        rate_hz = 0.0
    steady_hz = _steady(rate_hz, paradigm_of(protocol.kind))
    try:
        Settings(sfreq_hz, (), {}, band_hz=band_hz, steady_rate_hz=steady_hz)
    except AnalysisError as error:
        raise VepscopeError(
            "{cause} In a protocol, the band is band_hz in [analysis].", cause=error
        ) from None


def _steady(rate_hz: float | None, paradigm: Paradigm) -> float | None:
    return rate_hz if rate_hz and rate_hz > paradigm.steady_above_hz else None
