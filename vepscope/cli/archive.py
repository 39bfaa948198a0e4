"""Commands on the archive, and exports."""

import typer


def register(app: typer.Typer) -> None:
    pass
