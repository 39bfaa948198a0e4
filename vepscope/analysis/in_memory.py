"""Arrays, MNE's objects and lists of events, as the pipeline takes them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.files.assembly import assemble, event_label, rows_of
from acquisition.files.channels import kind_from_name
from acquisition.files.epochs import LONGEST_AVERAGE_S, from_epochs
from acquisition.files.mne_raw import from_mne
from acquisition.recording import Epochs, Recording
from acquisition.types import Channel, Floats, Mark
from vepscope.errors import VepscopeError

ARRAY = Path("<array>")


def is_mne(source: Any) -> bool:
    """Told without importing MNE, which is slow to load."""
    first = next(iter(listed(source)), None)
    return hasattr(first, "info") and hasattr(first, "ch_names")


def listed(source: Any) -> list[Any]:
    if isinstance(source, Mapping):
        return list(source.values())
    return list(source) if isinstance(source, list | tuple) else [source]


def of_mne(source: Any) -> Recording:
    sources = listed(source)
    try:
        if all(hasattr(each, "nave") for each in sources):
            if isinstance(source, Mapping):
                sources = [each.copy() for each in sources]
                for name, each in zip(source, sources, strict=True):
                    each.comment = str(name)
            return from_mne(sources, Path("<Evoked>"))
        (only,) = sources
        return from_mne(only, Path("<Raw>" if hasattr(only, "first_samp") else "<Epochs>"))
    except ValueError as error:
        raise VepscopeError(
            "Give one Raw, one Epochs, or Evoked that are alike ({cause}). `pool=True` joins "
            "several.",
            cause=error,
        ) from None


def of_array(
    data: Any, rate_hz: float | None, channel_names: Sequence[str] | None, start_s: float | None
) -> Recording:
    """Of (n_channels, n_samples), or of epochs as (n_epochs, n_channels, n_times)."""
    if rate_hz is None:
        raise VepscopeError("An array does not say its sampling rate. Give it with `rate_hz`.")
    values = as_samples(data, None if channel_names is None else len(as_names(channel_names)))
    channels = channels_named(
        [str(n + 1) for n in range(values.shape[-2])] if channel_names is None else channel_names
    )
    if values.ndim == 2:
        if (
            channel_names is None
            and len(values) > 1
            and values.shape[1] <= LONGEST_AVERAGE_S * rate_hz
        ):
            raise VepscopeError(
                "The rows of so short an array may be channels or sweeps. Name channels with "
                "`channel_names`; give sweeps as `data[:, None]`."
            )
        recording = assemble(ARRAY, channels, rate_hz, values.shape[1], rows_of(values.T))
        return replace(recording, start_s=start_s)
    if start_s is None:
        raise VepscopeError("Give `start_s`, the time of each epoch's first sample, such as -0.1.")
    epochs = Epochs(values.shape[2], start_s, ("1",) * len(values))
    return from_epochs(ARRAY, channels, rate_hz, values, epochs)


def as_samples(data: Any, n_channels: int | None, most_axes: int = 3) -> Floats:
    """With channels on the last axis but one. One channel may come as (n_samples,)."""
    try:
        values = np.atleast_2d(np.ma.filled(np.ma.asarray(data, float), np.nan))
    except (TypeError, ValueError):
        raise VepscopeError(
            "A {type} cannot be analysed. Give a path, an array of numbers, or MNE's Raw, Epochs "
            "or Evoked.",
            type=type(data).__name__,
        ) from None
    n_rows, n_columns = values.shape[-2:]
    if values.ndim > most_axes or (n_rows != n_channels if n_channels else n_rows > n_columns):
        raise VepscopeError(
            "The array's shape is {shape}. It must be channels × samples, with a row for each of "
            "`channel_names`; transpose it if need be.",
            shape=str(values.shape),
        )
    return values


def as_names(names: Sequence[str]) -> list[str]:
    return [str(name).strip() for name in (names.split(",") if isinstance(names, str) else names)]


def channels_named(names: Sequence[str]) -> list[Channel]:
    return [Channel(name, None, kind_from_name(name)) for name in as_names(names)]


def as_marks(events: Any, first_sample: int = 0) -> tuple[Mark, ...]:
    """From sample numbers, rows of (sample, code), a mapping of names to samples, or MNE's events.

    Only MNE's three columns count from the amplifier's start, `first_sample` samples earlier.
    """
    if isinstance(events, Mapping):
        return tuple(replace(m, label=str(name)) for name in events for m in as_marks(events[name]))
    if isinstance(events, tuple) and len(events) == 2 and isinstance(events[1], Mapping):
        names = {event_label(code): event_label(name) for name, code in events[1].items()}
        marks = as_marks(events[0], first_sample)  # As `mne.events_from_annotations` gives them.
        return tuple(replace(mark, label=names.get(mark.label, mark.label)) for mark in marks)
    try:
        table = np.asarray(events, object)
        table = table.reshape(-1, 1) if table.ndim < 2 else table
        samples = table[:, 0].astype(float) - (first_sample if table.shape[1] == 3 else 0)
        is_valid = table.ndim == 2 and table.shape[1] <= 3 and np.all(samples % 1 == 0)
    except (TypeError, ValueError, IndexError):
        is_valid = False
    if not is_valid:
        raise VepscopeError(
            "`events` must be whole sample numbers, not seconds: a list of them, rows of (sample, "
            "code), a dict of such lists by name, or MNE's events."
        )
    if table.shape[1] == 1 and len(samples) > 4 * len(set(samples)):
        raise VepscopeError(
            "`events` repeats a few values, as a trigger line does. Give the sample numbers of the "
            "stimuli, or add the line to the array and name it with `trigger`."
        )
    codes = table[:, -1] if table.shape[1] > 1 else np.ones(len(table), int)
    return tuple(
        Mark("stimulus", int(n), event_label(c)) for n, c in zip(samples, codes, strict=True)
    )
