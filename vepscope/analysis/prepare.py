"""Resolve a session folder or a recording, with the user's options, to a job."""

from dataclasses import replace
from pathlib import Path

from acquisition.files import open_recording, pick_channel
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import MICROVOLTS_PER_UNIT, Mark
from realtime.errors import AnalysisError
from realtime.estimators import is_estimator
from realtime.response import Response
from realtime.settings import DEFAULT_METHOD, Group, Settings, StopRule
from stimulus.protocol import AnalysisTable, Protocol
from vepscope.analysis.channels import asks_for_best, eeg_units
from vepscope.analysis.montage import Montage, choose_montage
from vepscope.analysis.options import Options
from vepscope.analysis.origins import Origin, as_filed, from_file, from_session, select_groups
from vepscope.analysis.pooling import with_means
from vepscope.analysis.ready_made import recognised, within_epochs
from vepscope.errors import VepscopeError
from vepscope.paradigms import kind_names, paradigm_of, response_of
from vepscope.paradigms.interface.job import ChannelChoice, Job
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.storage import folder

_MAX_GROUPS = 256
_SLOW_MS = 700
_TOP_SHARE = 0.4  # Of the sampling rate: the highest edge that a band gets by default.
_CAMERA_CAUSES = ("blink", "lost fixation")
_UNCALIBRATED = Message(
    "Uncalibrated: latencies include the unmeasured delay of the screen and the amplifier. "
    "Measure it with `vepscope calibrate`, or give --delay-ms."
)
_NO_DELAY = Message("Uncalibrated: latencies include any delay of the stimulus. Give --delay-ms.")
_COMPONENTS_OF_EACH = Message(
    "--components was applied to each result, and each has components of its own. Check them with "
    "`vepscope components`."
)


def open_input(path: Path) -> Recording:
    if path.name == folder.INFO:
        path = path.parent
    return folder.open_session(path) if path.is_dir() else open_recording(path)


def prepare(path: str | Path | Recording, options: Options | None = None) -> Job:
    """A channel `A+B` is the mean of A and B, unless the recording has one of that name."""
    options = options or Options()
    if options.norms and not options.norms.is_file():
        raise VepscopeError("There is no norms file {norms}. Check --norms.", norms=options.norms)
    recording = path if isinstance(path, Recording) else open_input(Path(path))
    options = _with_kind(options)
    if recording.path.is_dir():
        options = as_filed(options, folder.read_any_info(recording.path))
    if not any("+" in name for name in options.channels):
        return _job(recording, options)
    names = [channel.name.lower() for channel in recording.channels]
    sets = [
        [
            pick_channel(recording.channels, part.strip(), "--channels")
            for part in ([name] if name.lower() in names else name.split("+"))
        ]
        for name in options.channels
    ]
    columns = list(dict.fromkeys(column for members in sets for column in members))
    given = (name if names.count(name := names[c]) == 1 else str(c + 1) for c in columns)
    job = _job(recording, replace(options, channels=tuple(given)))
    return with_means(job, [[columns.index(column) for column in members] for members in sets])


def _with_kind(options: Options) -> Options:
    """`preset` is another name for `kind`."""
    if options.preset and options.kind not in (None, options.preset):
        raise VepscopeError("--preset names the peaks itself. Leave out --kind.")
    kind = options.kind or options.preset
    if kind is not None and kind not in kind_names():
        kinds = sorted(
            kind_names(), key=lambda k: (not paradigm_of(k).is_shown, response_of(k).band_hz)
        )
        raise VepscopeError(
            "There is no kind {name!r}. Choose --kind from: {names}.",
            name=kind,
            names=", ".join(kinds),
        )
    return replace(options, kind=kind)


def _with_stated_kind(recording: Recording, options: Options, warnings: list[str]) -> Options:
    """The kind that a file names, in its header or as the task of a BIDS name."""
    task = recording.kind or recording.path.name.partition("_task-")[2].partition("_")[0]
    kind = next((k for k in kind_names() if k.replace("_", "") == task.lower()), "")
    if options.kind or options.protocol or response_of(kind) is response_of(""):
        return options
    warnings.append(
        Message("The file says that its test is {kind}. Give --kind for another.", kind=kind)
    )
    return replace(options, kind=response_of(kind).name)


