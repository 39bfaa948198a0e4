"""Commands that compare methods, train detectors and digitise traces."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from vepscope.cli import options as opt
from vepscope.cli import output
from vepscope.cli.recordings import options_from

Seed = Annotated[int, Option(min=0, max=2**32 - 1, help="The same seed gives the same result.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
_READS_EVENTS = ("trigger", "event", "events", "protocol", "photodiode", "delay_ms")


def register(app: typer.Typer) -> None:
    for command in (compare, detect, digitize):
        app.command()(command)


def _option(metavar: str, help_text: str) -> Any:
    return Option(metavar=metavar, help=help_text, show_default=False)


@opt.with_reading
def compare(
    recording: Annotated[
        Path | None, Argument(metavar="[INPUT]", help="A session or recording. Default: simulate.")
    ] = None,
    methods: Annotated[
        str | None,
        _option(
            "A,B",
            "Any of analyze's; or averages, filters, bank, windows, filters+windows, wavelets, "
            "separations.",
        ),
    ] = None,
    preset: Annotated[
        str | None, _option("NAME", "latency, rates, filters, length or averages.")
    ] = None,
    trials: Annotated[
        int | None, _option("N", "Signals to simulate, or parts of the recording. Default: 10.")
    ] = None,
    window_ms: Annotated[
        tuple[float, float] | None, _option("FROM TO", "The stretch scored. Default: 0 300.")
    ] = None,
    out: Annotated[Path | None, _option("DIR", "Write the tables and plots here.")] = None,
    waveform: Annotated[Path | None, _option("FILE", "The response, as time_ms and uv.")] = None,
    latency_ms: Annotated[float | None, _option("MS", "Move its main peak here.")] = None,
    amplitude_uv: Annotated[float | None, _option("UV", "Scale its range to this.")] = None,
    stimulus_hz: Annotated[float | None, _option("HZ", "Stimuli a second. Default: 2.")] = None,
    seconds: Annotated[float | None, _option("S", "Of each signal. Default: 30.")] = None,
    jitter_ms: Annotated[float | None, _option("MS", "Latency varies by ± this.")] = None,
    shimmer: Annotated[float | None, _option("SHARE", "Size varies by ± this.")] = None,
    width: Annotated[float | None, _option("SHARE", "Width varies by ± this.")] = None,
    modulation: Annotated[
        Literal["random", "sine"] | None, Option(help="How those three vary. Default: random.")
    ] = None,
    noise: Annotated[
        str | None, _option("KIND|FILE", "white (default), eeg or a recording.")
    ] = None,
    noise_uv: Annotated[float | None, _option("UV", "Its SD. Default: white 30, eeg 7.")] = None,
    hum_uv: Annotated[float | None, _option("UV", "Mains hum, with a third harmonic.")] = None,
    hum_hz: Annotated[float | None, _option("HZ", "Default: 60.")] = None,
    adc_step_uv: Annotated[float | None, _option("UV", "Round samples to this step.")] = None,
    seed: Seed = 0,
    as_json: Json = False,
    **reading: Any,
) -> None:
    """Compare estimators on simulated signals, or on a recording."""
    given = dict(locals(), preset=None, **reading)
    options = options_from(given)
    from vepscope.errors import VepscopeError
    from vepscope.research.bench import compare as bench
    from vepscope.research.bench import tables
    from vepscope.research.bench.presets import preset_named
    from vepscope.research.bench.simulator import Simulation, flag_of

    given["rate_hz"] = stimulus_hz
    own = {f.name: given[f.name] for f in fields(Simulation) if given.get(f.name) is not None}
    chosen = preset_named(preset, options.kind)
    plan = chosen.plan
    plan = replace(
        plan,
        methods=plan.methods if methods is None else bench.expand_methods(opt.split_names(methods)),
        n_trials=plan.n_trials if trials is None else trials,
        window_ms=window_ms or plan.window_ms,
        seed=seed,
    )
    if recording and (own or preset):
        raise VepscopeError(
            "{unused} is for simulated signals. Leave it out, or give the recording as --noise.",
            unused=flag_of(next(iter(own), "preset")),
        )
    if not recording and (unused := [flag_of(n) for n in _READS_EVENTS if given[n] is not None]):
        raise VepscopeError(
            "{unused} is for a recording. Name one, or leave it out.", unused=unused[0]
        )
    if out:
        out.mkdir(parents=True, exist_ok=True)
    with _progress("Comparing") as progress:
        if recording:
            comparison = bench.compare_recording(recording, plan, options, progress)
        else:
            if options.rate_hz is not None and noise in (None, "white", "eeg"):
                own["sfreq_hz"] = options.rate_hz
            if options.reject_uv is None:
                options = replace(options, reject_uv=chosen.reject_uv)
            comparison = bench.compare_simulated(chosen.simulations(own), plan, options, progress)
    if as_json:
        output.print_json(tables.comparison_json(comparison))
    else:
        print(tables.describe_comparison(comparison), flush=True)
    if out:
        from vepscope.research.bench.figures import save_comparison

        tables.write_tables(comparison, out)
        save_comparison(comparison, out)
        output.say(f"The tables and plots are in {out}")


def detect(
    inputs: opt.Inputs,
    event: Annotated[
        str | None, _option("CODE", "The event with a response. Default: all.")
    ] = None,
    absent: Annotated[
        str | None, _option("CODE", "The event without. Default: sweeps at random times.")
    ] = None,
    sweeps: Annotated[str, Option(metavar="N,N", help="Sweeps in an average.")] = "1,2,5,10,20",
    classifiers: Annotated[
        str, Option(metavar="A,B", help="Also bagging, boosting, kmeans, ENSEMBLE-RULE or all.")
    ] = "lda,svm,perceptron",
    features: Annotated[Literal["temporal", "wavelet"], Option()] = "temporal",
    genetic: Annotated[bool, Option("--genetic", help="Select features genetically.")] = False,
    window_ms: Annotated[
        tuple[float, float], Option(metavar="FROM TO", help="Where features are taken.")
    ] = (0, 500),
    folds: Annotated[int, Option(metavar="N", help="Of the cross-validation.")] = 5,
    shuffles: Annotated[int, Option(metavar="N", help="Repeat with shuffled labels.")] = 0,
    rate_hz: opt.Rate = None,
    unit: opt.Unit = None,
    channels: Annotated[str | None, _option("A,B", "By name or number. Default: all EEG.")] = None,
    trigger: opt.Trigger = None,
    edges: opt.Edges = "auto",
    events: opt.Events = None,
    protocol: opt.LineProtocol = None,
    photodiode: opt.Photodiode = None,
    delay_ms: opt.Delay = None,
    band_hz: opt.Band = None,
    mains: opt.Mains = None,
    reject_uv: opt.Reject = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the scores to a PNG, PDF or SVG.")] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Cross-validate classifiers of response or none, on all inputs pooled."""
    options = options_from(locals())
    from vepscope.research.bench import detection_study
    from vepscope.research.bench.classifiers import expand_classifiers
    from vepscope.research.bench.detect import Design

    _check_plot(plot)
    design = Design(
        classifiers=expand_classifiers(opt.split_names(classifiers)),
        n_sweeps=opt.split_numbers(sweeps, "--sweeps"),
        features=features,
        window_ms=window_ms,
        genetic=genetic,
        n_folds=folds,
        n_shuffles=shuffles,
        seed=seed,
    )
    with _progress("Cross-validating") as progress:
        found = detection_study.detect(inputs, design, options, absent, progress)
    if as_json:
        output.print_json(found.to_json())
    else:
        print(found.describe(), flush=True)
    if plot:
        from vepscope.research.bench.figures import save_detection

        save_detection(found, plot)


