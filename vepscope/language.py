"""English and Spanish. A message is rendered here, from gettext catalogues, as it is shown."""

from functools import cache
from pathlib import Path
from typing import Literal

from acquisition.messages import Message, message_of

Language = Literal["en", "es"]

_FOLDER = Path(__file__).parent / "locale"
_current: Language = "en"


def set_language(language: Language) -> None:
    global _current
    _current = language


def current_language() -> Language:
    return _current


def tr(msgid: str, /, **values: object) -> str:
    """`msgid` in the current language, with its `{fields}` filled in."""
    return translate(Message(msgid, **values))


def translate(source: str | BaseException) -> str:
    """A message, or an error's, in the current language. Text with no translation is kept."""
    message = message_of(source)
    if _current == "en" or not message:
        return str(message)
    known = catalogue(_current)
    if not isinstance(message, Message) or not message.values:
        return known.get(message, str(message))
    values = {k: translate(v) if isinstance(v, Message) else v for k, v in message.values.items()}
    return known.get(message.msgid, message.msgid).format(**values)


@cache
def catalogue(language: Language) -> dict[str, str]:
    """Each id's translation, from all the files in `locale/LANGUAGE/`."""
    files = sorted((_FOLDER / language).glob("*.po"))
    return {msgid: text for path in files for msgid, text in _read(path).items() if text}


@cache
def message_ids() -> tuple[str, ...]:
    """All that vepscope can say, in any language."""
    return tuple(_read(_FOLDER / "messages.pot"))


def _read(path: Path) -> dict[str, str]:
    from babel.messages.pofile import read_po

    with path.open("rb") as file:
        entries = read_po(file, abort_invalid=True)
    return {str(entry.id): str(entry.string) for entry in entries if entry.id}
