"""Commands that compare methods, train detectors and digitise traces."""

import typer


def register(app: typer.Typer) -> None:
    pass