def _job(recording: Recording, options: Options) -> Job:
    warnings = list(recording.warnings)
    read = from_session if recording.path.is_dir() else from_file
    if read is from_file:
        options = _with_stated_kind(recording, options, warnings)
        recording = recognised(recording, options, warnings)
    asked: ChannelChoice | None = "named" if options.channels else None
    if asks_for_best(recording, options.channels):
        asked, options = "best", replace(options, channels=())
    origin = read(recording, options, warnings)
    units = eeg_units(recording, origin.columns, options.unit, warnings)
    paradigm, response = _kind_of(origin, options)
    timing, protocol = origin.timing, origin.protocol
    if options.delay_ms is not None:
        timing = replace(timing, delay_ms=options.delay_ms, calibrated=True)
    if not timing.calibrated:
        warnings.append(_UNCALIBRATED if paradigm.is_shown else _NO_DELAY)
    is_jittered = bool(protocol and protocol.jitter_ms and not recording.epochs)
    overlap = options.overlap or is_jittered
    averaged = paradigm.has_sweeps and not overlap
    if not averaged:
        warnings += paradigm.engine.unused(options.method, options.max_sweeps, len(origin.columns))
    if is_jittered:
        warnings.append(
            Message("The normal ranges of standard pattern reversal do not apply at this rate.")
        )
    groups = _without_runs(origin, options.leave_out_runs)
    chosen = select_groups(groups, options.event)
    if len(set(chosen.values())) > _MAX_GROUPS:
        raise VepscopeError(
            "{path} has {count} different event codes. Choose one with --event, or check "
            "--trigger.",
            path=recording.path,
            count=len(chosen),
        )
    marks = _with_blinks(recording, origin, options, warnings)
    names = tuple(recording.channels[index].name for index in origin.columns)
    montage = _montage(names, origin, asked, paradigm, warnings)
    shown = protocol if paradigm.is_shown else None  # Another kind has no use for its settings.
    defaults = shown.analysis if shown else _defaults(response, origin.sfreq_hz)
    stop = shown.stop if shown else None
    settings = Settings(
        sfreq_hz=origin.sfreq_hz,
        channels=names,
        groups=groups if overlap else chosen,
        response=response,
        method=options.method
        or defaults.method
        or (DEFAULT_METHOD if response.cortical else "mean"),
        band_hz=options.band_hz or defaults.band_hz,
        mains=options.mains or defaults.mains or origin.signals.mains,
        reject_uv=defaults.reject_uv if options.reject_uv is None else options.reject_uv,
        window_ms=_sweep_ms(response, origin),
        best_channel=montage.choice == "best",
        reported_channel=montage.reported,
        lateral_channels=montage.lateral,
        photodiode=origin.light is not None,
        delay_ms=timing.delay_ms,
        steady_rate_hz=_steady(origin.rate_hz, paradigm) if averaged else None,
        max_sweeps=options.max_sweeps,
        stop_rule=StopRule(**stop.model_dump(exclude_none=True)) if stop else None,
        auto_beside=defaults.auto_beside,
        rare=options.rare,
        components=options.components,
        seed=options.seed,
    )
    settings = paradigm.engine.settle(settings, 1000 / origin.rate_hz if origin.rate_hz else None)
    if recording.epochs:
        settings = within_epochs(settings, recording, options, warnings)
    if settings.method == "wiener-dd" and all(mark.kind != "rest" for mark in origin.marks):
        warnings.append(Message("No rest is marked, so wiener-dd takes its noise from the sweeps."))
    if options.components and len(set(chosen.values())) > 1 and not response.difference:
        warnings.append(_COMPONENTS_OF_EACH)
    light = () if origin.light is None else (origin.light,)
    info = folder.read_any_info(recording.path) if recording.path.is_dir() else None
    return Job(
        recording=recording,
        settings=settings,
        marks=marks,
        columns=(*origin.columns, *light),
        scales=(*(MICROVOLTS_PER_UNIT[unit] for unit in units), *(1.0 for _ in light)),
        timing=timing,
        warnings=tuple(warnings),
        simulated=origin.simulated,
        protocol=protocol,
        rate_hz=origin.rate_hz or 0.0,
        overlap=overlap,
        reported=frozenset(chosen.values()) if overlap else None,
        norms=options.norms,
        channel_choice=montage.choice,
        paradigm=paradigm,
        sectors_shown=origin.sectors_shown,
        session=info if isinstance(info, folder.SessionInfo) else None,
    )


