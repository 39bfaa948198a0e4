"""The command that makes reports."""

import typer


def register(app: typer.Typer) -> None:
    pass
