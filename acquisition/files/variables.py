"""A recording from named variables, as MAT and NumPy files hold them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import assemble, rows_of
from acquisition.files.channels import biopac_channels, channel_from_label
from acquisition.files.time_column import SECONDS_PER_UNIT, read_time_column, time_unit
from acquisition.limits import check_signal
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Channel, Floats, Mark
from acquisition.units import normalise_unit

_RATE_NAMES = ("fs", "srate", "sfreq", "fsample", "samplerate", "samplingrate", "samplingfrequency")
_LABEL_NAMES = ("labels", "label", "chnames", "channels", "channelnames")
_UNIT_NAMES = ("units", "unit")


def from_variables(
    path: Path, variables: dict[str, Any], marks: Sequence[Mark] = (), notes: Sequence[str] = ()
) -> Recording:
    """The largest array is the signal. `marks` and `notes` are what the caller found itself."""
    warnings = list(notes)
    arrays = _signal_arrays(variables, path, warnings)
    check_signal(path, sum(array.shape[1] for array in arrays.values()))
    values = np.hstack(list(arrays.values()), dtype=float)
    by_key = {name.lower().replace("_", ""): value for name, value in variables.items()}

    # Labels and units describe the main array; other variables go by their own names.
    (main_name, main), *others = arrays.items()
    n_main = main.shape[1]
    labels = _texts(by_key, _LABEL_NAMES, n_main, warnings)
    units = _texts(by_key, _UNIT_NAMES, n_main, warnings)
    if "isi" in by_key and labels and units:
        channels = biopac_channels(labels, units)
    else:
        default = [main_name] if others and n_main == 1 else [""] * n_main
        channels = [channel_from_label(label) for label in labels or default]
        for index, unit in enumerate(units):
            if channels[index].kind != "trigger":
                channels[index] = replace(channels[index], unit=normalise_unit(unit))
    for name, array in others:
        channels += _named_channels(name, array.shape[1])

    sfreq_hz = _stated_rate(by_key, path)
    timing = read_time_column(channels, values, sfreq_hz, path)
    if timing is not None:
        channels[timing.column] = timing.channel
        sfreq_hz, marks = timing.sfreq_hz, [*marks, *timing.gaps]
        warnings += timing.warnings
    read = rows_of(values)
    recording = assemble(path, channels, sfreq_hz, len(values), read, marks, warnings=warnings)
    return replace(recording, start_s=timing.start_s, lost=timing.lost) if timing else recording


def _signal_arrays(variables: dict[str, Any], path: Path, warnings: list[str]) -> dict[str, Floats]:
    """The largest array and those as long as it, each as (n_samples, n_channels)."""
    numeric = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > 1
    }
    if not numeric:
        raise AcquisitionError(
            "{path} holds no signal. Save a samples × channels array in it.", path=path
        )
    main = max(numeric, key=lambda name: (numeric[name].size, _may_be_eeg(name)))
    if numeric[main].ndim > 2:
        raise AcquisitionError(
            "Variable {main} in {path} has {ndim} dimensions. Save the continuous recording as a "
            "samples × channels array.",
            main=main,
            path=path,
            ndim=numeric[main].ndim,
        )
    n_samples = max(numeric[main].shape)
    arrays = {}
    for name in dict.fromkeys([main, *sorted(numeric, key=str.lower)]):
        value = numeric[name]
        if value.ndim <= 2 and max(value.shape) == n_samples:
            arrays[name] = (value if len(value) == n_samples else value.T).reshape(n_samples, -1)
    if unused := [name for name in numeric if name not in arrays]:
        warnings.append(
            Message(
                "Variables of another length than {main} are left out: {names}.",
                main=main,
                names=", ".join(unused),
            )
        )
    return arrays


def _may_be_eeg(name: str) -> bool:
    channel = channel_from_label(name)
    return channel.kind in (None, "eeg") and time_unit(channel) is None


def _named_channels(name: str, n_channels: int) -> list[Channel]:
    if n_channels == 1:
        return [channel_from_label(name)]
    return [channel_from_label(f"{name} {number + 1}") for number in range(n_channels)]


def _texts(
    by_key: dict[str, Any], keys: tuple[str, ...], n_channels: int, warnings: list[str]
) -> list[str]:
    """One text per channel from a cell array or character matrix; empty if there is none."""
    key = next((key for key in keys if key in by_key), None)
    if key is None:
        return []
    value = by_key[key]
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        if n_channels == 1 or (keys == _UNIT_NAMES and len(normalise_unit(value) or "") < 3):
            return [value] * n_channels
    elif isinstance(value, list | np.ndarray):
        texts = [text.strip() if isinstance(text, str) else "" for text in value]
        if len(texts) == n_channels and any(texts):
            return texts
    warnings.append(
        Message("Variable {key} does not hold one text per channel, and is not used.", key=key)
    )
    return []


def _stated_rate(by_key: dict[str, Any], path: Path) -> float | None:
    scalars = {
        key: float(np.ravel(value)[0])
        for key, value in by_key.items()
        if isinstance(value, int | float | np.number | np.ndarray)
        and np.size(value) == 1
        and np.asarray(value).dtype.kind in "iuf"
    }
    rates_hz = {key: scalars[key] for key in _RATE_NAMES if key in scalars}
    # Without its unit, `isi` may as well be the interval between stimuli.
    unit_s = SECONDS_PER_UNIT.get(str(by_key.get("isiunits")).strip().lower())
    if unit_s and scalars.get("isi"):
        rates_hz["isi"] = float(f"{1 / (scalars['isi'] * unit_s):.10g}")
    if len(set(rates_hz.values())) > 1:
        raise AcquisitionError(
            "Variables {names} in {path} give different rates. Keep only one.",
            names=" and ".join(rates_hz),
            path=path,
        )
    return next(iter(rates_hz.values()), None)
