"""English and Spanish. The code speaks English, and `locale/es/*.toml` maps it to Spanish."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Literal

Language = Literal["en", "es"]

_FOLDER = Path(__file__).parent / "locale"
_FIELD = re.compile(r"\{(\w+)[^{}]*\}")
_current: Language = "en"


def set_language(language: Language) -> None:
    global _current
    _current = language


def current_language() -> Language:
    return _current


def tr(template: str, **values: object) -> str:
    """`template` in the current language, with its `{fields}` filled in."""
    return catalogue(_current).get(template, template).format(**values)


def translate(message: str) -> str:
    """A finished English message, such as a stored alarm. What is not known stays English."""
    if _current == "en":
        return message
    if message in catalogue(_current):
        return catalogue(_current)[message]
    for pattern, translated in _patterns(_current):
        if match := pattern.fullmatch(message):
            values = {name: translate(value) for name, value in match.groupdict().items()}
            return _FIELD.sub(r"{\1}", translated).format(**values)
    first, *rest = re.split(r"(?<=\.) ", message, maxsplit=1)
    return " ".join(map(translate, [first, *rest])) if rest else message


@cache
def catalogue(language: Language) -> dict[str, str]:
    entries: dict[str, str] = {}
    for path in sorted((_FOLDER / language).glob("*.toml")):
        entries |= tomllib.loads(path.read_text("utf-8"))
    return entries


@cache
def _patterns(language: Language) -> list[tuple[re.Pattern[str], str]]:
    """The templates that have fields, those with the most fixed text first."""
    patterns = []
    for template in sorted(catalogue(language), key=lambda text: -len(_FIELD.sub("", text))):
        pieces = _FIELD.split(template)
        names = pieces[1::2]
        if names and len(set(names)) == len(names) and any(pieces[::2]):
            pieces[::2] = map(re.escape, pieces[::2])
            pieces[1::2] = (f"(?P<{name}>.+?)" for name in names)
            patterns.append((re.compile("".join(pieces)), catalogue(language)[template]))
    return patterns
