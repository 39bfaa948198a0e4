"""The command that finds blinks in a video."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from blink.errors import BlinkError
from vepscope.cli.options import Json
from vepscope.cli.output import exit_unless, for_each_input, print_json, say

if TYPE_CHECKING:
    from blink.scan import Scan


def register(app: typer.Typer) -> None:
    app.command()(blinks)


def blinks(
    videos: Annotated[list[Path], Argument(metavar="VIDEO", help="Films of the face or the eye.")],
    led: Annotated[
        str | None,
        Option(metavar="X,Y,W,H", help="Where the sync LED is, in pixels. Default: look for it."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where the per-frame list goes. Default: the current folder."),
    ] = None,
    marked: Annotated[bool, Option("--marked", help="Also write a marked-up video.")] = False,
    rule: Annotated[
        Literal["track", "plain"],
        Option(help="`plain` calls the eye closed whenever Viola-Jones misses it."),
    ] = "track",
    as_json: Json = False,
) -> None:
    """Find the blinks in a video, and the frame where the sync LED lights."""
    from blink.log import write_list
    from blink.scan import scan, write_marked
    from vepscope.analysis.video import progress_bar

    region = parse_region(led)
    if out:
        out.mkdir(parents=True, exist_ok=True)
    stems: Counter[str] = Counter()

    def work(path: Path) -> None:
        with progress_bar(path.name) as on_progress:
            found = scan(path, region, rule=rule, on_progress=on_progress)
        stems[path.stem.casefold()] += 1
        count = stems[path.stem.casefold()]
        stem = (out or Path()) / (path.stem if count == 1 else f"{path.stem}.{count}")
        written: dict[str, str | None] = {"list": None, "marked_video": None}
        try:
            write_list(target := Path(f"{stem}.blinks.tsv"), found.readings)
            written["list"] = str(target)
        except OSError as error:
            if out:
                raise
            # A current folder that takes no files should not cost the result.
            found.warnings.append(
                BlinkError(
                    "The per-frame list was not written ({cause}). Give --out DIR.",
                    cause=error.strerror,
                )
            )
        if marked:
            with progress_bar("marking up") as on_progress:
                write_marked(found, target := Path(f"{stem}.blinks.mp4"), on_progress)
            written["marked_video"] = str(target)
        if as_json:
            print_json(_to_json(found) | written)
            return
        print("\n".join(_describe(found)), end="\n\n", flush=True)
        for name in filter(None, written.values()):
            say(f"Wrote {name}")

    exit_unless(for_each_input(videos, as_json, work))


def parse_region(text: str | None) -> tuple[int, int, int, int] | None:
    from vepscope.errors import VepscopeError

    if text is None:
        return None
    if match := re.fullmatch(",".join([r"\s*([0-9]{1,6})\s*"] * 4), text):
        left, top, width, height = map(int, match.groups())
        if width and height:
            return left, top, width, height
    raise VepscopeError(
        "{text!r} is not a region. Give --led as X,Y,W,H: its left, top, width and height in "
        "whole pixels, such as 20,40,30,30.",
        text=text,
    )


def _spans(found: Scan, spans: list[tuple[int, int]]) -> list[dict[str, float]]:
    return [
        {
            "first_frame": first,
            "last_frame": last,
            "first_s": round(found.readings[first].time_s, 4),
            "last_s": round(found.readings[last].time_s, 4),
        }
        for first, last in spans
    ]


def _to_json(found: Scan) -> dict[str, Any]:
    led = found.led
    return {
        "format_version": 1,
        "input": str(found.path),
        "fps": round(found.fps, 3),
        "n_frames": len(found.readings),
        "n_unknown": sum(reading.state == "unknown" for reading in found.readings),
        "blinks": _spans(found, found.spans("blink")),
        "lost_fixation": _spans(found, found.spans("lost fixation")),
        "led_frame": led.lit[0][0] if led else None,
        "led_region": led.region if led else None,
        "led_lit": _spans(found, led.lit if led else []),
        "warnings": list(map(str, found.warnings)),
    }


def _describe(found: Scan) -> Iterator[str]:
    yield f"{found.path}: {len(found.readings)} frames at {found.fps:.4g} a second"
    led = found.led
    for title, spans in (
        ("Blinks", found.spans("blink")),
        ("Lost fixation", found.spans("lost fixation")),
        (f"LED lit at {','.join(map(str, led.region))}" if led else "LED", led.lit if led else []),
    ):
        yield f"{title}: {len(spans) or 'none found'}"
        for first, last in spans:
            first_s, last_s = (round(found.readings[at].time_s, 4) for at in (first, last))
            yield f"  frames {first} to {last}, {first_s:.2f} to {last_s:.2f} s"
    yield from (f"Warning: {warning}" for warning in found.warnings)
