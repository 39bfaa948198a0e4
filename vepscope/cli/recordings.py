"""Commands on what has been recorded: analyze, info, replay and import."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from vepscope.cli import options as opt
from vepscope.cli import output

if TYPE_CHECKING:
    from vepscope.analysis.job import Options
    from vepscope.analysis.run import Analysis


def options_from(given: dict[str, Any]) -> Options:
    """From a command's `locals()`: its parameters are named after the fields of `Options`."""
    from dataclasses import fields

    from vepscope.analysis.job import Options

    values = {field.name: given[field.name] for field in fields(Options) if field.name in given}
    values["channels"] = opt.split_names(given.get("channels"))
    return Options(**values)


def analyze(
    inputs: opt.Inputs,
    rate_hz: opt.Rate = None,
    unit: opt.Unit = None,
    channels: opt.Channels = None,
    trigger: opt.Trigger = None,
    edges: opt.Edges = "auto",
    event: opt.Event = None,
    events: opt.Events = None,
    protocol: opt.LineProtocol = None,
    kind: opt.Kind = None,
    photodiode: opt.Photodiode = None,
    delay_ms: opt.Delay = None,
    band_hz: opt.Band = None,
    mains: opt.Mains = None,
    reject_uv: opt.Reject = None,
    method: opt.Method = None,
    max_sweeps: opt.MaxSweeps = None,
    plot: opt.Plot = None,
    as_json: opt.Json = False,
) -> None:
    """Measure the VEP in sessions or recordings."""
    options = options_from(locals())
    from vepscope.analysis import run

    if plot:
        from vepscope.report.figure import check_figure_path, save_figure

        check_figure_path(plot)
    analyses = []

    def work(path: Path) -> None:
        analyses.append(run.analyze(path, options))
        output.print_analysis(analyses[-1], as_json)

    all_good = output.for_each_input(inputs, as_json, work)
    if plot and analyses:
        save_figure(analyses, plot)
    output.exit_unless(all_good)


def info(
    inputs: opt.Inputs, rate_hz: opt.Rate = None, unit: opt.Unit = None, as_json: opt.Json = False
) -> None:
    """Show what sessions or recordings hold."""
    from vepscope.report.contents import contents, describe_contents

    def work(path: Path) -> None:
        found = contents(path, rate_hz, unit)
        if as_json:
            output.print_json(found)
        else:
            print(describe_contents(found), end="\n\n")

    output.exit_unless(output.for_each_input(inputs, as_json, work))


def replay(
    path: Annotated[Path, Argument(metavar="INPUT", help="A session folder or a recording.")],
    speed: Annotated[float, Option(help="Times real time.")] = 1.0,
    headless: opt.Headless = False,
    rate_hz: opt.Rate = None,
    unit: opt.Unit = None,
    channels: opt.Channels = None,
    trigger: opt.Trigger = None,
    edges: opt.Edges = "auto",
    event: opt.Event = None,
    events: opt.Events = None,
    protocol: opt.LineProtocol = None,
    kind: opt.Kind = None,
    photodiode: opt.Photodiode = None,
    delay_ms: opt.Delay = None,
    band_hz: opt.Band = None,
    mains: opt.Mains = None,
    reject_uv: opt.Reject = None,
    method: opt.Method = None,
    max_sweeps: opt.MaxSweeps = None,
    as_json: opt.Json = False,
) -> None:
    """Play a session or recording through the panel."""
    options = options_from(locals())
    from vepscope.analysis.prepare import prepare
    from vepscope.session import replay as player
    from vepscope.session.display import has_screen

    job = prepare(path, options)
    with_panel = has_screen() and not headless
    if not with_panel and not headless:
        output.say("There is no screen, so no panel is shown.")
    progress = output.Progress()

    def done(analysis: Analysis) -> bool:
        progress.clear()
        output.print_analysis(analysis, as_json)
        return output.keep_panel_open(with_panel)

    player.replay(job, speed, with_panel=with_panel, on_update=progress, on_done=done)


def import_(
    files: Annotated[list[Path], Argument(metavar="FILE", help="What the amplifier recorded.")],
    session: Annotated[Path, Option(metavar="DIR", help="The session shown meanwhile.")],
    rate_hz: opt.Rate = None,
    unit: opt.Unit = None,
    channels: opt.Channels = None,
    trigger: opt.Trigger = None,
    photodiode: opt.Photodiode = None,
    as_json: opt.Json = False,
) -> None:
    """Add another program's recording to a session, aligned by its trigger lines."""
    options = options_from(locals())
    from vepscope.analysis import run
    from vepscope.session.importer import import_recordings

    import_recordings(files, session, options)
    analysis = run.analyze(session)
    analysis.save(session)
    output.print_analysis(analysis, as_json)
