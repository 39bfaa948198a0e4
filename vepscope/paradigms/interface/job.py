"""What to analyse and how, with every choice settled."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from acquisition.recording import Recording
from acquisition.types import Mark
from realtime.settings import Group, Settings
from stimulus.protocol import Protocol
from vepscope.paradigms.interface.paradigm import AVERAGE, Paradigm
from vepscope.storage.folder import SessionInfo

# Why the reported channel is the one: it lies on the midline, the user named it, it has the best
# SNR, or there is no other.
ChannelChoice = Literal["midline", "named", "best", "only"]


@dataclass(frozen=True)
class Timing:
    """Where time zero came from.

    Attributes
    ----------
    triggers : `lines`, `markers`, `software`, `photodiode`, or `file` for another program's events.
    delay_ms : what was taken off every latency.
    calibrated : the delay from trigger to light was measured, or stated by the user.
    """

    triggers: str
    delay_ms: float
    calibrated: bool


@dataclass(frozen=True, kw_only=True)
class Job:
    """`columns` of the recording, times `scales`, are the engine's input.

    Attributes
    ----------
    rate_hz : of the stimuli as really shown, or 0 if they are irregular.
    overlap : solve by regression.
    reported : the conditions to report, where others are solved only to be told apart from them.
    sectors_shown : by run, each step's sector, where a list says so in place of the protocol.
    is_growing : more samples and events are still to come.
    as_first_released : measure as the first release did, to recognise what was signed with it.
    """

    recording: Recording
    settings: Settings
    marks: tuple[Mark, ...]
    columns: tuple[int, ...]
    scales: tuple[float, ...]
    timing: Timing
    warnings: tuple[str, ...]
    simulated: bool = False
    protocol: Protocol | None = None
    rate_hz: float = 0.0
    overlap: bool = False
    reported: frozenset[Group] | None = None
    norms: Path | None = None
    channel_choice: ChannelChoice = "only"
    paradigm: Paradigm = AVERAGE
    session: SessionInfo | None = None
    as_first_released: bool = False
    is_growing: bool = False
    sectors_shown: Mapping[int, tuple[int, ...]] | None = None
