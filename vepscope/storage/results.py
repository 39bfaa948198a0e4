"""Read stored results back, and keep those that were signed from being replaced."""

import filecmp
import json
import shutil
from dataclasses import fields, is_dataclass
from itertools import count
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from acquisition.types import Floats
from vepscope.storage.folder import RESULTS
from vepscope.storage.messages import MALFORMED

REPORT = "report.pdf"
# These keys stand in all results, null but in the kind of test that each is of.
RELEASED_FINDINGS = {"field": "multifocal", "ssvep": "ssvep"}

Content = dict[str, Any]
T = TypeVar("T")


def paradigm_name(content: Content) -> str:
    """Results name their kind of test only where their other keys do not tell it."""
    told = (name for key, name in RELEASED_FINDINGS.items() if content.get(key))
    return content.get("paradigm") or next(told, content["kind"])


def from_json(kind: type[T], content: Content) -> T:
    """The dataclass that gave `content`. A field of a later release gets its default."""
    hints = get_type_hints(kind)
    names = [field.name for field in fields(kind) if field.name in content]  # type: ignore[arg-type]
    return kind(**{name: typed(hints[name], content[name]) for name in names})


def typed(hint: Any, value: Any) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if value is None and NoneType in arguments:
        return None
    if hint == Floats:
        return np.array(value, float)
    if origin is UnionType or NoneType in arguments:
        return typed(arguments[0], value)
    if origin is tuple:
        return tuple(typed(arguments[0], item) for item in value)
    if origin is dict:
        key_of = int if arguments[0] is int else str
        return {key_of(key): typed(arguments[1], item) for key, item in value.items()}
    if isinstance(hint, type) and is_dataclass(hint):
        return from_json(hint, value)
    if hint in (int, float, bool, str) and not isinstance(
        value, str if hint is str else int | float
    ):
        raise TypeError(f"{value!r} is no {hint.__name__}")
    return value


def holds_signed(session: Path) -> bool:
    """Whether results.json holds figures that were signed."""
    try:
        return bool(json.loads((session / RESULTS).read_bytes())["review"]["signature"]["valid"])
    except (FileNotFoundError, *MALFORMED):
        return False


def keep_signed(session: Path) -> None:
    """To be called before results.json is replaced or removed."""
    if holds_signed(session):
        keep_numbered(session, RESULTS, REPORT)


def keep_numbered(session: Path, *names: str) -> None:
    """Copy the named files to `results.1.json`, `report.1.pdf`, or the next free number."""
    number = next(n for n in count(1) if not any(session.glob(f"re*.{n}.*")))
    paths = [session / name for name in names if (session / name).is_file()]

    def is_kept(path: Path) -> bool:
        last = _numbered(path, number - 1)
        return last.is_file() and filecmp.cmp(path, last, shallow=False)

    # They are kept already if the last try failed, as on Windows while the PDF is open.
    if not all(map(is_kept, paths)):
        for path in paths:
            shutil.copy2(path, _numbered(path, number))


def _numbered(path: Path, number: int) -> Path:
    return path.with_suffix(f".{number}{path.suffix}")
