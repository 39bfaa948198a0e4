"""The registries of amplifiers and trigger outputs. Each module in this folder is a driver.

Reading a rig file loads them all, so a driver imports its device's library only when it opens it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from importlib import import_module
from inspect import getmembers, isclass
from pkgutil import iter_modules
from typing import Any, ClassVar, NamedTuple

from pydantic import BaseModel, ConfigDict

from acquisition.messages import Message
from acquisition.source import Source, TriggerOutput

UNITS = ("V", "mV", "uV")


class Question(NamedTuple):
    """
    Attributes
    ----------
    kind, among : what makes the answer from typed text, and the answers that are allowed.
    default : a suggestion. With "", the terminal asks and takes a blank answer.
    optional : the answer may be None. The terminal does not ask, unless `default` is "".
    labels : answers that the application lists, each with its text.
    files : the answer is a path, chosen in a dialog with this filter.
    """

    text: str
    kind: Callable[[str], Any] = str
    among: tuple[Any, ...] = ()
    default: Any = None
    optional: bool = False
    labels: Mapping[Any, str] = {}
    files: str = ""


class Attached(NamedTuple):
    """Serial ports with their descriptions, and the names of the sampled LSL streams."""

    ports: Sequence[tuple[str, str]] = ()
    streams: Sequence[str] = ()
    has_trigger_lines: bool = False


def name_list(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


Answers = dict[str, Any]
Questions = Iterator[tuple[str, Question]]
EEG_QUESTION = Question(
    Message("Its EEG channels, the midline one first"), name_list, optional=True
)


class Driver(BaseModel):
    """A device's table in the rig file. Its fields are the keys, and `title` names the device."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    title: ClassVar[str]

    @classmethod
    def questions(cls, attached: Attached, answers: Answers) -> Questions:
        """What the set-up asks, by name. `answers` holds the earlier ones, None where blank."""
        yield from ()

    @classmethod
    def to_table(cls, answers: Answers) -> dict[str, Any]:
        """The keys to write. An amplifier's list `eeg` goes to `[signals]`."""
        return dict(answers)

    @classmethod
    def to_answers(cls, table: dict[str, Any]) -> Answers:
        """The reverse of `to_table`, to fill in the application's form."""
        return table


class AmplifierDriver(Driver):
    """An `[amplifier]` table. A subclass gives `kind` a `Literal` type, and that as its default.

    Attributes
    ----------
    on_report, manufacturer : its name on reports, if not `kind`, and its maker's in BIDS.
    is_live : with False another program records, and its file is imported afterwards.
    is_virtual : the virtual patient sits at it, and it hears of each flip with no trigger output.
    uses_lsl : the set-up looks for streams on the host that is named for it.
    """

    kind: str
    on_report: ClassVar[str] = ""
    manufacturer: ClassVar[str] = "n/a"
    is_live: ClassVar[bool] = True
    is_virtual: ClassVar[bool] = False
    uses_lsl: ClassVar[bool] = False

    @property
    def is_simulated(self) -> bool:
        """Whether its samples come from no patient, which every result then says."""
        return self.is_virtual

    @property
    def has_markers(self) -> bool:
        """Whether trigger words come in `Chunk.markers`, and not in a channel."""
        return False

    def make_source(self) -> Source:
        raise NotImplementedError(f"The amplifier {self.kind!r} has no source of its own.")

    def faults(self, eeg: Sequence[str], photodiode: str | None) -> dict[str, str]:
        """For `doctor`: what is wrong with these settings and its remedy, by a short heading."""
        return {}


class OutputDriver(Driver):
    """A `[triggers.<kind>]` table, or else the one `plain_key` in `[triggers]` that is its field.

    One that `drives_lines` is wired to the amplifier's digital inputs.
    """

    kind: ClassVar[str]
    plain_key: ClassVar[str] = ""
    drives_lines: ClassVar[bool] = True

    def make_output(self) -> TriggerOutput:
        raise NotImplementedError(f"The trigger output {self.kind!r} must define make_output.")

    def describe_open(self) -> str:
        """What `doctor` says once it has opened the output."""
        return Message("It can be opened.")


@cache
def amplifiers() -> dict[str, type[AmplifierDriver]]:
    """By `kind`."""
    return _find(AmplifierDriver, lambda driver: driver.model_fields["kind"].default)


@cache
def outputs() -> dict[str, type[OutputDriver]]:
    """By their key in `[triggers]`."""
    return _find(OutputDriver, lambda driver: driver.plain_key or driver.kind)


def _find(base: type[Driver], name_of: Callable[[Any], str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for module in (f"{__name__}.{each.name}" for each in iter_modules(__path__)):
        for _, driver in getmembers(import_module(module), isclass):
            if driver.__module__ == module and issubclass(driver, base):
                if (name := name_of(driver)) in found:
                    raise TypeError(f"{driver} and {found[name]} are both {name!r}. Rename one.")
                found[name] = driver
    return found
