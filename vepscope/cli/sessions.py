"""Commands that make sessions: demo, record and simulate, and their protocols."""

from __future__ import annotations

import secrets
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from vepscope.cli import options as opt
from vepscope.cli import output
from vepscope.cli.terminal import is_attended

if TYPE_CHECKING:
    from stimulus.protocol import Protocol
    from vepscope.paradigms.defaults.virtual_patient.defects import Defect
    from vepscope.paradigms.defaults.virtual_patient.patient import Patient
    from vepscope.recording.live import Outcome, Request

_DEMO_S = 20.0  # Of each eye.


def demo(
    headless: opt.Headless = False,
    protocol: opt.ProtocolName = "reversal",
    seconds: opt.Seconds = None,
    full: Annotated[
        bool, Option("--full", help="Run the whole protocol, not a short visit.")
    ] = False,
    p100_ms: opt.P100 = 102.0,
    amplitude_uv: opt.Amplitude = 14.0,
    method: opt.Method = None,
    seed: opt.Seed = None,
    out: opt.Out = None,
    plot: opt.Plot = None,
    as_json: opt.Json = False,
    defect: opt.Defect = "none",
    depth: opt.Depth = 0.9,
    logmar: opt.Logmar = 0.0,
    sectors: opt.Sectors = None,
    stimulus_hz: opt.StimulusRate = None,
    language: opt.Language = "en",
    no_camera: opt.NoCamera = False,
    save_video: opt.SaveVideo = False,
) -> None:
    """Run a session on the virtual rig: a real stimulus window, and a simulated patient."""
    from vepscope.paradigms import paradigm_of
    from vepscope.recording.display import has_screen, hidden_screen
    from vepscope.recording.live import Request
    from vepscope.recording.virtual.amplifier import virtual_rig

    headless = headless or not has_screen()
    chosen = whole = _protocol(protocol, None, sectors, stimulus_hz)
    if seconds:
        chosen = whole.short_visit(max(seconds, 1 / whole.rate_hz))
    elif not full:
        chosen = whole.short_visit(paradigm_of(whole.kind).demo_s or _DEMO_S)
        chosen = chosen.model_copy(update={"stop": whole.stop})
    seed = _seed(seed)
    # Every demo maps the same cortex, so that its defects can be compared.
    anatomy = 0 if chosen.shown_sectors else seed
    patient = _patient(chosen, p100_ms, amplitude_uv, defect, depth, anatomy=anatomy, logmar=logmar)
    request = Request(
        out or _new_folder("demo"),
        virtual_rig(protocol=chosen, camera=not no_camera),
        chosen,
        "demo",
        seed,
        method,
        panel=not headless,
        auto_start=True,
        virtual_patient=patient,
        language=language,
        save_video=save_video,
    )
    with hidden_screen() if headless else nullcontext():
        _run(request, plot, as_json)


def record(
    rig: Annotated[Path | None, Option(metavar="FILE", help="The rig file.")] = None,
    protocol: Annotated[
        str | None, Option(metavar="NAME", help="Built in, or a TOML file. Default: reversal.")
    ] = None,
    patient: Annotated[str | None, Option(metavar="CODE", help="A code, never a name.")] = None,
    resume: Annotated[
        Path | None, Option(metavar="DIR", help="Go on after this session's last complete run.")
    ] = None,
    seconds: opt.Seconds = None,
    method: opt.Method = None,
    headless: opt.Headless = False,
    auto_start: Annotated[
        bool, Option("--auto-start", help="Do not wait for Start, even at a change of eye.")
    ] = False,
    out: opt.Out = None,
    plot: opt.Plot = None,
    as_json: opt.Json = False,
    sectors: opt.Sectors = None,
    stimulus_hz: opt.StimulusRate = None,
    language: opt.Language = "en",
    no_camera: opt.NoCamera = False,
    save_video: opt.SaveVideo = False,
    epilepsy: Annotated[
        Literal["no", "yes"] | None,
        Option(help="Has the patient photosensitive epilepsy? Asked if not given."),
    ] = None,
) -> None:
    """Record a patient. Escape stops at once."""
    from vepscope.errors import VepscopeError
    from vepscope.paradigms.defaults.wording.placement import describe_moves
    from vepscope.recording.live import Request, resume_request
    from vepscope.storage.folder import check_patient_code
    from vepscope.storage.placement import place
    from vepscope.storage.settings_files import load_rig
    from vepscope.storage.visit import Visit, read_visit, write_visit

    if resume:
        if protocol or patient or seconds or out or sectors or stimulus_hz:
            raise VepscopeError(
                "--resume takes patient, protocol and folder from the session. Leave out "
                "--patient, --protocol, --seconds, --sectors, --stimulus-hz and --out."
            )
        request = resume_request(resume, load_rig(rig) if rig else None)
    elif rig and patient:
        chosen = _protocol(protocol or "reversal", seconds, sectors, stimulus_hz)
        folder = out or _new_folder(check_patient_code(patient))
        request = Request(folder, place(load_rig(rig), chosen), chosen, patient)
    else:
        raise VepscopeError("Give --rig FILE and --patient CODE, or --resume DIR.")
    earlier = read_visit(resume).photosensitive_epilepsy if resume else None
    visit = Visit(photosensitive_epilepsy=_ask_about_epilepsy(epilepsy or earlier))
    request = replace(request, language=language, on_created=lambda new: write_visit(new, visit))
    if no_camera:
        request = replace(request, rig=request.rig.model_copy(update={"camera": None}))
    request = replace(request, save_video=save_video)
    for move in describe_moves(request.rig, None):
        output.say(move)
    if headless and not auto_start:
        output.say("In this terminal, Enter starts and pauses. Escape stops, in any window.")
    _run(replace(request, method=method, panel=not headless, auto_start=auto_start), plot, as_json)


