"""Options that several commands share."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from vepscope.storage import defects


def _option(name: str, metavar: str, help_text: str) -> Any:
    return Option(name, metavar=metavar, help=help_text, show_default=False)


Inputs = Annotated[list[Path], Argument(metavar="INPUT", help="Session folders or recordings.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object per input, and nothing else.")]
Headless = Annotated[bool, Option("--headless", help="Open no panel.")]
Out = Annotated[Path | None, _option("--out", "DIR", "The session folder. Default: in ./sessions.")]
ProtocolName = Annotated[
    str, Option("--protocol", metavar="NAME", help="A built-in protocol, or a TOML file.")
]
Seconds = Annotated[
    float | None,
    Option(
        "--seconds",
        metavar="S",
        min=1,
        max=600,
        help="A short visit: the first condition only, one run of S seconds per eye.",
    ),
]
Seed = Annotated[int | None, Option("--seed", min=0, help="Chooses the virtual patient and noise.")]
P100 = Annotated[float, Option("--p100-ms", metavar="MS", help="The virtual patient's P100.")]
Amplitude = Annotated[
    float, Option("--amplitude-uv", metavar="UV", help="Its height over N75; 0 for no response.")
]
Plot = Annotated[Path | None, _option("--plot", "FILE", "Draw the traces to a PNG, PDF or SVG.")]

Rate = Annotated[float | None, _option("--rate", "HZ", "The sampling rate, if the file lacks it.")]
Unit = Annotated[str | None, _option("--unit", "V|mV|uV", "The EEG's unit, if the file lacks it.")]
Channels = Annotated[
    str | None,
    _option(
        "--channels",
        "A,B",
        "EEG channels by name or number from 1; A+B is their mean. The first is reported, and the "
        "rest help cancel noise. `best` reports the best SNR. Default: the midline, Oz.",
    ),
]
Trigger = Annotated[
    str | None,
    _option("--trigger", "CHANNEL", "The trigger channel, or the eight lines with commas between."),
]
Edges = Annotated[
    Literal["auto", "rising", "falling", "both"],
    Option("--edges", help="Which edges of the trigger channel are stimuli."),
]
Event = Annotated[str | None, _option("--event", "CODE", "Use only this event code or condition.")]
Events = Annotated[Path | None, _option("--events", "FILE", "A BIDS events table or MNE -eve.fif.")]
LabelColumn = Annotated[
    str | None, _option("--label-column", "NAME", "The column of --events that names conditions.")
]
Onsets = Annotated[
    Literal["clock", "samples"],
    Option("--onsets", help="What the onsets of --events follow where samples were lost."),
]
EyeOrder = Annotated[
    str | None,
    _option("--eyes", "right,left", "A file's eyes in order. Its long pause parts them."),
]
BlinkLine = Annotated[
    str | None, _option("--blink-line", "CHANNEL", "The camera's line in a file, or `off`.")
]
SectorOrder = Annotated[
    Path | None, _option("--sector-order", "FILE", "The sectors as an old file showed them: a map.")
]
Video = Annotated[Path | None, _option("--video", "FILE", "Drop the sweeps that its blinks touch.")]
Led = Annotated[str | None, _option("--led", "X,Y,W,H", "Where the sync LED is in the video.")]
LedLead = Annotated[
    float | None, _option("--led-lead-s", "S", "How long before a run's first stimulus it lights.")
]
LineProtocol = Annotated[
    str | None,
    _option("--protocol", "NAME", "Read eye and run from vepscope's eight lines in a plain file."),
]
# Read from the folders, since loading the registry would slow every command down.
_FOLDERS = {path.parent.name for path in Path(__file__).parents[1].glob("paradigms/*/__init__.py")}
_KINDS = ", ".join(sorted(_FOLDERS - {"defaults", "interface"}))
Kind = Annotated[
    str | None,
    _option("--kind", "NAME", f"One of {_KINDS}. Default: reversal."),
]
Preset = Annotated[str | None, _option("--preset", "NAME", "Another name for --kind.")]
Rare = Annotated[str | None, _option("--rare", "CODE", "The rare event of an oddball test.")]
Photodiode = Annotated[
    str | None, _option("--photodiode", "CHANNEL", "The light's channel; `off` to ignore it.")
]
Delay = Annotated[
    float | None, _option("--delay-ms", "MS", "Taken off every latency, in place of the rig's.")
]
Band = Annotated[tuple[float, float] | None, _option("--band", "LO HI", "In Hz. Default: 1 40.")]
Mains = Annotated[
    Literal["auto", "50", "60", "off"] | None,
    Option("--mains", help="Which mains frequency to remove. Default: auto."),
]
Reject = Annotated[
    float | None, _option("--reject-uv", "UV", "Drop sweeps that pass ± this. Default: 100.")
]
Method = Annotated[
    str | None,
    _option("--method", "NAME", "The estimator: auto (default), mean, median, wiener and more."),
]
MaxSweeps = Annotated[int | None, _option("--max-sweeps", "N", "Use the first N good sweeps.")]
Overlap = Annotated[bool, Option("--overlap", help="Solve all conditions together, by regression.")]
LeaveOut = Annotated[str | None, Option("--leave-out", metavar="1,3", help="Runs not to use.")]
KeepBlinks = Annotated[
    bool, Option("--keep-blinks", help="Use the sweeps that the camera dropped.")
]
Components = Annotated[
    str | None, Option(metavar="1,3", help="The components that a decomposition keeps.")
]
MethodSeed = Annotated[int, Option(min=0, help="For the methods that draw random numbers.")]
Norms = Annotated[Path | None, _option("--norms", "FILE", "In place of the archive's norms.")]
Defect = Annotated[
    defects.Defect,
    Option(
        "--defect",
        metavar="NAME",
        help=f"What is wrong with the virtual patient: {', '.join(defects.ALL_DEFECTS)}.",
    ),
]
Logmar = Annotated[float, Option("--logmar", help="The acuity that an acuity test should find.")]
Depth = Annotated[float, Option("--depth", help="How severe the defect is, from 0 to 1.")]
Sectors = Annotated[
    str | None, _option("--sectors", "1,3,5-8", "Show only these sectors of a field map.")
]
StimulusRate = Annotated[
    float | None, _option("--stimulus-hz", "HZ", "In place of the protocol's rate_hz.")
]
NoCamera = Annotated[bool, Option("--no-camera", help="Do not watch for blinks.")]
SaveVideo = Annotated[
    bool, Option("--save-video", help="Keep the camera's video, which shows the face.")
]
Language = Annotated[
    Literal["en", "es"], Option("--language", help="Of the patient's screen and the report.")
]


def _reading(
    rate_hz: Rate = None,
    unit: Unit = None,
    channels: Channels = None,
    trigger: Trigger = None,
    edges: Edges = "auto",
    event: Event = None,
    events: Events = None,
    label_column: LabelColumn = None,
    onsets: Onsets = "clock",
    protocol: LineProtocol = None,
    kind: Kind = None,
    photodiode: Photodiode = None,
    delay_ms: Delay = None,
    band_hz: Band = None,
    mains: Mains = None,
    reject_uv: Reject = None,
    max_sweeps: MaxSweeps = None,
    eyes: EyeOrder = None,
    blink_line: BlinkLine = None,
    sector_order: SectorOrder = None,
    video: Video = None,
    led: Led = None,
    led_lead_s: LedLead = None,
) -> None:
    """How to read a recording and cut its sweeps. Each is named after a field of `Options`."""


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `_reading`, which reach it as `**reading`."""
    own = inspect.signature(command, eval_str=True)
    first, *others, _ = own.parameters.values()
    shared = inspect.signature(_reading).parameters.values()
    parameters = [first, *shared, *others]
    command.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def split_numbers(text: str | None, flag: str) -> tuple[int, ...]:
    from vepscope.errors import VepscopeError

    numbers: list[int] = []
    for part in split_names(text):
        if not (match := re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", part)):
            raise VepscopeError(
                "{flag} cannot read {part!r}. Give whole numbers, as in 1,3,5-8.",
                flag=flag,
                part=part,
            )
        first, last = sorted((int(match[1]), int(match[2] or match[1])))
        numbers += range(first, last + 1)
    return tuple(numbers)


def split_names(text: str | None) -> tuple[str, ...]:
    return tuple(name.strip() for name in (text or "").split(",") if name.strip())
