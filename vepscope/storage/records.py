"""Small JSON files, each of which holds one record."""

import json
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import BaseModel, ConfigDict

from acquisition.append_file import write_atomically
from acquisition.messages import Message
from vepscope.errors import VepscopeError
from vepscope.storage.messages import messages_of, restored

Model = TypeVar("Model", bound=BaseModel)
DAMAGED = Message("{path} is damaged ({cause}). Restore it from a copy.")


class JsonFile(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, str_strip_whitespace=True, defer_build=True
    )

    format_version: Literal[1] = 1


def read_record(model: type[Model], path: Path, damaged: str = DAMAGED, **values: object) -> Model:
    """`damaged` is what to say of a file that is no JSON. It gets `path`, `cause` and `values`."""
    from vepscope.storage.settings_files import validate

    try:
        content = restored(json.loads(path.read_bytes()))
    except (ValueError, RecursionError) as error:
        raise VepscopeError(damaged, path=path, cause=error, **values) from None
    return validate(model, content, path)


def write_record(path: Path, record: BaseModel) -> None:
    content = json.loads(record.model_dump_json()) | messages_of(record.model_dump())
    write_atomically(path, f"{json.dumps(content, indent=2, ensure_ascii=False)}\n".encode())


Record = JsonFile  # Its released name.
