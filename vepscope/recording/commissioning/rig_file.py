"""Write rig files, keeping the user's own comments and order."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from acquisition.append_file import write_atomically
from acquisition.messages import Message
from vepscope.errors import VepscopeError
from vepscope.storage.rig import Rig
from vepscope.storage.settings_files import validate, with_full_paths
from vepscope.storage.typed_settings import as_spelt_by, plain_key, read_toml

Tables = Mapping[str, Any]  # A value is a table's keys, or a list of tables.


def check_new(path: Path) -> None:
    if path.exists():
        raise VepscopeError("{path} already exists. Edit it, or choose another --out.", path=path)


def write_new(path: Path, tables: Tables) -> None:
    check_new(path)
    update(path, tables)


def update(path: Path, tables: Tables) -> None:
    draft = Draft(path)
    draft.set(tables)
    draft.save()


class Draft:
    """A rig file, or a new one, with changes that are not saved yet."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        if path.exists():
            self._document = tomlkit.parse(read_toml(path))
            return
        self._document = tomlkit.document()
        self._document.add(
            tomlkit.comment("A vepscope rig file. docs/settings.md explains each key.")
        )
        self._document["format_version"] = 1

    @property
    def tables(self) -> dict[str, Any]:
        return dict(as_spelt_by(Rig, self._document.unwrap(), self.path))

    def set(self, tables: Tables) -> None:
        """Set the given keys. None removes its key or table, and a list replaces its tables."""
        for name, values in tables.items():
            kind = self.tables.get(name, {}).get("kind") if name == "amplifier" else None
            if not isinstance(values, Mapping) or values.get("kind", kind) != kind:
                _set(self._document, name, None)
            if values:
                _set(self._document, name, values)

    def rig(self) -> Rig:
        what = Message("The new content of {path}", path=self.path)
        return with_full_paths(validate(Rig, self.tables, what), self.path)

    def save(self) -> None:
        self.rig()
        write_atomically(self.path, tomlkit.dumps(self._document).encode())


def _set(table: Any, key: str, value: Any) -> None:
    key = next((typed for typed in table if plain_key(typed) == key), key)
    if value is None:
        table.pop(key, None)
    elif not isinstance(value, Mapping):
        table[key] = value
    elif key in table or any(each is not None for each in value.values()):
        for inner_key, each in value.items():
            _set(table.setdefault(key, tomlkit.table()), inner_key, each)
