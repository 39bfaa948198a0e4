"""Check each part of a rig, and say how to mend what fails."""

import platform
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from acquisition.drivers import OutputDriver
from acquisition.messages import Message, joined, message_of
from stimulus.protocol import Protocol
from stimulus.schedule import make_schedule
from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.bench import Bench
from vepscope.recording.commissioning.calibration import calibration_protocol
from vepscope.recording.conductor import Commands
from vepscope.recording.live import Request, record
from vepscope.storage import folder
from vepscope.storage.placement import place
from vepscope.storage.rig import Rig
from vepscope.version import __version__

_COVERED_S = 30
_PACKAGES = ("psychopy-lib", "pylsl", "pyserial", "PyQt6", "opencv-python-headless", "mne")


@dataclass(frozen=True)
class Finding:
    part: str
    state: Literal["ok", "warning", "failed", "skipped"]
    text: str


def examine(
    rig: Rig | None, protocol: Protocol, sessions: Path, covered: bool = False
) -> Iterator[Finding]:
    yield _attempt(Message("Software"), describe_software)
    yield _attempt(Message("Disk"), lambda: _disk(sessions))
    if rig is None:
        advice = Message("Give --rig FILE. `vepscope setup` writes one.")
        yield Finding(Message("Rig"), "skipped", advice)
        return
    failed = {}
    for key, output in rig.triggers.outputs.items():
        yield (finding := _attempt(output.title, partial(_open_output, output)))
        if finding.state == "failed":  # The screen and the amplifier can be tried without it.
            failed[key] = output.title
    seen: list[Any] = [rig.screen.refresh_hz, None]
    yield from _running_rig(rig.without_outputs(failed), protocol, seen, [*failed.values()])
    for part, fault in rig.amplifier.faults(rig.signals.eeg, rig.signals.photodiode).items():
        yield Finding(part, "failed", fault)
    yield _calibration(rig, *seen)
    if covered:
        yield find_crosstalk(rig)


def _running_rig(
    rig: Rig, protocol: Protocol, seen: list[Any], failed_outputs: list[str]
) -> Iterator[Finding]:
    """`seen` gets the refresh rate and the monitor."""
    part, lines = Message("Screen"), Message("Trigger lines")
    try:
        trial_protocol = calibration_protocol()
        with Bench(place(rig, trial_protocol), trial_protocol, Patient(), seed=0) as bench:
            refresh_hz = bench.open_screen()
            seen[:] = refresh_hz, bench.monitor
            yield Finding(part, "ok", Message("{hz:.2f} Hz, measured.", hz=refresh_hz))
            yield _attempt(Message("Protocol"), lambda: _protocol(rig, protocol, refresh_hz))
            part = Message("Amplifier")
            bench.open_amplifier()
            if bench.intake is None:
                bench.walk_visibly()
                advice = Message(
                    "Lines 1 to 8 were raised in turn. Check in the recording program that "
                    "digital inputs 1 to 8 rose one after the other."
                )
                yield Finding(lines, "warning", advice)
                return
            layout, trial = bench.intake.layout, bench.try_out()
    except USER_ERRORS as error:
        yield Finding(part, "failed", message_of(error))
        first = Message(
            "Mend the screen first." if part == "Screen" else "Mend the amplifier first."
        )
        yield Finding(lines, "skipped", first)
        return
    names = ", ".join(channel.name for channel in layout.channels)
    yield Finding(part, "ok", f"{layout.sfreq_hz:g} Hz; {names}.")
    signal = Message("Signal on {names}.", names=", ".join(layout.eeg))
    yield _judge("EEG", trial.eeg_faults + trial.electrode_doubts, signal)
    if failed_outputs:
        yield Finding(lines, "skipped", Message("Mend the {name} first.", name=failed_outputs[0]))
    elif rig.trigger_path == "software" and not trial.trigger_faults:
        yield Finding(lines, "warning", Message("No Arduino: onsets come from software markers."))
    else:
        right = Message("{n} of {n} are right.", n=rig.triggers.mask.bit_count())
        yield _judge(lines, trial.trigger_faults, right)
    if layout.photodiode:
        yield _judge(Message("Photodiode"), trial.light_faults, Message("It sees the patch."))


