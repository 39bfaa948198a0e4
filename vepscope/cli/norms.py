"""Commands on a laboratory's own norms."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from vepscope.cli import output


def register(app: typer.Typer) -> None:
    norms = typer.Typer(
        help="Make and list the laboratory's norms.", no_args_is_help=True, rich_markup_mode=None
    )
    norms.command()(build)
    norms.command("list")(list_)
    norms.command()(show)
    app.add_typer(norms, name="norms")


def build(
    sessions: Annotated[
        list[Path], Argument(metavar="SESSION", help="One for each healthy person.")
    ],
    name: Annotated[str | None, Option(help="What reports call these norms.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Default: the archive, where every analysis finds them."),
    ] = None,
) -> None:
    """Make norms from healthy people's sessions of one protocol."""
    from tqdm import tqdm

    from vepscope.clinic.norms.build import GOOD_PEOPLE, check_sessions, make_norms
    from vepscope.clinic.norms.shelf import keep
    from vepscope.errors import VepscopeError
    from vepscope.storage.archive import Archive
    from vepscope.storage.records import write_record

    if out and out.exists():
        raise VepscopeError(
            "{out} already exists, and reports may rest on it. Choose another --out.", out=out
        )
    info = check_sessions(sessions)
    notes: list[str] = []
    norms = make_norms(
        name or "", info, tqdm(sessions, unit="session", leave=False, disable=None), notes
    )
    for note in notes:
        output.say(f"Warning: {note}")
    if out:
        write_record(out, norms)
    out = out or keep(Archive(), norms)
    if norms.n_people < GOOD_PEOPLE:
        output.say(f"Warning: limits from fewer than {GOOD_PEOPLE} people are rough.")
    print(f"Norms from {norms.n_people} people are in {out}")


def list_() -> None:
    """List the norms in the archive. Of those for one stimulus, the newest is used."""
    from vepscope.clinic.norms.shelf import kept
    from vepscope.storage.archive import default_place

    paths = kept(default_place())
    for path, norms in paths.items():
        people = f"{norms.n_people} {'simulated people' if norms.simulated else 'people'}"
        print(f"{norms.name}: {norms.protocol.name}, {people}, in {path}")
    if not paths:
        print("There are none. `vepscope norms build` makes them.")


def show(path: Annotated[Path, Argument(metavar="FILE", help="As `norms list` names it.")]) -> None:
    """Show a norms file's limits, how sure they are, and who was left out."""
    from vepscope.clinic.norms.shelf import describe_norms
    from vepscope.storage.norms import Norms
    from vepscope.storage.records import read_record

    print("\n".join(describe_norms(read_record(Norms, path))))
