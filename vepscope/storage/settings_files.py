"""Read rig and protocol files, and say plainly what is wrong with them."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from acquisition.messages import Message, joined, message_of
from realtime.estimators import estimator_named
from stimulus.protocol import Protocol, builtin_protocols
from vepscope.errors import VepscopeError
from vepscope.storage.rig import Rig
from vepscope.storage.typed_settings import as_spelt_by, known_keys, read_toml

_MAX_FAULTS = 20
_PYDANTIC_FAULTS = {
    "greater_than": Message("should be greater than {gt:g}"),
    "greater_than_equal": Message("should be greater than or equal to {ge:g}"),
    "less_than": Message("should be less than {lt:g}"),
    "less_than_equal": Message("should be less than or equal to {le:g}"),
    "literal_error": Message("should be {expected}"),
    "finite_number": Message("should be a finite number"),
    **dict.fromkeys(["float_type", "float_parsing"], Message("should be a valid number")),
    **dict.fromkeys(["int_type", "int_parsing"], Message("should be a valid integer")),
    **dict.fromkeys(["bool_type", "bool_parsing"], Message("should be true or false")),
    "string_type": Message("should be text, in quotes"),
}

Model = TypeVar("Model", bound=BaseModel)


def load_rig(path: str | Path) -> Rig:
    if not Path(path).is_file():
        raise VepscopeError("There is no rig file {path}. `vepscope setup` writes one.", path=path)
    return with_full_paths(_load(Rig, Path(path)), path)


def with_full_paths(rig: Rig, path: str | Path) -> Rig:
    """A path in a rig file is meant from that file's folder, wherever the command is run."""
    home = Path(path).resolve().parent
    for name, table in (("amplifier", rig.amplifier), ("camera", rig.camera)):
        if table is not None:
            paths = {key: home / value for key, value in table if isinstance(value, Path)}
            rig = rig.model_copy(update={name: table.model_copy(update=paths)})
    return rig


def load_protocol(name_or_path: str | Path) -> Protocol:
    protocol = _load(Protocol, protocol_path(name_or_path))
    if protocol.analysis.method:
        estimator_named(protocol.analysis.method)
    return protocol


def protocol_path(name_or_path: str | Path) -> Path:
    builtin = builtin_protocols()
    path = builtin.get(str(name_or_path).lower(), Path(name_or_path))
    if not path.is_file():
        raise VepscopeError(
            "There is no protocol {name_or_path!r}. Give the path of a TOML file, or one of: "
            "{names}.",
            name_or_path=str(name_or_path),
            names=", ".join(builtin),
        )
    return path


def validate(model: type[Model], content: Any, origin: str | Path) -> Model:
    """`model` from parsed `content`; an error names `origin` and each key at fault."""
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > 1:
        raise VepscopeError(
            "{origin} has format version {version}, which is newer than this vepscope reads. "
            "Update vepscope.",
            origin=origin,
            version=version,
        )
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = joined(
            "\n  ", [_explain(model, fault, content) for fault in error.errors()[:_MAX_FAULTS]]
        )
        raise VepscopeError(
            "{origin} needs correcting:\n  {faults}", origin=origin, faults=faults
        ) from None


def _load(model: type[Model], path: Path) -> Model:
    return validate(model, as_spelt_by(model, tomllib.loads(read_toml(path)), path), path)


def _explain(model: type[BaseModel], fault: Mapping[str, Any], content: Any) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if model is Protocol and key.startswith("table."):  # As the file has it.
        key = key.replace("table", content["kind"], 1)
    if fault["type"] == "missing":
        return Message("{key} is missing; add it", key=key)
    if fault["type"] == "extra_forbidden":
        near = difflib.get_close_matches(str(fault["loc"][-1]).lower(), known_keys(model), n=1)
        misplaced = near == [fault["loc"][-1]]
        hint = (
            Message("did you mean {near}?", near=near[0])
            if near and not misplaced
            else Message("remove or move it")
        )
        return Message("{key} is not a setting here; {hint}", key=key, hint=hint)
    context = fault.get("ctx", {})
    if "error" in context:
        message = message_of(context["error"])
    elif fault["type"] in _PYDANTIC_FAULTS:
        message = Message(_PYDANTIC_FAULTS[fault["type"]], **context)
    else:
        message = fault["msg"].removeprefix("Input ")
    if not isinstance(fault["input"], dict):
        message += Message(" (it is {value})", value=repr(fault["input"])[:80])
    return joined(": ", [key, message]) if key else message
