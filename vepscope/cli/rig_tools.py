"""Commands that get a rig ready: setup, flash, doctor and calibrate."""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from acquisition.messages import Message
from vepscope.cli import options as opt
from vepscope.cli import output
from vepscope.cli.recordings import options_from
from vepscope.cli.terminal import is_attended

RigFile = Annotated[Path | None, Option("--rig", metavar="FILE", help="The rig file.")]


def _reading(name: str) -> Any:
    return Option(f"--{name}-cd-m2", min=0, help=f"The photometer's reading of the card's {name}.")


def setup(
    out: Annotated[Path, Option(metavar="FILE", help="The rig file to write.")] = Path("rig.toml"),
    only_list: Annotated[bool, Option("--list", help="Only show what is attached.")] = False,
    screen: Annotated[int | None, Option(min=0, help="The patient's screen.")] = None,
    width_cm: Annotated[float | None, Option(help="Of its picture.")] = None,
    height_cm: Annotated[float | None, Option(help="Of its picture.")] = None,
    distance_cm: Annotated[float | None, Option(help="From the eye to the screen.")] = None,
    amplifier: Annotated[str | None, Option(help="A driver that --list shows.")] = None,
    port: Annotated[str | None, Option(help="The Arduino's serial port, or `none`.")] = None,
    stream: Annotated[str | None, Option(help="lsl: the stream's name.")] = None,
    trigger: Annotated[str | None, Option(help="lsl: the stream's trigger channel.")] = None,
    host: Annotated[str | None, Option(help="biopac-ndt, lsl: the sending computer.")] = None,
    library: Annotated[str | None, Option(help="biopac-api: the path of mpdev.dll.")] = None,
    device_code: Annotated[int | None, Option(help="biopac-api: the MP36's number.")] = None,
    channels: Annotated[
        str | None, Option(metavar="A,B", help="biopac: names for analog inputs 1, 2, ...")
    ] = None,
    unit: Annotated[
        Literal["V", "mV", "uV"] | None, Option(help="biopac-ndt, lsl: the EEG's unit.")
    ] = None,
    near_cm: Annotated[float | None, Option(help="A nearer seat, for field maps.")] = None,
    eeg: Annotated[
        str | None, Option(metavar="A,B", help="lsl: the EEG channels, the midline first.")
    ] = None,
    photodiode: Annotated[str | None, Option(help="biopac: a name for its input.")] = None,
    preset_file: Annotated[str | None, Option(help="biopac-api: the channel presets.")] = None,
    preset: Annotated[str | None, Option(help="biopac-api: the uid of the EEG's preset.")] = None,
    as_json: opt.Json = False,
    answers: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Answer a driver's question.")
    ] = None,
) -> None:
    """Find screens, ports, cameras and streams, and write a rig file.

    What the options leave open is asked for.
    """
    given = dict(locals())
    from acquisition.drivers import amplifiers
    from vepscope.cli.interview import Interview, describe_survey
    from vepscope.recording.commissioning import rig_file
    from vepscope.recording.commissioning.survey import survey

    if not only_list:
        rig_file.check_new(out)
    lsl_kinds = [kind for kind, driver in amplifiers().items() if driver.uses_lsl]
    found = survey((host,) if host and amplifier in (None, *lsl_kinds) else ())
    if as_json:
        output.print_json({"format_version": 1, **asdict(found)})
    else:
        print(describe_survey(found), flush=True)
    if not only_list:
        rig_file.write_new(out, Interview(found, given, is_attended()).tables())
        output.say(f"Wrote {out}. Next: vepscope doctor --rig {out}")


def flash(
    port: Annotated[str | None, Option(help="The Arduino's serial port.")] = None,
    board: Annotated[Literal["mega", "uno"], Option()] = "mega",
    rig: RigFile = None,
    sketch: Annotated[
        bool, Option("--sketch", help="Only print the sketch's path, for the Arduino IDE.")
    ] = False,
) -> None:
    """Build the trigger sketch and upload it to the Arduino."""
    from acquisition.arduino import list_ports
    from firmware import build
    from firmware import flash as uploader
    from vepscope.errors import VepscopeError
    from vepscope.storage.settings_files import load_rig

    if sketch:
        print(build.SKETCH)
        return
    port = port or (load_rig(rig).triggers.port if rig else None)
    if not port:
        ports = ", ".join(f"{device} ({about})" for device, about in list_ports())
        raise VepscopeError(
            "Name the Arduino's port with --port. Found: {ports}.", ports=ports or Message("none")
        )
    uploader.flash(port, board)
    print(f"The sketch is on the board at {port}.")


