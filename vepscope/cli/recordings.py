"""Commands on what has been recorded: analyze, info, replay and import."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from vepscope.cli import options as opt
from vepscope.cli import output

if TYPE_CHECKING:
    from vepscope.analysis.options import Options
    from vepscope.paradigms.interface.findings import Analysis


def options_from(given: dict[str, Any]) -> Options:
    """From a command's `locals()`: its parameters are named after the fields of `Options`."""
    given = given | given.get("reading", {})
    from dataclasses import fields

    from vepscope.analysis.options import Options

    values = {field.name: given[field.name] for field in fields(Options) if field.name in given}
    values["leave_out_runs"] = opt.split_numbers(given.get("leave_out_runs"), "--leave-out")
    if isinstance(values.get("components"), str):
        values["components"] = opt.split_numbers(values["components"], "--components")
    if isinstance(values.get("led"), str):
        from vepscope.cli.video import parse_region

        values["led"] = parse_region(values["led"])
    if not {*opt.split_names((values.get("eyes") or "").lower())} <= {"right", "left", "both"}:
        from vepscope.errors import VepscopeError

        raise VepscopeError("--eyes takes right, left or both, as in --eyes right,left.")
    return Options(**values)


@opt.with_reading
def analyze(
    inputs: opt.Inputs,
    method: opt.Method = None,
    overlap: opt.Overlap = False,
    norms: opt.Norms = None,
    leave_out_runs: opt.LeaveOut = None,
    keep_blinks: opt.KeepBlinks = False,
    preset: opt.Preset = None,
    rare: opt.Rare = None,
    components: opt.Components = None,
    seed: opt.MethodSeed = 0,
    pool: Annotated[bool, Option("--pool", help="Join the inputs into one result.")] = False,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="Take a cohort, N inputs at a time.")
    ] = None,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="Write all results to one CSV.")
    ] = None,
    plot: opt.Plot = None,
    as_json: opt.Json = False,
    **reading: Any,
) -> None:
    """Measure the VEP in sessions or recordings."""
    options = options_from(locals())
    if plot:
        from vepscope.clinic.report.figure import check_figure_path, save_figure

        check_figure_path(plot)
    if pool:
        from vepscope.analysis.api import analyze_pooled
        from vepscope.errors import VepscopeError

        if jobs or table:
            raise VepscopeError("--pool gives one result. Leave out --jobs and --table.")
        analyses = [analyze_pooled(inputs, options)]
        output.print_analysis(analyses[0], as_json)
    elif jobs or table:
        analyses = _analyze_cohort(inputs, options, jobs or 1, table, as_json)
    else:
        analyses = _analyze_each(inputs, options, as_json)
    if plot and analyses:
        save_figure(analyses, plot)
    output.exit_unless(pool or len(analyses) == len(inputs))


def _analyze_each(inputs: list[Path], options: Options, as_json: bool) -> list[Analysis]:
    from vepscope.analysis import api
    from vepscope.storage.results import holds_signed

    analyses = []

    def work(path: Path) -> None:
        analyses.append(api.analyze(path, options))
        output.print_analysis(analyses[-1], as_json)
        if Path(analyses[-1].input).is_dir() and holds_signed(Path(analyses[-1].input)):
            output.say("This is a new analysis. `vepscope report` gives the signed figures.")

    output.for_each_input(inputs, as_json, work)
    return analyses


def _analyze_cohort(
    inputs: list[Path], options: Options, jobs: int, table: Path | None, as_json: bool
) -> list[Analysis]:
    from vepscope.clinic.export import cohort

    if table:
        cohort.check_table_path(table)
    outcomes = list(cohort.outcomes_of(inputs, options, jobs))
    for path, outcome in outcomes:
        if isinstance(outcome, Exception):
            output.report_bad_input(path, outcome, as_json and len(inputs) > 1)
        elif as_json:
            output.print_analysis(outcome, as_json)
    if not as_json:
        print(cohort.describe_table(outcomes))
    if table:
        cohort.write_table(outcomes, table)
    return [outcome for _, outcome in outcomes if not isinstance(outcome, Exception)]


def info(
    inputs: opt.Inputs, rate_hz: opt.Rate = None, unit: opt.Unit = None, as_json: opt.Json = False
) -> None:
    """Show what sessions or recordings hold."""
    from vepscope.analysis.contents import contents, describe_contents

    def work(path: Path) -> None:
        found = contents(path, rate_hz, unit)
        if as_json:
            output.print_json(found)
        else:
            print(describe_contents(found), end="\n\n")

    output.exit_unless(output.for_each_input(inputs, as_json, work))


@opt.with_reading
def replay(
    path: Annotated[Path, Argument(metavar="INPUT", help="A session folder or a recording.")],
    speed: Annotated[float, Option(help="Times real time.")] = 1.0,
    headless: opt.Headless = False,
    method: opt.Method = None,
    overlap: opt.Overlap = False,
    as_json: opt.Json = False,
    **reading: Any,
) -> None:
    """Play a session or recording through the panel."""
    options = options_from(locals())
    from vepscope.analysis.prepare import prepare
    from vepscope.recording import replay as player
    from vepscope.recording.display import has_screen

    job = prepare(path, options)
    if job.recording.epochs:
        from vepscope.errors import VepscopeError

        raise VepscopeError("{path} is already cut into epochs. Use `vepscope analyze`.", path=path)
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
    from vepscope.analysis import api
    from vepscope.recording.importer import import_recordings
    from vepscope.recording.results import save_results

    import_recordings(files, session, options)
    analysis = api.analyze(session)
    save_results(session, analysis)
    output.print_analysis(analysis, as_json)
