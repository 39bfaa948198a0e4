"""Settings files as people type them. What has one meaning only is taken in that meaning."""

import re
import tomllib
from datetime import date
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from acquisition.limits import MAX_HEADER_BYTES
from acquisition.text import read_text
from acquisition.units import fold, voltage_unit
from stimulus.kinds import KINDS, stimulus_of
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError

# What word processors and web pages put in.
_PLAIN = str.maketrans("“”„‘’–−\xa0\u202f\u3000", '"""\'\'--   ', "\u200b\ufeff")
# In double quotes, the `\t` of `C:\tools` would be a tab.
_WINDOWS_PATH = re.compile(r'''(?m)^([\w .-]+= *)"([A-Za-z]:\\(?!\\)[^"\n]*)"''')
_FLAG = re.compile(r"(?im)^([\w .-]+= *)(true|false)\b")
# The text is parsed again after each mended line.
_MAX_PARSED_CHARACTERS = 5 * MAX_HEADER_BYTES
_MAX_DEPTH = 20
# tomllib's time and memory grow with the square of a key's parts.
_DEEP_KEY = re.compile(r"""(?m)(?:^|[{,])[ \t\[]*+(?:[\w"' -]++\.){100}""")


def read_toml(path: Path) -> str:
    """The text of a file as valid TOML. Only lines that do not parse have their quotes mended."""
    text = read_text(path, MAX_HEADER_BYTES)
    text = _WINDOWS_PATH.sub(lambda m: m[1] + '"' + m[2].replace("\\", "\\\\") + '"', text)
    if _DEEP_KEY.search(text):
        raise _too_deep(path)
    lines = text.split("\n")
    for n_repairs in count():
        try:
            tomllib.loads(text)
            break
        except (ValueError, RecursionError) as error:
            place = re.search(r"at line (\d+)", str(error))
            index = int(place[1]) - 1 if place else len(lines) - 1
            line = lines[index]
            lines[index] = _FLAG.sub(lambda m: m[1] + m[2].lower(), line.translate(_PLAIN))
            if lines[index] == line or n_repairs * len(text) > _MAX_PARSED_CHARACTERS:
                shown = f"\n  {line[:100]}" if place else ""
                raise VepscopeError(
                    "{path} is not valid TOML: {cause}. Text needs quotes (single ones around a "
                    "Windows path), and numbers a decimal point.{shown}",
                    path=path,
                    cause=error,
                    shown=shown,
                ) from None
            text = "\n".join(lines)
    return text


def as_spelt_by(model: type[BaseModel], content: dict[str, Any], origin: Path) -> dict[str, Any]:
    """`content` with its keys and fixed words in the model's own letter case."""
    known = known_keys(model)

    def respell(value: Any, key: str, depth: int) -> Any:
        if depth > _MAX_DEPTH:
            raise _too_deep(origin)
        if isinstance(value, list):
            return [respell(item, key, depth + 1) for item in value]
        if isinstance(value, dict):
            table = {}
            for typed, item in value.items():
                name = plain_key(typed) if plain_key(typed) in known else typed
                if name in table:
                    raise VepscopeError(
                        "{origin} sets {name} twice. Remove one of the two.",
                        origin=origin,
                        name=name,
                    )
                table[name] = respell(item, name, depth + 1)
            return table
        if isinstance(value, date):
            return value.isoformat()
        if key == "unit" and isinstance(value, str):
            return voltage_unit(value) or value
        if key == "kind" and plain_key(str(value)) in KINDS:
            return plain_key(value)
        if key == "method" and isinstance(value, str):
            return value.strip().lower()
        return known.get(key, {}).get(fold(str(value)).strip(), value)

    return respell(content, "", 0)


def _too_deep(path: Path) -> VepscopeError:
    return VepscopeError("{path} is nested deeper than any setting. Check the file.", path=path)


def plain_key(typed: str) -> str:
    return typed.lower().replace("-", "_")


@cache
def known_keys(model: type[BaseModel]) -> dict[str, dict[str, Any]]:
    """Each key of the model's tables, with the fixed values it takes by their folded text."""
    schema = model.model_json_schema()
    known: dict[str, dict[str, Any]] = {}
    for kind in KINDS if model is Protocol else ():
        if own := stimulus_of(kind).table:
            known |= {kind: {}, **known_keys(own)}
    for table in (schema, *schema.get("$defs", {}).values()):
        for key, rule in table.get("properties", {}).items():
            known.setdefault(key, {}).update({fold(str(v)): v for v in _fixed_values(rule)})
    return known


def _fixed_values(rule: dict[str, Any]) -> list[Any]:
    inner = [*rule.get("anyOf", ()), *([rule["items"]] if "items" in rule else ())]
    own = [rule["const"]] if "const" in rule else rule.get("enum", [])
    return [*own, *(value for part in inner for value in _fixed_values(part))]