def find_crosstalk(rig: Rig, commands: Commands = tuple) -> Finding:
    """Record with the screen covered. Whatever is then locked to the stimulus is no response."""
    part = Message("Crosstalk")
    if not rig.amplifier.is_live:
        advice = Message("Record a session with the screen covered. It must show no response.")
        return Finding(part, "skipped", advice)
    protocol = calibration_protocol(_COVERED_S).model_copy(update={"contrast": 0.8})
    with TemporaryDirectory(prefix="vepscope-") as scratch:
        request = Request(
            Path(scratch, "covered"),
            rig.model_copy(update={"camera": None}),
            protocol,
            "covered",
            panel=False,
            auto_start=True,
            virtual_patient=Patient(amplitude_uv=0),
        )
        try:
            outcome = record(request, commands=commands)
        except USER_ERRORS as error:
            return Finding(part, "failed", message_of(error))
    results = outcome.analysis.results if outcome.analysis else ()
    if outcome.failure or not results or results[0].n_sweeps < _COVERED_S:
        few = Message("Too few sweeps were kept to tell. Check the electrodes, and try again.")
        return Finding(part, "failed", outcome.failure or few)
    (result,) = results
    locked = [each.channel for each in result.by_channel if each.response_present]
    if locked or "artefact" in result.flags:
        advice = Message(
            "{names} follows the stimulus though nobody sees it. Move the trigger and video "
            "cables away from the electrode leads, and check the ground.",
            names=", ".join(locked or [result.channel]),
        )
        return Finding(part, "failed", advice)
    quiet = Message(
        "Nothing follows the stimulus in {n} sweeps, down to a noise of {uv:.1f} µV.",
        n=result.n_sweeps,
        uv=result.quality.nrr_uv,
    )
    return Finding(part, "ok", quiet)


def _attempt(part: str, check: Callable[[], str]) -> Finding:
    try:
        return Finding(part, "ok", check())
    except USER_ERRORS as error:
        return Finding(part, "failed", message_of(error))


def _judge(part: str, faults: list[str], otherwise: str) -> Finding:
    return Finding(part, "failed" if faults else "ok", joined(" ", faults) or otherwise)


def describe_software() -> str:
    try:
        versions = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    except PackageNotFoundError as error:
        raise VepscopeError("{cause}. Run `python3 run.py setup`.", cause=error) from None
    system = f"{platform.system()} {platform.release()}"
    return f"vepscope {__version__}, Python {platform.python_version()}, {system}; {versions}."


def _disk(sessions: Path) -> str:
    existing = next(path for path in (sessions, *sessions.resolve().parents) if path.exists())
    folder.check_destination(existing / ".vepscope-doctor")
    return Message("Sessions can be written in {folder}.", folder=sessions)


def _open_output(settings: OutputDriver) -> str:
    with closing(settings.make_output()) as output:
        output.open()
    return settings.describe_open()


def _protocol(rig: Rig, protocol: Protocol, refresh_hz: float) -> str:
    place(rig, protocol)
    rate_hz = make_schedule(protocol, refresh_hz).rate_hz
    return Message(
        "{name} fits the screen, at {hz:.2f} stimuli a second.", name=protocol.name, hz=rate_hz
    )


def _calibration(rig: Rig, refresh_hz: float | None, monitor: int | None) -> Finding:
    part, calibration = Message("Calibration"), rig.calibration
    if not rig.signals.photodiode and (stale := rig.stale_calibration(refresh_hz, monitor)):
        return Finding(part, "warning", Message("Stale. {cause} Measure it again.", cause=stale))
    wanted = {
        Message("the screen's delay"): rig.signals.photodiode or calibration.display_delay_ms,
        Message("the amplifier's delay"): calibration.amplifier_delay_ms,
        Message("the screen's luminance"): rig.screen.white_cd_m2,
    }
    if missing := [name for name, value in wanted.items() if value is None]:
        advice = Message(
            "Not yet stored: {names}. See the room's set-up, or `vepscope calibrate --help`.",
            names=joined(", ", missing),
        )
        return Finding(part, "warning", advice)
    return Finding(
        part, "ok", Message("Stored {date}.", date=calibration.date or Message("without a date"))
    )
