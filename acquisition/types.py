"""Plain data that passes from devices and files to the engine."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

MICROVOLTS_PER_UNIT = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}


@dataclass(frozen=True)
class Channel:
    """One recorded signal.

    `unit` is a key of `MICROVOLTS_PER_UNIT` for a voltage, the source's own word for anything
    else, and None where the source does not say. `kind` is None where it does not say, too.
    """

    name: str
    unit: str | None = None
    kind: Literal["eeg", "trigger", "other"] | None = None


@dataclass(frozen=True, slots=True)
class Mark:
    """Something that happened at a sample, counted from 0.

    - `stimulus`: time zero of a sweep; `label` is its event code.
    - `rest`: `length` samples with nothing to see, which show the noise.
    - `bad`: `length` samples that no sweep may touch; `label` is the cause.
    """

    kind: Literal["stimulus", "rest", "bad"]
    sample: int
    label: str = ""
    length: int = 1

    @property
    def stop(self) -> int:
        return self.sample + self.length
