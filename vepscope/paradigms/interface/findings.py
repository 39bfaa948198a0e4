"""What an analysis finds, while it runs and when it is done."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from dataclasses import field as attribute
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from acquisition.append_file import write_atomically
from acquisition.messages import Message, joined
from acquisition.types import Floats
from realtime.response import Response
from realtime.results import ChannelResult, Result, RunResult
from vepscope.paradigms.interface.job import ChannelChoice, Timing
from vepscope.paradigms.interface.paradigm import AVERAGE, Paradigm, response_of
from vepscope.paradigms.interface.parts import Found as Found
from vepscope.storage import folder
from vepscope.storage import results as stored
from vepscope.storage.messages import messages_of
from vepscope.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mne import Evoked
    from pandas import DataFrame

EYES = {"right": Message("Right eye"), "left": Message("Left eye"), "both": Message("Both eyes")}
_HEAD = ("input", "simulated", "kind", "band_hz", "mains_hz", "timing", "warnings")


@dataclass(frozen=True)
class Deviation:
    """One departure from the ISCEV standard."""

    parameter: str
    standard: str
    used: str


class _HasFindings:
    findings: Mapping[str, Any]

    if TYPE_CHECKING:

        @property
        def field(self) -> Any: ...

        @property
        def ssvep(self) -> Any: ...

    else:

        def __getattr__(self, key: str) -> Any:
            """Each finding is an attribute too. The released ones are None in other tests."""
            findings = vars(self).get("findings", {})
            if key in findings or key in stored.RELEASED_FINDINGS:
                return findings.get(key)
            raise AttributeError(key)


@dataclass(frozen=True, repr=False)
class Analysis(_HasFindings):
    """The results of one input, with what is needed to judge them.

    Attributes
    ----------
    results : one for each eye and condition.
    kind : whose response was sought.
    findings : the kind of test's own, by their keys in the JSON. Each is an attribute too.
    montage : the electrodes' places, if the input was an MNE object that had them.
    """

    input: str
    simulated: bool
    kind: str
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
    montage: Any = attribute(default=None, compare=False)

    @property
    def response(self) -> Response:
        """The specification of the peaks that were sought."""
        return response_of(self.kind)

    def plot(self) -> "Figure":
        """A pyplot figure of each result's trace with its peaks, or of a map."""
        return self.paradigm.library.plot(self)

    def to_data_frame(self, table: str | None = None) -> "DataFrame":
        """One row for each eye and condition, or sector. `table="waveforms"` gives the traces."""
        return self.paradigm.library.to_data_frame(self, table)

    def to_evoked(self, trace: str = "estimate", montage: Any = None) -> "list[Evoked]":
        """An `mne.Evoked` for each result that has a trace.

        Parameters
        ----------
        trace : `"estimate"`, of the reported channel, or `"mean"`, of every channel.
        montage : an MNE montage or its name. By default the input's own, or else the 10-05 system.
        """
        return self.paradigm.library.to_evoked(self, trace, montage)

    def __repr__(self) -> str:
        return self.paradigm.library.to_text(self)

    def _repr_html_(self) -> str:
        return self.paradigm.library.to_html(self)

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


def with_main_peak(result: Result, kind: str) -> Result:
    """Results of earlier releases do not name their main peak."""
    return result if result.main_peak else replace(result, main_peak=response_of(kind).main)


def main_name(result: Result, part: ChannelResult | RunResult | None = None) -> str:
    """Of a result, or of one of its channels or runs. One beside a retina's holds the usual VEP."""
    is_own = part is None or not part.peaks or result.main_peak in part.peaks
    return result.main_peak if result.main_peak and is_own else response_of("").main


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
        kept = (each.name for each in fields(value) if each.metadata.get("stored", True))
        value = {name: getattr(value, name) for name in kept}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value
