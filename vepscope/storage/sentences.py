"""Guess a sentence's id by its pattern, for files from before ids were stored."""

import re
from contextlib import suppress
from functools import cache
from string import Formatter

from acquisition.messages import Message, joined
from vepscope.language import message_ids

# What earlier releases stored, and nothing says any more.
RETIRED = (
    Message(
        "RMS from 45 to 150 ms over the mean RMS of traces of noise alone; a plain ratio, 1 for "
        "noise"
    ),
    Message("The response has no {name} between {low} and {high} ms."),
    Message(
        "The wave before the P100 is larger than the P100 itself. If the active and reference "
        "leads are swapped, this latency is that of a later wave."
    ),
)
_LONGEST = 2000


def recalled(text: str) -> str:
    """The same text, as a `Message` wherever it is made of vepscope's own."""
    if isinstance(text, Message) or not re.search("[a-z]{2}", text) or len(text) > _LONGEST:
        return text
    for longest_piece, msgid in _templates():
        if longest_piece in text and (message := _filled(msgid, text)):
            return message
    joint = re.search("\n|: |(?<=[.]) ", text) or re.search(", ", text)
    if joint is None:
        return text
    return joined(joint[0], [recalled(text[: joint.start()]), recalled(text[joint.end() :])])


def _filled(msgid: str, text: str) -> Message | None:
    pieces = list(Formatter().parse(msgid))
    pattern = "".join(re.escape(fixed) + ("(.+?)" if name else "") for fixed, name, *_ in pieces)
    if not (match := re.fullmatch(pattern, text)):
        return None
    values: dict[str, object] = {}
    with suppress(ValueError):
        for (_, name, spec, conversion), shown in zip(pieces, match.groups(), strict=False):
            at_edge = msgid.startswith(f"{{{name}") or msgid.endswith(f"{name}}}")
            if at_edge and name != "cause" and re.search("[.:] ", shown):
                return None  # It has swallowed a neighbouring sentence.
            value: object = shown[1:-1] if conversion else recalled(shown)
            if spec:
                number = float(shown.replace(",", "").removesuffix("%"))
                value = number / 100 if "%" in spec else int(number) if "d" in spec else number
            values[str(name)] = value
        if (message := Message(msgid, **values)) == text:
            return message
    return None


@cache
def _templates() -> list[tuple[str, str]]:
    """Each id with its longest fixed text, those with the most such text first."""
    fixed = {msgid: [text for text, *_ in Formatter().parse(msgid)] for msgid in message_ids()}
    order = sorted(fixed, key=lambda msgid: -len("".join(fixed[msgid])))
    return [(max(fixed[msgid], key=len), msgid) for msgid in order]