def doctor(
    rig: RigFile = None,
    protocol: opt.ProtocolName = "reversal",
    covered: Annotated[
        bool, Option("--covered", help="Also record with the screen covered, for crosstalk.")
    ] = False,
    as_json: opt.Json = False,
) -> None:
    """Check each part of a rig, walk its trigger lines, and say how to mend what fails."""
    from vepscope.recording.commissioning.doctor import examine
    from vepscope.storage.settings_files import load_protocol, load_rig

    findings = []
    chosen = load_protocol(protocol)
    for finding in examine(load_rig(rig) if rig else None, chosen, Path("sessions"), covered):
        findings.append(finding)
        if not as_json:
            print(f"{finding.state.upper():8}{finding.part}: {finding.text}", flush=True)
    if as_json:
        output.print_json({"format_version": 1, "findings": [asdict(f) for f in findings]})
    if any(finding.state == "failed" for finding in findings):
        raise typer.Exit(1)


def support(
    rig: RigFile = None,
    out: Annotated[Path, Option(metavar="FILE")] = Path("vepscope-support.zip"),
) -> None:
    """Save versions, the rig, its last checks and the logs, with nothing about any patient."""
    from vepscope.recording.commissioning.support import write_bundle
    from vepscope.storage.preferences import default_home

    write_bundle(out, default_home(), rig)
    print(out)


def calibrate(
    path: Annotated[
        Path | None,
        Argument(metavar="[INPUT]", help="A session or recording with a photodiode channel."),
    ] = None,
    rig: RigFile = None,
    photodiode: Annotated[
        str | None, Option(metavar="CHANNEL", help="The light's channel.")
    ] = None,
    seconds: Annotated[float, Option(max=600, help="The length of a live measurement.")] = 30.0,
    amplifier_delay_ms: Annotated[
        float | None, Option(help="How much the EEG channels' filters delay them.")
    ] = None,
    card: Annotated[bool, Option("--card", help="Show a card for ruler and photometer.")] = False,
    black: Annotated[float | None, _reading("black")] = None,
    grey: Annotated[float | None, _reading("grey")] = None,
    white: Annotated[float | None, _reading("white")] = None,
    rate_hz: opt.Rate = None,
    trigger: opt.Trigger = None,
    edges: opt.Edges = "auto",
    event: opt.Event = None,
    events: opt.Events = None,
    as_json: opt.Json = False,
) -> None:
    """Measure the delay from trigger to light, and store it in the rig file.

    With no INPUT it is measured live, unless only readings are given to store.
    """
    options = options_from(locals())
    from vepscope.errors import VepscopeError
    from vepscope.recording.commissioning import calibration, rig_file
    from vepscope.recording.commissioning import card as test_card
    from vepscope.storage.settings_files import load_rig

    loaded = load_rig(rig) if rig else None
    tables = calibration.reading_tables(amplifier_delay_ms, black, grey, white)
    if loaded is None and (card or tables or not path):
        raise VepscopeError("Give --rig FILE, or only a recording with a photodiode channel.")
    if card and loaded:
        test_card.show_card(loaded.screen)
        return

    delay = None
    if path:
        delay = calibration.measure_file(path, options)
    elif loaded and (photodiode or not tables):
        progress = output.Progress()
        delay = calibration.measure_live(loaded, photodiode, seconds, progress)
        progress.clear()
    if delay:
        tables["calibration"] = tables.get("calibration", {}) | delay.table(date.today())
    if rig:
        rig_file.update(rig, tables)
        output.say(f"Stored in {rig}")
    if as_json:
        output.print_json({"format_version": 1, **(asdict(delay) if delay else {})})
    elif delay:
        print(
            f"Trigger to light: {delay.delay_ms:.1f} ms, jitter {delay.jitter_ms:.1f} ms (SD), "
            f"from {delay.n_edges} of {delay.n_triggers} triggers on channel {delay.channel}."
        )
        print("".join(f"Warning: {warning}\n" for warning in delay.warnings), end="")
