"""What a reader must know before using a result's numbers."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, get_args

from realtime.results import Result

Flag = Literal[
    "ambiguous-peak",  # More than one wave could be the main peak. See `Result.candidates`.
    "poorly-defined",  # The main peak's interval is wide, or the response has no clear peak.
    "polarity",  # The response looks upside down.
    "runs-disagree",  # The runs differ by more than their noise.
    "drift",  # The latency moves, or the response fades, as the test goes on.
    "artefact",  # Something that is no response is locked to the stimulus.
    "asymmetry",  # The two sides of the head differ.
    "overlap",  # Responses run into each other, so a latency holds only within one period.
]
FLAGS: tuple[Flag, ...] = get_args(Flag)
Notes = list[tuple[Flag, str]]


def doubts(flags: Iterable[str]) -> list[str]:
    """Those that a clinician must settle. `overlap` comes with the test, and no look removes it."""
    return [flag for flag in flags if flag != "overlap"]


def with_flags(result: Result, notes: Notes) -> Result:
    """Add each note's flag, in the order of `FLAGS`, and its sentence as a warning."""
    raised = {*result.flags, *(flag for flag, _ in notes)}
    warnings = (*result.warnings, *(sentence for _, sentence in notes))
    return replace(result, flags=tuple(f for f in FLAGS if f in raised), warnings=warnings)
