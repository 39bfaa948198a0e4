"""Commands for SSVEP and decompositions."""

import typer


def register(app: typer.Typer) -> None:
    pass