def simulate(
    protocol: opt.ProtocolName = "reversal",
    seconds: opt.Seconds = None,
    p100_ms: opt.P100 = 102.0,
    amplitude_uv: opt.Amplitude = 14.0,
    rate_hz: Annotated[
        float, Option("--rate", metavar="HZ", min=250, max=10_000, help="The sampling rate.")
    ] = 1000.0,
    method: opt.Method = None,
    seed: opt.Seed = None,
    out: opt.Out = None,
    as_json: opt.Json = False,
    defect: opt.Defect = "none",
    depth: opt.Depth = 0.9,
    logmar: opt.Logmar = 0.0,
    sectors: opt.Sectors = None,
    stimulus_hz: opt.StimulusRate = None,
) -> None:
    """Write a virtual patient's session, faster than real time and with no window."""
    from realtime.estimators import estimator_named
    from vepscope.analysis.api import analyze
    from vepscope.analysis.options import Options
    from vepscope.recording import simulate as offline
    from vepscope.recording.results import save_results
    from vepscope.recording.virtual.amplifier import virtual_rig

    if method:
        estimator_named(method)
    folder, seed = out or _new_folder("simulated"), _seed(seed)
    chosen = _protocol(protocol, seconds, sectors, stimulus_hz)
    patient = _patient(chosen, p100_ms, amplitude_uv, defect, depth, anatomy=seed, logmar=logmar)
    _say_outlook(chosen)
    offline.simulate(folder, virtual_rig(rate_hz, chosen), chosen, patient, seed)
    analysis = analyze(folder, Options(method=method))
    save_results(folder, analysis)
    output.print_analysis(analysis, as_json)


def protocols(
    name: Annotated[str | None, Argument(help="Print this protocol's file, to copy.")] = None,
) -> None:
    """List the built-in protocols."""
    from acquisition.text import read_text
    from stimulus.protocol import builtin_protocols
    from vepscope.storage.settings_files import load_protocol, protocol_path

    if name:
        print(read_text(protocol_path(name)), end="")
        return
    for builtin in builtin_protocols():
        print(f"{builtin:23}{load_protocol(builtin).description}")


def _run(request: Request, plot: Path | None, as_json: bool) -> None:
    from vepscope.recording import live

    if plot:
        from vepscope.clinic.report.figure import check_figure_path, save_figure

        check_figure_path(plot)
    progress = output.Progress()

    def done(outcome: Outcome) -> bool:
        progress.clear()
        output.say(f"The session is in {request.folder}")
        if outcome.analysis:
            output.print_analysis(outcome.analysis, as_json)
        else:
            output.say(f"Add the EEG with: vepscope import FILE --session {request.folder}")
        if plot and (found := outcome.analysis) and (found.results or found.findings):
            save_figure([found], plot)
        if outcome.failure:
            output.complain(outcome.failure)
            output.say(f"Go on with: vepscope record --resume {request.folder}")
        return output.keep_panel_open(request.panel)

    _say_outlook(request.protocol)
    output.say("Checking the rig")
    keys = output.EnterKey(progress, listen=not (request.panel or request.auto_start))
    if live.record(request, keys.see, done, keys.commands).failure:
        raise typer.Exit(1)


def _say_outlook(protocol: Protocol) -> None:
    from vepscope.paradigms import paradigm_of

    for line in paradigm_of(protocol.kind).text.describe_outlook(protocol):
        output.say(line)


def _ask_about_epilepsy(answer: str | None) -> Literal["no"] | None:
    """None if there is no one to ask. Raises unless the answer is no."""
    from vepscope.errors import VepscopeError

    question = "Has the patient photosensitive epilepsy, or had a seizure from flickering light?"
    if answer is None and not is_attended():
        output.say(f"Warning: there is no terminal to ask: {question} Answer with --epilepsy.")
        return None
    if answer == "no" or (answer is None and not typer.confirm(question, None, err=True)):
        return "no"
    raise VepscopeError(
        "Flicker and patterns can provoke a seizure, so nothing was shown. Refer the decision to "
        "the patient's doctor."
    )


def _protocol(
    name: str, seconds: float | None, sectors: str | None, rate_hz: float | None
) -> Protocol:
    from vepscope.storage.settings_files import load_protocol

    numbers = opt.split_numbers(sectors, "--sectors") or None
    protocol = load_protocol(name).adjusted(rate_hz=rate_hz, sectors=numbers)
    return protocol.short_visit(max(seconds, 1 / protocol.rate_hz)) if seconds else protocol


def _patient(
    protocol: Protocol,
    p100_ms: float,
    amplitude_uv: float,
    defect: Defect,
    depth: float,
    *,
    anatomy: int,
    logmar: float,
) -> Patient:
    from vepscope.paradigms import paradigm_of
    from vepscope.paradigms.defaults.virtual_patient.defects import check_shows
    from vepscope.paradigms.defaults.virtual_patient.patient import Patient

    check_shows(defect, protocol, amplitude_uv)
    patient = Patient(
        p100_ms, amplitude_uv, defect=defect, defect_depth=depth, anatomy=anatomy, logmar=logmar
    )
    return paradigm_of(protocol.kind).patient.wired(patient)


def _seed(given: int | None) -> int:
    return secrets.randbits(32) if given is None else given


def _new_folder(code: str) -> Path:
    return Path("sessions", f"{code}_{datetime.now():%Y%m%d-%H%M%S}")
