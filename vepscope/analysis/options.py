"""What a user may ask of an analysis. `prepare` resolves it to a job."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from operator import index
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from acquisition.types import Mark
from realtime.settings import Mains
from vepscope.errors import VepscopeError


@dataclass(frozen=True)
class Options:
    """The options of `vepscope analyze`. None leaves the choice to the session or the file.

    Each is taken as people type it: `channels="Oz"` or `["Oz", "O1"]`, `mains=50`, `event=1`.
    """

    rate_hz: float | None = None
    unit: str | None = None
    channels: tuple[str, ...] = ()
    trigger: str | None = None
    edges: Literal["auto", "rising", "falling", "both"] = "auto"
    event: str | None = None
    events: Path | tuple[Mark, ...] | None = None
    protocol: str | None = None
    kind: str | None = None
    photodiode: str | None = None
    delay_ms: float | None = None
    band_hz: tuple[float, float] | None = None
    mains: Mains | None = None
    reject_uv: float | None = None
    method: str | None = None
    max_sweeps: int | None = None
    overlap: bool = False
    norms: Path | None = None
    video: Path | None = None
    led: tuple[int, int, int, int] | None = None
    keep_blinks: bool = False
    leave_out_runs: tuple[int, ...] = ()
    preset: str | None = None
    components: tuple[int, ...] | None = None
    rare: str | None = None
    seed: int = 0
    label_column: str | None = None
    onsets: Literal["clock", "samples"] = "clock"
    eyes: tuple[str, ...] = ()
    blink_line: str | None = None
    led_lead_s: float | None = None
    sector_order: Path | None = None

    if TYPE_CHECKING:  # It takes more forms than it stores.

        def __init__(self, *values: Any, **keywords: Any) -> None: ...

    def __post_init__(self) -> None:
        for each in fields(self):
            read, example = _FORMS.get(each.name, (str, '"text"'))
            value = getattr(self, each.name)
            try:
                object.__setattr__(self, each.name, each.default if value is None else read(value))
            except (TypeError, ValueError):
                raise VepscopeError(
                    "`{name}` cannot be {value}. Write it as in {name}={example}.",
                    name=each.name,
                    value=repr(value)[:60],
                    example=example,
                ) from None


def _several(read: Callable[[Any], Any], count: int | None = None) -> Callable[[Any], tuple]:
    """One value, a list of them, or text with commas between."""

    def read_all(value: Any) -> tuple:
        if isinstance(value, str):
            value = [part.strip() for part in value.split(",") if part.strip()]
        values = tuple(map(read, value if isinstance(value, Iterable) else [value]))
        if count not in (None, len(values)):
            raise ValueError
        return values

    return read_all


def _one_of(*words: str) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        word = "off" if value is False else str(value).lower().removesuffix(".0")
        return words[words.index(word)]

    return read


def _whole(value: Any) -> int:
    return int(value) if isinstance(value, str) else index(value)


def _name(value: Any) -> str:
    """Of a channel or an event, which may go by a number."""
    return value if isinstance(value, str) else str(index(value))


def _events(value: Any) -> Path | tuple[Mark, ...]:
    is_marks = isinstance(value, tuple) and all(isinstance(each, Mark) for each in value)
    return value if is_marks else Path(value)


# How each option is read, and an example of it. The others are text.
_FORMS: dict[str, tuple[Callable[[Any], Any], str]] = {
    **dict.fromkeys(["rate_hz", "delay_ms", "reject_uv"], (float, "250")),
    **dict.fromkeys(["max_sweeps", "seed"], (_whole, "64")),
    **dict.fromkeys(["overlap", "keep_blinks"], (lambda value: bool(int(value)), "True")),
    **dict.fromkeys(["event", "rare", "photodiode", "blink_line"], (_name, "2")),
    **dict.fromkeys(["norms", "video", "sector_order"], (Path, '"path/to/file"')),
    **dict.fromkeys(["leave_out_runs", "components"], (_several(_whole), "[1, 3]")),
    **dict.fromkeys(["kind", "preset"], (lambda name: str.lower(name).replace("-", "_"), '"name"')),
    "channels": (_several(_name), '["Oz", "O1"]'),
    "trigger": (lambda v: v if isinstance(v, str) else ",".join(_several(_name)(v)), '"STI"'),
    "edges": (_one_of("auto", "rising", "falling", "both"), '"rising"'),
    "events": (_events, '"events.tsv"'),
    "band_hz": (_several(float, 2), "(1, 40)"),
    "mains": (_one_of("auto", "50", "60", "off"), '50, 60, "auto" or "off"'),
    "eyes": (_several(_one_of("right", "left", "both")), '"right,left"'),
    "led_lead_s": (float, "0"),
    "method": (str.lower, '"mean"'),
    "led": (_several(_whole, 4), "(x, y, width, height)"),
    "onsets": (_one_of("clock", "samples"), '"samples"'),
}
