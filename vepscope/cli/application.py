"""The command that opens the application."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option


def open_application(
    language: Annotated[str | None, Option(metavar="en|es", help="English or Spanish.")] = None,
    rig: Annotated[
        str | None, Option(metavar="FILE", help="The rig file, or `virtual` for the simulated rig.")
    ] = None,
    archive: Annotated[
        Path | None, Option(metavar="DIR", help="Where patients and sessions are kept.")
    ] = None,
) -> None:
    """Open the application, as `vepscope` alone does. It remembers these options."""
    from vepscope.errors import VepscopeError
    from vepscope.recording.display import has_screen
    from vepscope.storage.preferences import VIRTUAL, default_home
    from vepscope.storage.settings_files import load_rig

    if language not in (None, "en", "es"):
        raise VepscopeError(
            "There is no language {language!r}. Give --language en or es.", language=language
        )
    if rig and rig != VIRTUAL:
        load_rig(rig)
        rig = str(Path(rig).absolute())
    if not has_screen():
        raise VepscopeError(
            "There is no screen to open the application on. Run it from a desktop, or see "
            "`vepscope --help` for the commands that need none."
        )
    from vepscope.gui.launch import run_application

    place = str(archive.absolute()) if archive else None
    run_application(default_home(), language=language, rig=rig, archive=place)


def register(app: typer.Typer) -> None:
    app.command("app")(open_application)
