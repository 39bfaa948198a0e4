"""A stored recording, whatever its format."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from acquisition.types import Channel, Floats, Mark


@dataclass(frozen=True)
class Epochs:
    """How a file's epochs or averages lie end to end in a recording's samples.

    Attributes
    ----------
    start_s : the time of each one's first sample, from its stimulus.
    labels : each one's condition.
    n_averaged : of averages, the sweeps in each, or 0 where the file does not say.
    """

    n_times: int
    start_s: float
    labels: tuple[str, ...]
    n_averaged: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Recording:
    """Samples at one rate, that of the file's fastest channel, and what the file says of them.

    Attributes
    ----------
    sfreq_hz : None if the file does not say.
    read : `read(start, stop)` gives (stop - start, n_channels) in each channel's unit. A missing
        value is NaN.
    marks : the file's own events and gaps, in order of sample.
    bad_channels : the names of those that the file marks as bad.
    start_s : the first value of a table's time column.
    origin_s : the date of the first sample as a POSIX time, where the file's events go by dates.
    lost : for each stretch of lost samples, the row that follows it and how many are missing.
    kind : the kind of test that the file's header names, if any.
    """

    path: Path
    channels: tuple[Channel, ...]
    sfreq_hz: float | None
    n_samples: int
    read: Callable[[int, int], Floats]
    marks: tuple[Mark, ...] = ()
    warnings: tuple[str, ...] = ()
    epochs: Epochs | None = None
    bad_channels: frozenset[str] = frozenset()
    start_s: float | None = None
    origin_s: float | None = None
    lost: tuple[tuple[int, int], ...] = ()
    kind: str = ""

    @property
    def is_averaged(self) -> bool:
        return self.epochs is not None and self.epochs.n_averaged is not None
