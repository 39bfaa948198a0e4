"""What an annotation's text means: a stimulus, a join, or a stretch to drop."""

import math
import re
from collections.abc import Iterable
from functools import cache
from typing import Literal

from acquisition.files.assembly import event_label, gap_before
from acquisition.types import Floats, Mark

REST = "rest"
_JOIN = re.compile(r"boundary|(bad|edge)[ _]boundary|new segment/.*|dc correction/.*")


def annotation_marks(
    onsets: Floats, lengths: Floats, texts: Iterable[str], *, keep_twins: bool = False
) -> list[Mark]:
    """Marks for annotations whose onsets and lengths are in samples."""
    marks = []
    meaning = cache(_meaning)
    for onset, length, text in zip(onsets.tolist(), lengths.tolist(), texts, strict=True):
        kind, label = meaning(str(text))
        sample = round(onset)
        if kind == "stimulus":
            marks.append(Mark("stimulus", sample, label, max(round(length) * (label == REST), 1)))
        elif kind == "join":
            # EEGLAB puts a join half-way between two samples; its length is what was cut out.
            after = math.ceil(round(onset, 1))
            marks += [gap_before(after)] if after > 0 else []
        elif kind == "bad":
            marks.append(Mark("bad", sample, label, max(round(onset + length) - sample, 1)))
    return marks if keep_twins else list(dict.fromkeys(marks))


def _meaning(text: str) -> tuple[Literal["stimulus", "join", "bad"] | None, str]:
    """What an annotation marks, and its label."""
    text = text.removeprefix("Comment/")
    if _JOIN.fullmatch(text.lower()):
        return "join", ""
    if re.match(r"(?i:bad)(?![a-z])|BAD", text):
        return "bad", "gap" if text.upper() in ("BAD_ACQ_SKIP", "BAD_GAP") else text
    return None if text.startswith("SyncStatus/") else "stimulus", event_label(text)


def is_stimulus(text: str) -> bool:
    return _meaning(text)[0] == "stimulus"
