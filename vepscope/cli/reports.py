"""The command that makes reports."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from vepscope.cli import options as opt
from vepscope.cli import output
from vepscope.cli.recordings import options_from


def register(app: typer.Typer) -> None:
    app.command()(report)
    app.command()(visit_report)


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Libraries and fonts load as many small objects, and looking them over is slow."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@opt.with_reading
@_collecting_seldom()
def report(
    path: Annotated[Path, Argument(metavar="INPUT", help="A session folder or a recording.")],
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The PDF, or a folder for it. Default: report.pdf in a session, and "
            "./NAME-report.pdf for a recording.",
        ),
    ] = None,
    language: Annotated[Literal["en", "es"] | None, Option(help="Default: en.")] = None,
    norms: Annotated[
        Path | None, Option(metavar="FILE", help="Norms from `vepscope norms build`.")
    ] = None,
    method: opt.Method = None,
    reanalyse: Annotated[
        bool,
        Option("--reanalyse", help="Give up a signed session's figures for today's analysis."),
    ] = False,
    as_json: opt.Json = False,
    **reading: Any,
) -> None:
    """Make the PDF report of a session or recording."""
    options = options_from(locals())
    from vepscope.analysis.options import Options
    from vepscope.clinic.report import pdf
    from vepscope.clinic.review.review import Review
    from vepscope.errors import VepscopeError
    from vepscope.storage.folder import INFO

    if path.name == INFO:
        path = path.parent
    as_recorded = path.is_dir() and options == Options(norms=norms)
    own = path / pdf.REPORT
    target = own if path.is_dir() and out is None else _target(path, out)
    in_place = path.is_dir() and target.resolve() == own.resolve()
    if in_place and not as_recorded:
        raise VepscopeError(
            "A session's own report keeps to the session's settings and its review. Name another "
            "file with --out, or leave out the options of the analysis."
        )
    if reanalyse and not in_place:
        raise VepscopeError(
            "--reanalyse changes a session's own report. Give a session, and leave out --out."
        )
    if as_recorded:
        review = Review(path, norms=norms)
        if reanalyse:
            review.reanalyse()
        for notice in review.notices:
            output.say(notice)
        if in_place:
            pdf.write_report(path, language, review=review)
        else:
            pdf.write_copy(review, target, language)
        content = review.to_json()
    else:
        content = pdf.write_unreviewed(path, options, target, language).to_json()
    if as_json:
        output.print_json(content | {"report": str(target)})
    else:
        print(target)


def visit_report(
    sessions: Annotated[list[Path], Argument(metavar="SESSION", help="The tests of one visit.")],
    out: Annotated[Path, Option(metavar="FILE", help="The PDF.")],
    language: Annotated[Literal["en", "es"] | None, Option(help="Default: en.")] = None,
) -> None:
    """Make one PDF of a visit's tests, with their findings on its first page."""
    from vepscope.clinic.report.visit import write_visit_report

    print(write_visit_report(sessions, _target(sessions[0], out), language))


def _target(source: Path, out: Path | None) -> Path:
    from vepscope.errors import VepscopeError

    if out is None or out.is_dir():
        name = source.resolve().name if source.is_dir() else source.stem
        return (out or Path()) / f"{name}-report.pdf"
    if out.suffix.lower() != ".pdf":
        raise VepscopeError("--out cannot write {name}. End its name in .pdf.", name=out.name)
    if not out.parent.is_dir():
        raise VepscopeError(
            "There is no folder {parent} for --out. Create it first.", parent=out.parent
        )
    return out
