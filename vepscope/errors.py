"""The errors that a user can mend."""

import re
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from acquisition.errors import AcquisitionError
from acquisition.messages import Message, message_of
from blink.errors import BlinkError
from firmware.errors import FirmwareError
from realtime.errors import AnalysisError, VepscopeError
from stimulus.errors import StimulusError

USER_ERRORS = (
    VepscopeError,
    AcquisitionError,
    AnalysisError,
    BlinkError,
    FirmwareError,
    StimulusError,
)

_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]*)(?: (?:HZ|MS|LO HI(?! with)|X,Y,W,H|NAME)\b)?")
_ARGUMENTS = {
    "rate": "rate_hz",
    "band": "band_hz",
    "leave-out": "leave_out_runs",
    "plot": "plot()",
    "table": "path",
}
_P = ParamSpec("_P")
_T = TypeVar("_T")


def with_arguments(error: Exception) -> Exception:
    """The same error, naming Python's arguments where it named the command's flags."""
    if isinstance(error, USER_ERRORS) and (text := _reworded(message_of(error))) != str(error):
        return type(error)(text).with_traceback(error.__traceback__)
    return error


def naming_arguments(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """For what a program calls: its errors go through `with_arguments`."""

    @wraps(function)
    def wrapped(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        try:
            return function(*args, **kwargs)
        except USER_ERRORS as error:
            raise with_arguments(error) from None

    return wrapped


def _reworded(text: str) -> str:
    """Paths and names are left alone, and so is a command that is quoted in backticks."""
    if not isinstance(text, Message) and not _FLAG.fullmatch(text):
        return text
    pieces = getattr(text, "msgid", text).split("`")
    pieces[::2] = (
        _FLAG.sub(lambda m: f"`{_ARGUMENTS.get(m[1], m[1].replace('-', '_'))}`", piece)
        for piece in pieces[::2]
    )
    values = getattr(text, "values", {}).items()
    return Message(
        "`".join(pieces), **{k: _reworded(v) if isinstance(v, str) else v for k, v in values}
    )
