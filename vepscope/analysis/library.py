"""`vepscope.analyze`, for programs."""

import difflib
from collections.abc import Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from acquisition.recording import Recording
from vepscope.analysis import in_memory
from vepscope.analysis.api import analyze_pooled
from vepscope.analysis.options import Options
from vepscope.errors import VepscopeError, naming_arguments
from vepscope.paradigms.interface.findings import Analysis

_OTHER_NAMES = {
    "sfreq": "rate_hz",
    "fs": "rate_hz",
    "picks": "channels",
    "tmin": "start_s",
    "ch_names": "channel_names",
}


@naming_arguments
def analyze(
    path: Any,
    options: Options | None = None,
    *,
    events: Any = None,
    channel_names: Sequence[str] | None = None,
    start_s: float | None = None,
    pool: bool = False,
    **keywords: Any,
) -> Analysis:
    """Measure the response in a recording, in epochs or in an average. Nothing is written.

    Parameters
    ----------
    path
        A session's folder or a file; MNE's `Raw`, `Epochs`, `Evoked` or a list or dict of them; or
        an array. An array is channels × samples, or epochs × channels × samples, and needs
        `rate_hz` and `unit`. One that is shorter than two seconds and has no `events` is an
        average.
    options, keywords
        Any field of `Options`, such as `channels="Oz"` or `mains=50`. Keywords go first.
    events
        A file of events, or sample numbers from the first sample: a list, rows of (sample, code),
        or a dict of lists by name. MNE's three columns are read as MNE means them.
    channel_names, start_s
        Of an array: its rows, and the time of an epoch's or an average's first sample.
    pool
        `path` is a list of inputs, which give one result together.

    Examples
    --------
    >>> analysis = vepscope.analyze(raw, channels="Oz", mains=50)
    >>> analysis.results[0].main.latency_ms
    """
    inputs = list(path) if pool and isinstance(path, list | tuple) else [path]
    if events is not None and not isinstance(events, str | PathLike):
        events = in_memory.as_marks(events, getattr(path, "first_samp", 0))
    options = with_keywords(options, keywords if events is None else keywords | {"events": events})
    if not inputs or (len(inputs) > 1 and options.events is not None):
        raise VepscopeError("`pool` needs one input or more, each with its own events.")
    sources = [opened(each, options, channel_names, start_s) for each in inputs]
    analysis = analyze_pooled(sources, options)
    placed = in_memory.listed(inputs[0])[0]
    return replace(analysis, montage=placed.get_montage()) if in_memory.is_mne(placed) else analysis


def with_keywords(options: Options | None, keywords: dict[str, Any]) -> Options:
    if not isinstance(options, Options | None):
        raise TypeError("The second argument is an Options. Give the others by name.")
    known = [each.name for each in fields(Options)]
    for name in keywords.keys() - known:
        near = (
            [_OTHER_NAMES[name]]
            if name in _OTHER_NAMES
            else difflib.get_close_matches(name, known, 1, 0.5)
        )
        raise TypeError(f"There is no option {name!r}. Use {' or '.join(near or known)}.")
    return replace(options or Options(), **keywords)


def opened(
    source: Any,
    options: Options,
    channel_names: Sequence[str] | None = None,
    start_s: float | None = None,
) -> Path | Recording:
    is_path = isinstance(source, str | PathLike)
    if not (is_path or in_memory.is_mne(source)):
        return in_memory.of_array(source, options.rate_hz, channel_names, start_s)
    if channel_names is not None or start_s is not None:
        raise VepscopeError(
            "`channel_names` and `start_s` describe an array. Choose with `channels`."
        )
    return Path(source) if is_path else in_memory.of_mne(source)
