"""Small JSON files, each of which holds one record."""

import json
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import BaseModel, ConfigDict

from acquisition.append_file import write_atomically
from vepscope.errors import VepscopeError

Model = TypeVar("Model", bound=BaseModel)


class JsonFile(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, str_strip_whitespace=True, defer_build=True
    )

    format_version: Literal[1] = 1


def read_record(model: type[Model], path: Path) -> Model:
    from vepscope.storage.settings_files import validate

    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise VepscopeError(
            "{path} is damaged ({cause}). Restore it from a copy.", path=path, cause=error
        ) from None
    return validate(model, content, path)


def write_record(path: Path, record: BaseModel) -> None:
    write_atomically(path, f"{record.model_dump_json(indent=2)}\n".encode())


Record = JsonFile  # Its released name.
