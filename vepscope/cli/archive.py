"""Commands on the archive, and exports."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from vepscope.cli import options as opt
from vepscope.cli import output
from vepscope.cli.archive_output import print_entries, print_entry, show, warn_of_damage
from vepscope.cli.recordings import options_from

if TYPE_CHECKING:
    from vepscope.storage.archive import Archive


def _text(help_text: str, metavar: str = "TEXT") -> Any:
    return Option(metavar=metavar, help=help_text, show_default=False)


def _day(help_text: str) -> Any:
    return Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=help_text)


Place = Annotated[
    Path | None,
    Option("--archive", metavar="DIR", help="Default: $VEPSCOPE_ARCHIVE, or this user's own."),
]
Code = Annotated[str, Argument(metavar="CODE", help="The patient's code.")]
Waiting = Annotated[str, Argument(metavar="NAME", help="As `archive waiting` lists it.")]
Sender = Annotated[str | None, _text("The laboratory that recorded it.", "NAME")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]

commands = typer.Typer(
    help="Keep, find and exchange patients' sessions.", no_args_is_help=True, rich_markup_mode=None
)


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="archive")
    app.command()(export)


@commands.command()
def info(
    laboratory: Annotated[str | None, _text("Set this laboratory's name.", "NAME")] = None,
    place: Place = None,
    as_json: AsJson = False,
) -> None:
    """Show where the archive is and what it holds."""
    from vepscope.clinic.archive import exchange

    archive = _open(place, create=laboratory is not None)
    if laboratory is not None:
        archive.set_laboratory(laboratory)
    facts = {
        "place": str(archive.root),
        "laboratory": archive.laboratory,
        "patients": len(archive.patients()),
        "sessions": len(archive.search()),
        "waiting": len(exchange.waiting(archive)),
    }
    show(facts, as_json, [[f"{key.capitalize()}:", value] for key, value in facts.items()])


@commands.command()
def patient(
    code: Code,
    age: Annotated[int | None, _text("In whole years, today.", "YEARS")] = None,
    sex: Annotated[Literal["female", "male", "other"] | None, Option()] = None,
    acuity_right: Annotated[str | None, _text("Such as 20/25 or 0.8.")] = None,
    acuity_left: Annotated[str | None, _text("Likewise.")] = None,
    correction: Annotated[str | None, _text("The glasses or lenses worn.")] = None,
    notes: Annotated[str | None, _text("Never exported.")] = None,
    place: Place = None,
    as_json: AsJson = False,
) -> None:
    """Show a patient; with any detail, add or change one."""
    details = {"age_years": age, "sex": sex, "correction": correction, "notes": notes}
    details |= {"acuity_right": acuity_right, "acuity_left": acuity_left}
    changes = {name: value for name, value in details.items() if value is not None}
    from vepscope.errors import VepscopeError
    from vepscope.storage.patient import make_patient

    archive = _open(place, create=bool(changes))
    record = archive.patient(code)
    if changes:
        known = record.model_dump() if record else {"code": code}
        record = archive.save_patient(make_patient(**known | changes))
    elif record is None:
        raise VepscopeError(
            "There is no patient {code}. To add one, give a detail, like --age.", code=code
        )
    shown = record.model_dump(exclude={"format_version", "age_date"})
    show(shown, as_json, [[f"{name}:", value] for name, value in shown.items()])


@commands.command()
def patients(
    text: Annotated[str, Argument(help="Part of a code or of the notes.")] = "",
    place: Place = None,
    as_json: AsJson = False,
) -> None:
    """List this laboratory's patients."""
    problems: list[str] = []
    records = _open(place).patients(text, problems)
    found = [record.model_dump(exclude={"format_version", "age_date"}) for record in records]
    head = ["Code", "Age", "Sex", "Right", "Left", "Correction", "Notes"]
    lines = [head, *(list(record.values()) for record in found)] if found else [["No patients."]]
    show({"patients": found}, as_json, lines)
    for problem in problems:
        output.say(f"Warning: {problem}")


