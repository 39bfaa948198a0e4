"""Commands that make sessions: demo, record and simulate, and their protocols."""

from __future__ import annotations

import secrets
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from vepscope.cli import options as opt
from vepscope.cli import output

if TYPE_CHECKING:
    from stimulus.protocol import Protocol
    from vepscope.session.live import Outcome, Request

_DEMO_S = 20.0


def demo(
    headless: opt.Headless = False,
    protocol: opt.ProtocolName = "reversal",
    seconds: opt.Seconds = None,
    full: Annotated[
        bool, Option("--full", help=f"Run the whole protocol, not a {_DEMO_S:g} s visit.")
    ] = False,
    p100_ms: opt.P100 = 102.0,
    amplitude_uv: opt.Amplitude = 14.0,
    method: opt.Method = None,
    seed: opt.Seed = None,
    out: opt.Out = None,
    plot: opt.Plot = None,
    as_json: opt.Json = False,
) -> None:
    """Run a session on the virtual rig: a real stimulus window, and a simulated patient."""
    from vepscope.session.display import has_screen, hidden_screen
    from vepscope.session.live import Request
    from vepscope.simulation.amplifier import virtual_rig
    from vepscope.simulation.patient import Patient

    headless = headless or not has_screen()
    request = Request(
        out or _new_folder("demo"),
        virtual_rig(),
        _protocol(protocol, seconds or (None if full else _DEMO_S)),
        "demo",
        _seed(seed),
        method,
        panel=not headless,
        auto_start=True,
        virtual_patient=Patient(p100_ms, amplitude_uv),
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
) -> None:
    """Record a patient. Ask first about photosensitive epilepsy; Escape stops at once."""
    from vepscope.errors import VepscopeError
    from vepscope.session.folder import check_patient_code
    from vepscope.session.live import Request, resume_request
    from vepscope.settings_files import load_rig

    if resume:
        if protocol or patient or seconds or out:
            raise VepscopeError(
                "--resume takes patient, protocol and folder from the session. Leave out "
                "--patient, --protocol, --seconds and --out."
            )
        request = resume_request(resume, load_rig(rig) if rig else None)
    elif rig and patient:
        chosen = _protocol(protocol or "reversal", seconds)
        folder = out or _new_folder(check_patient_code(patient))
        request = Request(folder, load_rig(rig), chosen, patient)
    else:
        raise VepscopeError("Give --rig FILE and --patient CODE, or --resume DIR.")
    if headless and not auto_start:
        output.say("In the stimulus window, Space starts and pauses, and Escape stops.")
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
) -> None:
    """Write a virtual patient's session, faster than real time and with no window."""
    from realtime.estimators import estimator_named
    from vepscope.analysis.job import Options
    from vepscope.analysis.run import analyze
    from vepscope.simulation import offline
    from vepscope.simulation.amplifier import virtual_rig
    from vepscope.simulation.patient import Patient

    if method:
        estimator_named(method)
    folder = out or _new_folder("simulated")
    patient = Patient(p100_ms, amplitude_uv)
    offline.simulate(
        folder, virtual_rig(rate_hz), _protocol(protocol, seconds), patient, _seed(seed)
    )
    analysis = analyze(folder, Options(method=method))
    analysis.save(folder)
    output.print_analysis(analysis, as_json)


def protocols(
    name: Annotated[str | None, Argument(help="Print this protocol's file, to copy.")] = None,
) -> None:
    """List the built-in protocols."""
    from acquisition.text import read_text
    from stimulus.protocol import builtin_protocols
    from vepscope.settings_files import load_protocol, protocol_path

    if name:
        print(read_text(protocol_path(name)), end="")
        return
    for builtin in builtin_protocols():
        print(f"{builtin:14}{load_protocol(builtin).description}")


def _run(request: Request, plot: Path | None, as_json: bool) -> None:
    from vepscope.session import live

    if plot:
        from vepscope.report.figure import check_figure_path, save_figure

        check_figure_path(plot)
    progress = output.Progress()

    def done(outcome: Outcome) -> bool:
        progress.clear()
        output.say(f"The session is in {request.folder}")
        if outcome.analysis:
            output.print_analysis(outcome.analysis, as_json)
        else:
            output.say(f"Add the EEG with: vepscope import FILE --session {request.folder}")
        if plot and outcome.analysis and outcome.analysis.results:
            save_figure([outcome.analysis], plot)
        if outcome.failure:
            output.complain(outcome.failure)
            output.say(f"Go on with: vepscope record --resume {request.folder}")
        return output.keep_panel_open(request.panel)

    output.say("Checking the rig")
    if live.record(request, progress, done).failure:
        raise typer.Exit(1)


def _protocol(name: str, seconds: float | None) -> Protocol:
    from vepscope.settings_files import load_protocol

    protocol = load_protocol(name)
    return protocol.short_visit(max(seconds, 1 / protocol.rate_hz)) if seconds else protocol


def _seed(given: int | None) -> int:
    return secrets.randbits(32) if given is None else given


def _new_folder(code: str) -> Path:
    return Path("sessions", f"{code}_{datetime.now():%Y%m%d-%H%M%S}")
