"""Keep the id and values of each stored sentence, so that it can be shown in any language.

A JSON document holds finished English sentences, and lists under `messages` what each was made
from: `{"text": ..., "id": ..., "values": {...}}`. A value that is a message has the same form.
The text always prevails: an entry is used only if it renders to exactly that text.
"""

import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from string import Formatter
from typing import Annotated, Any

from pydantic import WrapValidator

from acquisition.messages import Message
from vepscope.language import message_ids
from vepscope.storage.sentences import recalled

MESSAGES = "messages"
# What JSON of the wrong shape raises in whoever reads it.
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)
# Every string under one of these keys is a sentence. Others are names, which are never translated.
_SENTENCE_KEYS = {"warnings", "deviations", "snr_convention", "reason", "why", "failure"}
_MAX_DEPTH = 20  # Of messages within messages.

# For a model's field that holds a message, which pydantic would turn into a plain `str`.
Sentence = Annotated[
    str, WrapValidator(lambda given, check: given if (text := check(given)) == given else text)
]


def messages_of(content: Any) -> dict[str, list[Any]]:
    """The key to add to a document. Empty if it has no sentence."""
    texts = list(_sentences(content))
    entries = {text: entry for text in texts if isinstance(entry := _entry(text), dict)}
    return {MESSAGES: list(entries.values())} if any(texts) else {}


def restored(document: Any, entries: list[Any] | None = None) -> Any:
    """Parsed JSON with its sentences as `Message`s. Its `review` may list messages of its own."""
    if not isinstance(document, dict):
        return document
    if MESSAGES in document:
        entries = _listed(document[MESSAGES])
    own = {MESSAGES: entries, "review": restored(document.get("review"), entries)}
    found = _with_ids({key: item for key, item in document.items() if key not in own}, entries)
    return {key: own[key] if key in own else found[key] for key in document}


def to_cell(text: str) -> str:
    """The `messages` of one sentence, for a column beside it in a table."""
    return json.dumps([entry] if isinstance(entry := _entry(text), dict) else [])


def from_cell(text: str, cell: str | None = None) -> str:
    """The reverse of `to_cell`. `cell` is None where a table has no such column."""
    with suppress(*MALFORMED):
        return _with_ids(text, None if cell is None else _listed(json.loads(cell)), True)
    return text


def _with_ids(content: Any, entries: list[Any] | None, is_sentence: bool = False) -> Any:
    if isinstance(content, dict):
        return {
            key: _with_ids(item, entries, is_sentence or key in _SENTENCE_KEYS)
            for key, item in content.items()
        }
    if isinstance(content, list):
        return [_with_ids(item, entries, is_sentence) for item in content]
    if not is_sentence or type(content) is not str:
        return content
    if entries is None:  # A file from before ids were stored.
        return recalled(content)
    return next((_message(each) for each in entries if each.get("text") == content), content)


def _sentences(content: Any, is_sentence: bool = False) -> Iterator[str]:
    if isinstance(content, dict):
        for key, item in content.items():
            yield from _sentences(item, is_sentence or key in _SENTENCE_KEYS)
    elif isinstance(content, list | tuple):
        for item in content:
            yield from _sentences(item, is_sentence)
    elif is_sentence and isinstance(content, str):
        yield content


def _entry(value: str | float, depth: int = 0) -> Any:
    """A message as JSON, with only the values that its text shows. Anything else is kept."""
    if not isinstance(value, Message):
        return value
    values = {name: value.values[name] for name in _fields(value.msgid)} if value.values else {}
    floats = {name: item for name, item in values.items() if isinstance(item, float)}
    if depth > _MAX_DEPTH or not all(map(math.isfinite, floats.values())):
        return str(value)
    # As in results, six digits hide the last bits of rounding.
    rounded = values | {name: float(f"{item:.6g}") for name, item in floats.items()}
    values = rounded if Message(value.msgid, **rounded) == value else values
    values = {name: _entry(item, depth + 1) for name, item in values.items()}
    return {"text": str(value), "id": value.msgid, "values": values}


def _listed(entries: Any) -> list[Any]:
    """No entries if they are damaged, even by a NaN, since they may be written out again."""
    with suppress(*MALFORMED):
        json.dumps(entries, allow_nan=False)
        return [entry for entry in entries if isinstance(entry, dict)]
    return []


def _message(entry: Any, depth: int = 0) -> Any:
    """The reverse of `_entry`. The text stands for an entry that is damaged or no longer known."""
    if not isinstance(entry, dict):
        return entry
    with suppress(*MALFORMED, OverflowError):
        msgid, values = entry["id"], entry["values"]
        if depth <= _MAX_DEPTH and (not values or _is_safe(msgid)):
            names = _fields(msgid) if values else ()
            message = Message(msgid, **{name: _message(values[name], depth + 1) for name in names})
            if message == entry["text"]:
                return message
    return entry["text"]


def _is_safe(msgid: str) -> bool:
    """An id is a format string, so only vepscope's own are filled in, and mere joins."""
    names = _fields(msgid)
    is_joined = re.fullmatch(r"(\{\w+\}[^\w{}]*)+", msgid) and len(set(names)) == len(names)
    return bool(is_joined) or msgid in message_ids()


def _fields(msgid: str) -> list[str]:
    return [name for _, name, *_ in Formatter().parse(msgid) if name]
