"""BIDS-EEG. mne-bids lays a session out in a draft, which is then moved into the dataset."""

import csv
import json
import warnings
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path
from typing import Any

import mne
import mne_bids
import numpy as np
from filelock import FileLock

from acquisition.append_file import replace_patiently, write_atomically
from acquisition.text import read_text
from acquisition.types import MICROVOLTS_PER_UNIT
from vepscope.clinic.export.destination import new_file, refuse_existing
from vepscope.clinic.export.source import Source
from vepscope.clinic.export.spreadsheet import Row, cell, columns_of
from vepscope.errors import VepscopeError
from vepscope.storage.folder import FiledInfo
from vepscope.storage.private import private_folder, scratch_folder
from vepscope.version import __version__

_DESCRIPTION = "dataset_description.json"
_TYPES = {"eeg": "eeg", "trigger": "stim", "other": "misc", None: "misc"}
_README = """\
Visual evoked potentials, recorded and exported with vepscope.

vepscope has not filtered the EEG. What filters the amplifier had is not recorded. A stimulus's
onset in events.tsv is its corrected time zero: take no further delay off. Each recording's JSON
file says under "vepscope" whether that delay was calibrated, whether the patient was simulated,
and what was shown. The measurements are in derivatives/vepscope. They are no diagnosis.
"""
_EVENT_COLUMNS = {
    "trial_type": "EYE/CONDITION for a stimulus, rest, or BAD_ and why a stretch is not to be used",
    "value": "The stimulus's code in the marker file",
    "sample": "The sample nearest to the onset, from 0",
    "trigger_sample": "The sample, from 0, at which the stimulus's trigger was recorded",
    "block": "The number of the stimulus's run within the session",
    "step": "A step's place in its run's sequence, from 1",
    "sectors": "The sectors that a step stimulated, with spaces between",
}
_PATIENT_COLUMNS = {
    "age": {"Description": "Age at the first exported visit; 89 for any older", "Units": "year"},
    "sex": {"Description": "Sex", "Levels": {"F": "female", "M": "male", "O": "other"}},
}


def write_bids(source: Source, root: Path) -> list[Path]:
    """Add the session to the dataset at `root`, which is made if there is none."""
    if root.is_dir() and not (root / _DESCRIPTION).is_file() and any(root.glob("[!.]*")):
        raise VepscopeError(
            "{root} holds other files, and is no BIDS dataset. Choose a dataset, or a new folder.",
            root=root,
        )
    with scratch_folder(private_folder(root)) as draft:
        where = _write_draft(source, draft)
        scans = where.directory.parent.relative_to(draft)
        scans /= f"sub-{where.subject}_ses-{where.session}_scans.tsv"
        results = Path("derivatives", "vepscope", where.directory.relative_to(draft))
        stem = where.basename.removesuffix("_eeg.vhdr").removesuffix("_eeg")
        (draft / results).mkdir(parents=True)
        for name, rows in source.tables.items():
            _write_tsv(draft / results / f"{stem}_{name.replace('-', '')}.tsv", rows)
        moves = {
            file: root / file.relative_to(draft)
            for file in sorted([*where.directory.iterdir(), *(draft / results).iterdir()])
        }
        with FileLock(root / ".lock"):
            for target in moves.values():
                refuse_existing(target)
            _describe_dataset(root, draft)
            for file, target in moves.items():
                target.parent.mkdir(parents=True, exist_ok=True)
                file.chmod(0o600)
                replace_patiently(file, target)
            _add_row(root / scans, _read_tsv(draft / scans)[0], "filename")
            patient = source.patient
            row = {"age": patient.age_years, "sex": patient.sex and patient.sex[0].upper()}
            who = {"participant_id": f"sub-{where.subject}"}
            _add_row(root / "participants.tsv", who | row, "participant_id")
    return list(moves.values())


def _write_draft(source: Source, draft: Path) -> mne_bids.BIDSPath:
    where = mne_bids.BIDSPath(
        root=draft,
        subject=source.subject,
        session=source.day,
        task=source.task,
        acquisition=source.take,
        datatype="eeg",
    )
    stimuli = [event for event in source.events if event.trigger_sample is not None]
    codes = {name: n for n, name in enumerate(dict.fromkeys(it.name for it in stimuli), start=1)}
    markers = [(round(it.onset_s * source.sfreq_hz), 0, codes[it.name]) for it in stimuli]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")  # Triggers.
        where = mne_bids.write_raw_bids(
            _raw(source),
            where,
            events=np.array(markers) if markers else None,
            event_id=codes or None,
            format="BrainVision",
            allow_preload=True,
            readme=False,
            verbose="error",
        )
    # mne-bids would round each onset to a sample, and drop the runs and steps.
    rows = [
        {
            "onset": round(event.onset_s, 6),
            "duration": round(event.duration_s, 6),
            "trial_type": event.name,
            "value": codes.get(event.name),
            "sample": round(event.onset_s * source.sfreq_hz),
            "trigger_sample": event.trigger_sample,
            "block": event.run,
            "step": event.step,
            "sectors": event.sectors,
        }
        for event in source.events
    ]
    if rows:
        events = where.copy().update(suffix="events", extension=".tsv")
        _write_tsv(events.fpath, rows)
        columns = {name: {"Description": text} for name, text in _EVENT_COLUMNS.items()}
        _write_json(events.fpath.with_suffix(".json"), columns)
    # mne-bids would give each channel a band from 0 Hz to half the rate, whatever the amplifier's.
    channels = where.copy().update(suffix="channels", extension=".tsv").fpath
    band = {"low_cutoff": None, "high_cutoff": None}
    _write_tsv(channels, [{**row, **band} for row in _read_tsv(channels)])
    sidecar = where.fpath.with_suffix(".json")
    _write_json(sidecar, json.loads(read_text(sidecar)) | _sidecar(source))
    return where


