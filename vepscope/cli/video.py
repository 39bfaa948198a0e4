"""The command that finds blinks in a video."""

import typer


def register(app: typer.Typer) -> None:
    pass
