"""The tests that answer a clinical question, in the order that moves the patient the least."""

from collections.abc import Sequence
from itertools import pairwise, permutations
from typing import TypeVar

from acquisition.messages import Message
from vepscope.storage.rig import Rig

T = TypeVar("T")

# Built-in protocols. Where orders tie, the first named comes first.
QUESTIONS = {
    Message("Optic neuritis"): ("iscev-reversal", "perg"),
    Message("Glaucoma"): ("multifocal", "reversal", "perg-ratio"),
    Message("Chiasm"): ("iscev-reversal", "half-field", "iscev-onset"),
    Message("Unexplained loss of vision"): ("iscev-reversal", "perg", "acuity"),
    Message("A child"): ("onset", "flash", "acuity"),
}
_ELECTRODES = 3  # Moving them takes about as long as this many moves of the chair.


def in_order(tests: Sequence[tuple[T, Rig]]) -> list[T]:
    """Each test comes with the rig as it places it."""

    def effort(order: Sequence[tuple[T, Rig]]) -> int:
        return sum(
            (_ELECTRODES if one.montage != other.montage else 0)
            + (one.screen.distance_cm != other.screen.distance_cm)
            for (_, one), (_, other) in pairwise(order)
        )

    return [test for test, _ in min(permutations(tests), key=effort)]
