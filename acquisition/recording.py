"""A stored recording, whatever its format."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from acquisition.types import Channel, Floats, Mark


@dataclass(frozen=True)
class Recording:
    """Samples at one rate, that of the file's fastest channel, and what the file says of them.

    Attributes
    ----------
    sfreq_hz : None if the file does not say.
    read : `read(start, stop)` gives (stop - start, n_channels) in each channel's unit. A missing
        value is NaN.
    marks : the file's own events and gaps, in order of sample.
    """

    path: Path
    channels: tuple[Channel, ...]
    sfreq_hz: float | None
    n_samples: int
    read: Callable[[int, int], Floats]
    marks: tuple[Mark, ...] = ()
    warnings: tuple[str, ...] = ()
