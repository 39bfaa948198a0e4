"""Turn a stream of trigger words into the moments at which they change."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Lines switch together, but an isolator can make one land a sample after another.
_SETTLE_S = 0.001


class Edge(NamedTuple):
    """The lines showed `word` from `sample` on."""

    sample: int
    word: int


class EdgeFinder:
    """Gives the same edges however the words are chunked.

    Attributes
    ----------
    first_word : what the lines showed at the first sample, which is no edge.
    """

    def __init__(self, sfreq_hz: float) -> None:
        self._settle = math.ceil(_SETTLE_S * sfreq_hz)
        self._held: NDArray[np.uint8] = np.empty(0, np.uint8)  # The last settled word, and on.
        self._held_from = 0
        self.first_word: int | None = None

    def push(self, words: NDArray[np.uint8]) -> list[Edge]:
        if not len(words):
            return []
        if self.first_word is None:
            self.first_word = int(words[0])
        words = np.concatenate([self._held, words])
        edges = []
        settled_at = 0
        keep_from = len(words) - 1
        for index in np.flatnonzero(words[1:] != words[:-1]) + 1:
            if index <= settled_at:
                continue
            if index + self._settle >= len(words):
                keep_from = index - 1
                break
            settled_at = index + self._settle
            if words[settled_at] != words[index - 1]:
                edges.append(Edge(self._held_from + int(index), int(words[settled_at])))
        self._held = words[keep_from:]
        self._held_from += int(keep_from)
        return edges
