"""What the processes of a session say to each other, besides flips, snapshots and commands."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from stimulus.player import Command, Phase
from stimulus.schedule import Schedule
from vepscope.language import Language
from vepscope.storage.flips import Flip


@dataclass(frozen=True)
class Opened:
    """From the stimulus: the window and the trigger outputs are ready."""

    refresh_hz: float
    monitor: int | None = None


@dataclass(frozen=True)
class Walk:
    """To the stimulus: raise each trigger line in turn, and flash the patch."""

    step_s: float


@dataclass(frozen=True)
class Walked:
    """From the stimulus: the walk is over, and the patch turned white at `light_s`."""

    light_s: float


@dataclass(frozen=True)
class Begin:
    """To the stimulus: the recording runs, so play."""

    schedule: Schedule
    first_block: int
    take: int
    tag: int
    auto_start: bool
    language: Language = "en"


class ForBlock(NamedTuple):
    """To the stimulus: a command that is meant for this block, and for no later one."""

    command: Command
    block: int


@dataclass(frozen=True)
class Shown:
    """From the stimulus, at every flip."""

    flip: Flip
    time_left_s: float


@dataclass(frozen=True)
class Keep:
    """To the camera: the recording runs, and photos and video go into this folder."""

    folder: Path
    save_video: bool


@dataclass(frozen=True)
class EyeView:
    """What the camera sees. While `aligning`, the picture is the whole frame with a cross."""

    state: Literal["open", "closed", "unknown"]
    fixating: bool = True
    aligning: bool = False
    jpeg: bytes = b""


@dataclass(frozen=True)
class Status:
    """To the panel and the terminal."""

    title: str
    phase: Phase
    detail: str = ""
    time_left_s: float = 0.0
    condition: str | None = None
    triggers: tuple[int, int] | None = None  # Received, and sent.
    timing: str = ""
    alarms: tuple[str, ...] = ()
    eye: EyeView | None = None  # None with no camera.
    stop_rule: bool | None = None  # Whether it is on. None if the protocol has none.