@commands.command()
def import_patients(
    file: Annotated[Path, Argument(metavar="FILE", help="A CSV list with a `code` column.")],
    update: Annotated[bool, Option("--update", help="Let the list change known patients.")] = False,
    place: Place = None,
    as_json: AsJson = False,
) -> None:
    """Add the patients of a spreadsheet's list."""
    from vepscope.clinic.archive import patient_list

    done = patient_list.import_patients(_open(place, create=True), file, update)
    lines = [f"{len(done.added)} added, {len(done.updated)} updated, {len(done.unchanged)} known."]
    if done.kept:
        lines.append(f"Left as they were, though the list differs: {', '.join(done.kept)}.")
        lines.append("To take the list's details, add --update.")
    if done.ignored_columns:
        lines.append(f"Columns not read: {', '.join(done.ignored_columns)}.")
    show(vars(done), as_json, [[line] for line in lines])


@commands.command()
@opt.with_reading
def add(
    sessions: opt.Inputs,
    patient: Annotated[str | None, _text("Whose the recordings are.", "CODE")] = None,
    day: Annotated[
        datetime | None,
        Option("--date", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="When they were made."),
    ] = None,
    method: opt.Method = None,
    overlap: opt.Overlap = False,
    leave_out_runs: opt.LeaveOut = None,
    keep_blinks: opt.KeepBlinks = False,
    preset: opt.Preset = None,
    rare: opt.Rare = None,
    components: opt.Components = None,
    seed: opt.MethodSeed = 0,
    laboratory: Sender = None,
    place: Place = None,
    as_json: opt.Json = False,
    **reading: Any,
) -> None:
    """Copy sessions into the archive, or file recordings as `analyze` reads them."""
    options = options_from(locals())
    from vepscope.errors import VepscopeError

    archive = _open(place, create=True)

    def work(path: Path) -> None:
        if path.is_file() and patient:
            from vepscope.clinic.archive.filing import file_recording

            notes: list[str] = []
            when = day.date() if day else None
            entry = file_recording(archive, path, options, patient, when, laboratory, notes)
            print_entry("Added", entry, as_json)
            for note in notes:
                output.say(f"Warning: {note}")
        elif path.is_dir() and (patient or day or options != options_from({})):
            raise VepscopeError(
                "A session has its own patient, date and settings. Give {path} without them.",
                path=path,
            )
        else:
            print_entry("Added", archive.add(path, laboratory), as_json)

    output.exit_unless(output.for_each_input(sessions, as_json, work))


@commands.command()
def search(
    words: Annotated[list[str] | None, Argument(help="Words to find in any field.")] = None,
    patient: Annotated[str, _text("Part of the patient's code.")] = "",
    protocol: Annotated[str, _text("Part of the protocol's name.")] = "",
    signal: Annotated[str, _text("A kind of stimulus, or an EEG channel.")] = "",
    session: Annotated[str, _text("Part of the session's name.")] = "",
    laboratory: Annotated[str, _text("Part of the laboratory's name.")] = "",
    day: Annotated[datetime | None, Option("--date", formats=["%Y-%m-%d"], help="One day.")] = None,
    since: Annotated[datetime | None, _day("The first day.")] = None,
    until: Annotated[datetime | None, _day("The last day.")] = None,
    place: Place = None,
    as_json: AsJson = False,
) -> None:
    """Find sessions, newest first."""
    from vepscope.storage.index import Query

    archive = _open(place)
    archive.refresh()
    first, last = (each.date() if each else None for each in (day or since, day or until))
    query = Query(
        text=" ".join(words or ()),
        patient=patient,
        protocol=protocol,
        signal=signal,
        session=session,
        laboratory=laboratory,
        since=first,
        until=last,
    )
    print_entries(archive.search(query), archive.sessions, as_json)


