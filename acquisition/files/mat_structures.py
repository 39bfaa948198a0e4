"""The MATLAB structures of FieldTrip, LabChart and epoched EEGLAB sets."""

from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import assemble, event_label, gap_before, rows_of
from acquisition.files.channels import kind_from_name
from acquisition.files.epochs import LONGEST_AVERAGE_S, from_epochs
from acquisition.files.mixed_rates import at_fastest_rate
from acquisition.limits import check_signal, check_size
from acquisition.messages import Message
from acquisition.recording import Epochs, Recording
from acquisition.types import Channel, Floats, Mark
from acquisition.units import normalise_unit

Variables = dict[str, Any]


def known_structure(path: Path, variables: Variables) -> Recording | None:
    if {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys():
        return _labchart(path, variables)
    found = {
        name: value
        for name, value in {"": variables, **variables}.items()
        if isinstance(value, dict)
        and {"label", "time"} <= value.keys()
        and {"trial", "avg"} & value.keys()
    }
    if len(found) > 1:
        raise AcquisitionError(
            "{path} holds several FieldTrip structures: {names}. Save each in a file of its own.",
            path=path,
            names=", ".join(sorted(found)),
        )
    return _fieldtrip(path, *found.values()) if found else None


def _texts(value: Any) -> list[str]:
    return [str(each).strip() for each in ([value] if isinstance(value, str) else np.ravel(value))]


def _fieldtrip(path: Path, data: Variables) -> Recording:
    names = _texts(data["label"])
    header = data["hdr"] if isinstance(data.get("hdr"), dict) else {}
    units = dict(
        zip(_texts(header.get("label", [])), _texts(header.get("chanunit", [])), strict=False)
    )
    channels = [
        Channel(name, normalise_unit(units.get(name)), kind_from_name(name)) for name in names
    ]
    values, times_s = data["trial" if "trial" in data else "avg"], data["time"]
    if not isinstance(times_s, list):  # One time axis: a single trial, or a time-locked structure.
        values = list(np.reshape(values, (-1, len(names), len(times_s))))
        times_s = [times_s] * len(values)
    values = [
        np.reshape(each, (len(names), len(t))) for each, t in zip(values, times_s, strict=True)
    ]
    sfreq_hz = float(data.get("fsample") or f"{(len(times_s[0]) - 1) / np.ptp(times_s[0]):.8g}")
    if len(values) == 1 and np.ptp(times_s[0]) > LONGEST_AVERAGE_S and "avg" not in data:
        return assemble(path, channels, sfreq_hz, len(times_s[0]), rows_of(values[0].T))
    # Trials of different lengths are cut to the time that they all hold.
    start_s = max(float(t[0]) for t in times_s)
    cut = [v[:, round((start_s - t[0]) * sfreq_hz) :] for v, t in zip(values, times_s, strict=True)]
    n_times = min(each.shape[1] for each in cut)
    info = np.reshape(data.get("trialinfo", np.ones(len(cut))), (len(cut), -1))
    note = Message("The first column of trialinfo is taken as the condition.")
    warnings = [note] if info.shape[1] > 1 else []
    n_averaged = (int(np.min(data.get("dof", 0))),) if len(cut) == 1 else None
    epochs = Epochs(n_times, start_s, tuple(map(event_label, info[:, 0])), n_averaged)
    stacked = np.array([each[:, :n_times] for each in cut])
    return from_epochs(path, channels, sfreq_hz, stacked, epochs, warnings)


def epoched_set(path: Path, variables: Variables) -> Recording | None:
    """None for a continuous set. An epoch is named by its event at time zero alone."""
    eeg = variables.get("EEG", variables)
    n_channels, n_times, n_epochs = (int(eeg[key]) for key in ("nbchan", "pnts", "trials"))
    sfreq_hz, start_s = float(eeg["srate"]), float(eeg["xmin"])
    if n_epochs < 2 and not (start_s < 0 and n_times / sfreq_hz <= LONGEST_AVERAGE_S):
        return None
    check_signal(path, n_channels, sfreq_hz, n_times * n_epochs)
    if isinstance(values := eeg["data"], str):
        beside = {file.name.lower(): file for file in path.parent.iterdir()}
        source = beside.get(values.lower()) or beside[f"{path.stem.lower()}.fdt"]
        check_size(source)
        values = np.fromfile(source, "<f4").reshape(n_epochs, n_times, n_channels).T
    values = np.reshape(values, (n_channels, n_times, n_epochs)).transpose(2, 0, 1)
    labels = ["1"] * n_epochs
    events = eeg["event"] if isinstance(eeg.get("event"), dict) else {"type": [], "latency": []}
    kinds = events["type"] if isinstance(events["type"], list) else [events["type"]]
    for kind, latency in reversed(list(zip(kinds, np.ravel(events["latency"]), strict=True))):
        index, sample = divmod(float(latency) - 1 + 0.5, n_times)
        if abs(sample - 0.5 + start_s * sfreq_hz) <= 1.01 and 0 <= index < n_epochs:
            labels[int(index)] = event_label(kind)
    places = eeg.get("chanlocs")
    names = _texts(places["labels"]) if isinstance(places, dict) else [""] * n_channels
    channels = [Channel(name, "uV", kind_from_name(name) or "eeg") for name in names]
    epochs = Epochs(n_times, start_s, tuple(labels), (0,) if n_epochs == 1 else None)
    return from_epochs(path, channels, sfreq_hz, values, epochs)


def _labchart(path: Path, variables: Variables) -> Recording:
    """Each channel of each block is a stretch of one vector. Blocks are apart in time."""
    names = _texts(variables["titles"])

    def table(key: str, default: float = 0.0) -> Floats:
        given = variables.get(key, np.full(np.shape(variables["datastart"]), default))
        return np.reshape(given, (len(names), -1))

    starts, ends, rates_hz = table("datastart"), table("dataend"), table("samplerate")
    scales, offsets = table("scaleunits", 1), table("scaleoffset")
    rows = np.flatnonzero((starts > 0).all(axis=1))
    spelt, unit_at = _texts(variables.get("unittext", [])), table("unittextmap").astype(int)
    if np.ptp(rates_hz[rows], axis=1).any() or np.ptp(unit_at[rows], axis=1).any():
        raise AcquisitionError(
            "The blocks of {path} differ in rate or unit. Export one block at a time.", path=path
        )
    columns = [
        np.concatenate(
            [
                (variables["data"][int(start) - 1 : int(end)] + offset) * scale
                for start, end, offset, scale in zip(
                    starts[row], ends[row], offsets[row], scales[row], strict=True
                )
            ]
        )
        for row in rows
    ]
    channels = [
        Channel(
            names[row],
            normalise_unit(spelt[unit_at[row, 0] - 1]) if unit_at[row, 0] > 0 else None,
            kind_from_name(names[row]),
        )
        for row in rows
    ]
    fastest = rows[np.argmax(rates_hz[rows, 0])]
    sfreq_hz = float(rates_hz[fastest, 0])
    firsts = np.cumsum([0, *(ends[fastest] - starts[fastest] + 1)]).astype(int)
    marks = [gap_before(first) for first in firsts[1:-1]]
    texts = _texts(variables.get("comtext", []))
    ticks_hz = np.ravel(variables.get("tickrate", sfreq_hz))
    for _, block, tick, _, text in np.reshape(variables.get("com", []), (-1, 5)).astype(int):
        tick_hz = ticks_hz[min(block, len(ticks_hz)) - 1]
        sample = firsts[block - 1] + round(tick * sfreq_hz / tick_hz)
        marks.append(Mark("stimulus", int(sample), event_label(texts[text - 1])))
    read = at_fastest_rate(channels, columns, (sfreq_hz / rates_hz[rows, 0]).tolist())
    return assemble(path, channels, sfreq_hz, int(firsts[-1]), read, marks)