def digitize(
    picture: Annotated[Path, Argument(help="One plot, as PNG, JPEG, TIFF, BMP, GIF or WebP.")],
    time_ms: Annotated[tuple[float, float], _option("LEFT RIGHT", "At the ends of the time axis.")],
    uv: Annotated[
        tuple[float, float],
        _option("BOTTOM TOP", "At the ends of the other. Negative up: 10 -10."),
    ],
    out: Annotated[
        Path | None, _option("FILE", "The CSV. Default: the picture's name, here.")
    ] = None,
    box: Annotated[
        str | None, _option("L,T,R,B", "The pixels at which those ranges apply. Default: found.")
    ] = None,
    colour: Annotated[
        str | None, Option("--colour", "--color", metavar="NAME|#RRGGBB", help="Of the trace.")
    ] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw what was found over the picture.")] = None,
    as_json: Json = False,
) -> None:
    """Turn a picture of a trace into a waveform for the simulator."""
    from vepscope.errors import VepscopeError
    from vepscope.research.bench import digitize as digitizer
    from vepscope.research.bench.waveform import write_waveform

    _check_plot(plot)
    table = out or Path(f"{picture.stem}.csv")
    if out is None and table.exists():
        raise VepscopeError(
            "{table} exists already. Name a file with --out, which replaces it.", table=table
        )
    if picture.resolve() in (table.resolve(), plot and plot.resolve()):
        raise VepscopeError(
            "{picture} would be overwritten. Choose another --out or --plot.", picture=picture
        )
    if not table.parent.is_dir():
        raise VepscopeError(
            "There is no folder {parent} for --out. Create it first.", parent=table.parent
        )
    found = digitizer.digitize(
        picture, time_ms, uv, digitizer.parse_box(box) if box else None, colour
    )
    write_waveform(table, found.times_ms, found.uv)
    if as_json:
        output.print_json({"input": str(picture), "out": str(table), **found.to_json()})
    else:
        print(f"{table}: {found.describe()}")
    if plot:
        from vepscope.research.bench.figures import save_digitized

        save_digitized(found, plot)


def _check_plot(plot: Path | None) -> None:
    if plot:
        from vepscope.clinic.report.figure import check_figure_path

        check_figure_path(plot)


@contextmanager
def _progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line every few seconds in a log."""
    from tqdm import tqdm

    pause_s = 0.2 if sys.stderr.isatty() else 5.0
    layout = "{l_bar}{bar}| {remaining} left"
    with tqdm(desc=what, delay=pause_s, mininterval=pause_s, leave=False, bar_format=layout) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield progress