@commands.command()
def history(
    code: Code,
    laboratory: Annotated[str | None, _text("For another laboratory's patient.", "NAME")] = None,
    plot: Annotated[Path | None, _text("Draw it to a PNG, PDF or SVG.", "FILE")] = None,
    place: Place = None,
    as_json: AsJson = False,
) -> None:
    """Show a patient's results over time."""
    from vepscope.clinic.archive import history as visits

    archive = _open(place)
    found = visits.history(archive, code, visits.find_origin(archive, code, laboratory))
    if plot:
        from vepscope.clinic.archive.history_plot import save_history

        save_history(found, plot)
    if as_json:
        output.print_json(found.to_json())
    else:
        print(visits.describe_history(found))


@commands.command()
def send(
    session: Annotated[Path, Argument(metavar="SESSION", help="A folder, or an archived name.")],
    out: Annotated[Path, Option(metavar="FILE", help="The zip to write.")],
    place: Place = None,
) -> None:
    """Zip a session for another laboratory, without names, notes, report or video."""
    from vepscope.clinic.archive import exchange

    exchange.send(_open(place, create=True), _session(session, place), out)
    print(out)


@commands.command()
def receive(
    zips: Annotated[list[Path], Argument(metavar="ZIP", help="One session in each.")],
    max_mb: Annotated[int | None, Option(min=1, help="The most to unpack. Default: 4000.")] = None,
    place: Place = None,
    as_json: opt.Json = False,
) -> None:
    """Take in zipped sessions, to wait for approval."""
    from vepscope.clinic.archive import exchange, unzip

    archive = _open(place, create=True)

    def work(path: Path) -> None:
        entry = exchange.receive(archive, path, max_mb or unzip.MAX_UNPACKED_MB)
        print_entry("Waiting for `vepscope archive approve`:", entry, as_json)

    output.exit_unless(output.for_each_input(zips, as_json, work))


@commands.command()
def waiting(place: Place = None, as_json: AsJson = False) -> None:
    """List the sessions that wait for approval."""
    from vepscope.clinic.archive import exchange

    archive = _open(place)
    print_entries(exchange.waiting(archive), archive.waiting, as_json)


@commands.command()
def approve(
    name: Waiting, laboratory: Sender = None, place: Place = None, as_json: AsJson = False
) -> None:
    """Admit a waiting session."""
    from vepscope.clinic.archive import exchange

    print_entry("Approved", exchange.approve(_open(place), name, laboratory), as_json)


@commands.command()
def reject(name: Waiting, place: Place = None) -> None:
    """Delete a waiting session. Its zip is left alone."""
    from vepscope.clinic.archive import exchange

    exchange.reject(_open(place), name)
    print(f"Rejected {name}")


@commands.command()
def rebuild(place: Place = None) -> None:
    """Make the index anew from the session folders."""
    entries = _open(place).rebuild()
    warn_of_damage(entries)
    print(f"Sessions indexed: {len(entries)}")


def export(
    sessions: Annotated[list[Path], Argument(metavar="SESSION", help="Folders or archived names.")],
    form: Annotated[Literal["bids", "edf", "csv"], Option("--format", help="What to write.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder, or BIDS dataset, to add to.")],
    place: Place = None,
    as_json: opt.Json = False,
) -> None:
    """Write sessions as BIDS-EEG, EDF+ or CSV, with no name, notes or video."""
    from vepscope.clinic.export import formats

    def work(path: Path) -> None:
        notes: list[str] = []
        files = [str(file) for file in formats.export(_session(path, place), form, out, notes)]
        content = {"input": str(path), "files": files, "warnings": notes}
        show(content, as_json, [[file] for file in files])
        for note in notes:
            output.say(f"Warning: {note}")

    output.exit_unless(output.for_each_input(sessions, as_json, work))


def _open(place: Path | None, create: bool = False) -> Archive:
    """Only a command that stores something makes a new archive at a place that was typed."""
    from vepscope.errors import VepscopeError
    from vepscope.storage.archive import Archive

    if place and not create and not place.expanduser().is_dir():
        raise VepscopeError("There is no archive at {place}. Check --archive.", place=place)
    return Archive(place)


def _session(given: Path, place: Path | None) -> Path:
    if given.exists() or len(given.parts) > 1:
        return given
    return _open(place).folder(given.name)
