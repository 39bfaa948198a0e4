"""What an analysis finds, while it runs and when it is done."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, is_dataclass
from dataclasses import field as attribute
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from acquisition.append_file import write_atomically
from acquisition.messages import Message, joined
from acquisition.types import Floats
from realtime.results import Result
from realtime.settings import ResponseKind
from vepscope.paradigms.interface.job import ChannelChoice, Timing
from vepscope.paradigms.interface.paradigm import AVERAGE, Paradigm
from vepscope.storage import folder
from vepscope.storage import results as stored
from vepscope.storage.messages import messages_of
from vepscope.version import __version__

EYES = {"right": Message("Right eye"), "left": Message("Left eye"), "both": Message("Both eyes")}
_HEAD = ("input", "simulated", "kind", "band_hz", "mains_hz", "timing", "warnings")


@dataclass(frozen=True)
class Found:
    """What an engine has found.

    Attributes
    ----------
    findings : the paradigm's own, by their keys in the JSON. Dataclasses, or tuples of them.
    summaries : stand for `results` in the JSON, for programs that read one result per eye.
    is_empty : no stimulus was recorded.
    """

    results: tuple[Result, ...] = ()
    findings: Mapping[str, Any] = attribute(default_factory=dict)
    summaries: tuple[Result, ...] = ()
    warnings: tuple[str, ...] = ()
    is_empty: bool = False


@dataclass(frozen=True)
class Deviation:
    """One departure from the ISCEV standard."""

    parameter: str
    standard: str
    used: str


class _HasFindings:
    findings: Mapping[str, Any]

    if not TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any:
            """Each finding is an attribute too. The released ones are None in other tests."""
            findings = vars(self).get("findings", {})
            if key in findings or key in stored.RELEASED_FINDINGS:
                return findings.get(key)
            raise AttributeError(key)


@dataclass(frozen=True)
class Analysis(_HasFindings):
    """The results of one input, with what is needed to judge them. See also `Found`."""

    input: str
    simulated: bool
    kind: ResponseKind
    band_hz: tuple[float, float]
    mains_hz: tuple[int, ...]
    timing: Timing
    warnings: tuple[str, ...]
    results: tuple[Result, ...]
    findings: Mapping[str, Any] = attribute(default_factory=dict)
    channel_choice: ChannelChoice = "only"
    paradigm: Paradigm = AVERAGE
    summaries: tuple[Result, ...] = ()
    deviations: tuple[Deviation, ...] | None = None  # None in results of an earlier release.

    def to_json(self) -> stored.Content:
        content: stored.Content = {"format_version": 1, "software_version": __version__}
        content |= {key: _plain(getattr(self, key)) for key in _HEAD}
        content["results"] = _plain(self.summaries or self.results)
        content |= dict.fromkeys(stored.RELEASED_FINDINGS) | _plain(dict(self.findings))
        content["channel_choice"] = self.channel_choice
        if self.deviations is not None:
            content["deviations"] = _plain(self.deviations)
        if self.paradigm.name not in ("", stored.paradigm_name(content)):
            content["paradigm"] = self.paradigm.name
        return content | messages_of(content)

    def save(self, session: Path) -> None:
        """Results that were signed are first copied under a number."""
        stored.keep_signed(session)
        write_atomically(session / folder.RESULTS, f"{json.dumps(self.to_json())}\n".encode())


@dataclass(frozen=True)
class Snapshot(_HasFindings):
    """What the panel shows. Times are in seconds before the newest sample, so 0 or less."""

    results: tuple[Result, ...]
    channels: tuple[str, ...]
    eeg_times_s: Floats
    eeg_uv: Floats
    trigger_times_s: Floats
    findings: Mapping[str, Any] = attribute(default_factory=dict)
    paradigm: Paradigm = AVERAGE


def title_of(result: Result) -> str:
    if result.eye is None:
        return Message("Event {condition}", condition=result.condition)
    return joined(", ", [EYES[result.eye], result.condition])


def titled_warnings(results: Iterable[Result]) -> list[str]:
    """Each result's warnings, as they stand among those of the whole analysis."""
    return [joined(": ", [title_of(r), text]) for r in results for text in r.warnings]


def _plain(value: Any) -> Any:
    """Six digits are far finer than any noise, and hide the last bits of rounding."""
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value
