"""The one interface of every amplifier, and that of every trigger output."""

from dataclasses import dataclass
from typing import Protocol

from acquisition.types import Channel, Floats


@dataclass(frozen=True)
class StreamInfo:
    """What an open source delivers.

    A source with digital inputs packs them into one channel of kind `trigger`, whose value is
    the trigger word: the first input is bit 0.
    """

    sfreq_hz: float
    channels: tuple[Channel, ...]


@dataclass(frozen=True)
class Chunk:
    """The samples that arrived since the last read.

    Attributes
    ----------
    samples : (n_samples, n_channels), unaltered, in each channel's unit. May be empty.
    times_s : (n_samples,) on `time.perf_counter`'s clock, if the source stamps its samples.
    markers : (time_s, trigger word) pairs from a marker stream, on the same clock.
    gap : why samples were lost just before this chunk, in words for the operator.
    """

    samples: Floats
    times_s: Floats | None = None
    markers: tuple[tuple[float, int], ...] = ()
    gap: str | None = None


class Source(Protocol):
    """An amplifier. The constructor stores settings and touches no device."""

    def open(self) -> StreamInfo:
        """Connect and start acquiring, or raise `AcquisitionError` with nothing left open."""

    def read(self, timeout_s: float) -> Chunk:
        """Return what has arrived, waiting at most `timeout_s` for the first sample.

        Silence is an empty chunk. A lost device raises `AcquisitionError`; the caller may then
        `close` and `open` again.
        """

    def close(self) -> None:
        """Stop and disconnect. Safe to call twice, and after a failure."""


class TriggerOutput(Protocol):
    """Opens and closes as a `Source` does. It may count lost words in `n_lost_words`."""

    def open(self) -> None: ...
    def write(self, word: int) -> None: ...
    def close(self) -> None: ...