def _kind_of(origin: Origin, options: Options) -> tuple[Paradigm, Response]:
    """--kind tells one response from another, and leaves a test that borrows one what it is."""
    own = origin.protocol.kind if origin.protocol else ""
    response, asked = response_of(options.kind or own), paradigm_of(options.kind or own)
    if options.kind and not asked.response and options.kind != own:
        raise VepscopeError(
            "A {kind} test is known by its stimulus. Give --protocol in place of --kind.",
            kind=options.kind,
        )
    if origin.sfreq_hz < response.least_sfreq_hz:
        raise VepscopeError(
            "--kind {name} needs {least_sfreq_hz:g} samples a second or more, and there are "
            "{sfreq_hz:g}. Check --rate, or record faster.",
            name=response.name,
            least_sfreq_hz=response.least_sfreq_hz,
            sfreq_hz=origin.sfreq_hz,
        )
    if options.components is not None and not is_estimator(options.method):
        raise VepscopeError("--components needs a --method that has some, such as sobi or emd.")
    if options.rare and not response.difference:
        raise VepscopeError("--rare needs a --kind that has a difference wave.")
    borrows = own and not paradigm_of(own).response and paradigm_of(response.name).is_shown
    return paradigm_of(own if borrows else response.name), response


def _with_blinks(
    recording: Recording, origin: Origin, options: Options, warnings: list[str]
) -> tuple[Mark, ...]:
    marks = origin.marks
    if options.keep_blinks:
        marks = tuple(m for m in marks if m.kind != "bad" or m.label not in _CAMERA_CAUSES)
    if options.video:
        from vepscope.analysis.video import video_marks

        found = video_marks(
            options.video,
            options.led,
            marks,
            recording,
            origin.sfreq_hz,
            warnings,
            lead_s=options.led_lead_s,
            eeg_columns=origin.columns,
            is_ours=bool(origin.protocol and not origin.sectors_shown),
        )
        return (*marks, *found)
    if options.led or options.led_lead_s is not None:
        raise VepscopeError("--led and --led-lead-s describe a video. Give that with --video.")
    return marks


def _defaults(response: Response, sfreq_hz: float) -> AnalysisTable:
    low_hz, high_hz = response.band_hz
    band_hz = low_hz, min(high_hz, _TOP_SHARE * sfreq_hz)
    return AnalysisTable(band_hz=band_hz, reject_uv=response.reject_uv)


def _montage(
    names: tuple[str, ...],
    origin: Origin,
    asked: ChannelChoice | None,
    paradigm: Paradigm,
    warnings: list[str],
) -> Montage:
    if paradigm.channel_choice == "named":
        return Montage(asked or "named")
    if paradigm.channel_choice == "best" and asked is None and len(names) > 1:
        warnings.append(
            Message(
                "The channel with the best SNR of {count} is reported. Name another with "
                "--channels.",
                count=len(names),
            )
        )
    usual = paradigm.channel_choice if paradigm.has_sweeps else "best"  # Those weigh all channels.
    return choose_montage(names, origin.signals, asked or usual, warnings)


def _sweep_ms(response: Response, origin: Origin) -> tuple[float, float]:
    """Long enough for the late peaks of disease and infancy, where the next stimulus allows."""
    if not (origin.protocol and response.ends_by_rate_ms):
        return response.sweep_ms
    apart_ms = 1000 / (origin.rate_hz or origin.protocol.rate_hz) - origin.protocol.jitter_ms
    return response.sweep_ms[0], response.ends_by_rate_ms[round(apart_ms) >= _SLOW_MS]


def _without_runs(origin: Origin, runs: tuple[int, ...]) -> dict[str, Group]:
    groups = origin.groups
    codes = origin.run_codes or {code: code for code in groups}
    if unknown := [run for run in runs if str(run) not in codes]:
        raise VepscopeError(
            "There is no run {unknown}. Choose from: {names}.",
            unknown=unknown[0],
            names=", ".join(codes),
        )
    left_out = {codes[str(run)] for run in runs}
    if runs and groups.keys() <= left_out:
        raise VepscopeError("--leave-out names every run, so nothing is left to analyse.")
    return {code: group for code, group in groups.items() if code not in left_out}


def check_analysable(protocol: Protocol, sfreq_hz: float, rate_hz: float) -> None:
    """Raise now what the engine would raise only once the patient had started."""
    band_hz = protocol.analysis.band_hz
    if protocol.is_concurrent or protocol.jitter_ms or protocol.stimulus.cued:
        rate_hz = 0.0
    steady_hz = _steady(rate_hz, paradigm_of(protocol.kind))
    try:
        Settings(
            sfreq_hz,
            (),
            {},
            response=response_of(protocol.kind),
            band_hz=band_hz,
            steady_rate_hz=steady_hz,
        )
    except AnalysisError as error:
        raise VepscopeError(
            "{cause} In a protocol, the band is band_hz in [analysis].", cause=error
        ) from None


def _steady(rate_hz: float | None, paradigm: Paradigm) -> float | None:
    return rate_hz if rate_hz and rate_hz > paradigm.steady_above_hz else None
