"""The command that opens the application."""

import typer


def register(app: typer.Typer) -> None:
    pass