def _raw(source: Source) -> mne.io.RawArray:
    channels = source.channels
    names = [cell(channel.name) or f"channel {n}" for n, channel in enumerate(channels, start=1)]
    info = mne.create_info(names, source.sfreq_hz, [_TYPES[it.kind] for it in channels], "error")
    info["line_freq"] = source.mains_hz
    for described, channel in zip(info["chs"], channels, strict=True):
        units = mne.io.constants.FIFF
        described["unit"] = units.FIFF_UNIT_V if channel.unit else units.FIFF_UNIT_NONE
    to_volts = [MICROVOLTS_PER_UNIT[it.unit] / 1e6 if it.unit else 1.0 for it in channels]
    raw = mne.io.RawArray((source.samples * to_volts).T, info, verbose="error")
    return raw.set_meas_date(source.started and source.started.astimezone(UTC))


def _sidecar(source: Source) -> dict[str, Any]:
    info, patient = source.info, source.patient
    known = {"seed", "refresh_hz", "rate_hz", "protocol", "reading"}
    if isinstance(info, FiledInfo) and info.sectors_shown:
        known.remove("protocol")  # It was only assumed.
    described = {
        "Manufacturer": info.rig.amplifier.manufacturer if info.rig else "n/a",
        "HardwareFilters": "n/a",
        "SoftwareVersions": f"vepscope {info.software_version}",
        "vepscope": {
            "simulated": source.simulated,
            **vars(source.timing),
            **info.model_dump(mode="json", include=known),
            "screen": info.rig and info.rig.screen.model_dump(mode="json"),
            **patient.model_dump(include={"age_years", "acuity_right", "acuity_left"}),
            "impedances_kohm": source.visit.impedances_kohm,
        },
    }
    laboratory = source.visit.laboratory
    return described | ({"InstitutionName": laboratory} if laboratory else {})


def _describe_dataset(root: Path, draft: Path) -> None:
    """Whatever a user has written in these files stays."""
    version = json.loads(read_text(draft / _DESCRIPTION))["BIDSVersion"]
    common = {"BIDSVersion": version, "GeneratedBy": [{"Name": "vepscope", "Version": __version__}]}
    files: dict[Path, dict[str, Any]] = {
        root / _DESCRIPTION: {"Name": "Visual evoked potentials", "DatasetType": "raw", **common},
        root / "derivatives" / "vepscope" / _DESCRIPTION: {
            "Name": "Measurements by vepscope",
            "DatasetType": "derivative",
            **common,
        },
        root / "participants.json": _PATIENT_COLUMNS,
    }
    for path, content in files.items():
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            _write_json(path, content)
    if not any(root.glob("README*")):
        write_atomically(root / "README", _README.encode())


def _add_row(path: Path, row: Row, key: str) -> None:
    """What the table already says of this key stays, and so do its other columns."""
    rows = _read_tsv(path) if path.exists() else []
    known = next((old for old in rows if old.get(key) == row[key]), None)
    if known is None:
        rows.append(known := {})
    known |= {name: cell(value) for name, value in row.items() if known.get(name, "n/a") == "n/a"}
    columns = columns_of(rows)
    with new_file(path, replace=True) as draft:
        _write_lines(draft, [columns, *([old.get(name, "") for name in columns] for old in rows)])


def _read_tsv(path: Path) -> list[dict[str, str]]:
    rows = csv.DictReader(read_text(path).split("\n"), delimiter="\t", quoting=csv.QUOTE_NONE)
    return [{name: text for name, text in row.items() if name and text} for row in rows]


def _write_tsv(path: Path, rows: Sequence[Row]) -> None:
    columns = columns_of(rows)
    _write_lines(path, [columns, *([cell(row.get(name)) for name in columns] for row in rows)])


def _write_lines(path: Path, lines: Sequence[Sequence[str]]) -> None:
    text = "".join("\t".join(text or "n/a" for text in line) + "\n" for line in lines)
    path.write_bytes(text.encode(errors="replace"))


def _write_json(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, f"{json.dumps(content, indent=2, ensure_ascii=False)}\n".encode())
