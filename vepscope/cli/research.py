"""Commands for SSVEP, decompositions and a group's tables."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from vepscope.cli import options as opt
from vepscope.cli import output
from vepscope.cli.recordings import options_from


def register(app: typer.Typer) -> None:
    app.command()(ssvep)
    app.command()(components)
    app.command()(tables)


def ssvep(
    inputs: opt.Inputs,
    targets: Annotated[
        str | None, Option(metavar="CODE=HZ,...", help="A file's event codes and their rates.")
    ] = None,
    rest: Annotated[
        str | None, Option(metavar="CODE", help="The event of trials with no target.")
    ] = None,
    window_s: Annotated[
        float | None, Option("--window", metavar="S", help="Seconds per decision. Default: 2.")
    ] = None,
    skip_s: Annotated[
        float | None,
        Option("--skip", metavar="S", help="From event to window. Default: 0.5; in a session 2."),
    ] = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="fbcca (default), cca or energy.")
    ] = None,
    curve: Annotated[bool, Option("--curve", help="Also try windows from 0.5 to 4.5 s.")] = False,
    rate_hz: opt.Rate = None,
    unit: Annotated[str | None, Option(hidden=True)] = None,  # No score has a unit.
    channels: Annotated[
        str | None, Option(metavar="A,B", help="By name or number from 1. Default: all EEG.")
    ] = None,
    trigger: opt.Trigger = None,
    edges: opt.Edges = "auto",
    events: opt.Events = None,
    mains: opt.Mains = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the curves to a PNG, PDF or SVG.")
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Tell which flickering target was looked at."""
    reading = options_from(locals())
    from vepscope.research.ssvep.offline import SsvepOptions, classify, parse_targets

    if plot:
        from vepscope.clinic.report.figure import check_figure_path
        from vepscope.research.ssvep.figure import save_ssvep_figure

        check_figure_path(plot)
    rates_hz = None if targets is None else parse_targets(targets)
    options = SsvepOptions(reading, rates_hz, rest, window_s, skip_s, method)
    found = []

    def work(path: Path) -> None:
        found.append(classify(path, options, curve=curve or plot is not None))
        if as_json:
            output.print_json(found[-1].to_json())
        else:
            print(found[-1].describe(), end="\n\n", flush=True)

    all_good = output.for_each_input(inputs, as_json, work)
    if plot and found:
        save_ssvep_figure(found, plot)
    output.exit_unless(all_good)


@opt.with_reading
def components(
    inputs: opt.Inputs,
    method: Annotated[
        str,
        Option(metavar="NAME", help="fastica, amuse, sobi, wavelet, emd, eemd or eemd-sobi."),
    ] = "sobi",
    components: Annotated[
        str | None, Option(metavar="1,3", help="Keep these, in place of the automatic choice.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="For fastica and the ensembles.")] = 0,
    preset: opt.Preset = None,
    rare: opt.Rare = None,
    pool: Annotated[bool, Option("--pool", help="Join the inputs into one result.")] = False,
    plot: opt.Plot = None,
    as_json: opt.Json = False,
    **reading: Any,
) -> None:
    """Show the components that `analyze` keeps and leaves out, given the same options."""
    options = options_from(locals())
    from vepscope.analysis.api import analyze_pooled
    from vepscope.clinic.report.figure import check_figure_path
    from vepscope.errors import VepscopeError
    from vepscope.research import component_view

    if plot:
        check_figure_path(plot)
        if len(inputs) > 1 and not pool:
            raise VepscopeError("--plot draws one input's components. Give one, or add --pool.")

    def work(*paths: Path) -> None:
        found = analyze_pooled(paths, options)
        if as_json:
            output.print_json(component_view.components_json(found))
        else:
            print(component_view.describe_components(found), end="\n\n", flush=True)
        if plot:
            component_view.save_components_figure(found, plot)

    if pool:
        work(*inputs)
    else:
        output.exit_unless(output.for_each_input(inputs, as_json, work))


@opt.with_reading
def tables(
    inputs: opt.Inputs,
    methods: Annotated[
        str, Option(metavar="A,B", help="Any of analyze's, or the sets of compare.")
    ] = "mean,wiener-dd,fastica",
    seed: Annotated[int, Option(min=0, help="For fastica and the ensembles.")] = 0,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write people.csv, group.csv and tables.png here.")
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print one JSON object, and nothing else.")
    ] = False,
    **reading: Any,
) -> None:
    """Tabulate P100 and SNR by person, eye, channel and method, with the group's mean and SD."""
    options = options_from(locals())
    from vepscope.research.bench.compare import Plan, expand_methods
    from vepscope.research.group.study import Study
    from vepscope.research.group.text import describe_study

    study = Study(inputs, Plan(expand_methods(opt.split_names(methods))).methods, options)
    if out:
        out.mkdir(parents=True, exist_ok=True)
    for path in inputs:
        try:
            study.add(path)
        except output.user_errors() as error:
            output.complain(error)
            study.errors.append({"input": str(path), "error": str(error)})
    content = study.to_json()
    if as_json:
        output.print_json(content)
    elif study.tables:
        print(describe_study(study), flush=True)
    if out and study.tables:
        from vepscope.clinic.export.spreadsheet import write_csv
        from vepscope.research.group.figure import save_study

        for name, more in (("people", study.errors), ("group", [])):
            write_csv(out / f"{name}.csv", [*map(_flat, content[name]), *more])
        save_study(study, out / "tables.png")
        output.say(f"The tables and their figure are in {out}")
    output.exit_unless(not study.errors)


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    return {key: " ".join(v) if isinstance(v, tuple) else v for key, v in row.items()}
