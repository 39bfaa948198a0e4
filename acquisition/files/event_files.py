"""Events kept in a file of their own: a BIDS table or an MNE event file."""

import math
import re
from pathlib import Path

from acquisition.errors import AcquisitionError
from acquisition.files.assembly import event_label
from acquisition.files.cells import Dialect, find_decimal, find_separator, is_comment
from acquisition.files.library import fenced
from acquisition.recording import Recording
from acquisition.text import read_text
from acquisition.types import Mark

FIF_ENDINGS = (".fif", ".fif.gz")
_LABEL_COLUMNS = ("trial_type", "trial type", "value")
_ONSET_HEADING = re.compile(r'(^|[\t;,| ])"?onset"?\s*($|[\t;,| ])', re.IGNORECASE)


def read_events(path: Path, recording: Recording, sfreq_hz: float) -> list[Mark]:
    """The stimulus marks that `--events` names, in order of sample.

    Some may lie outside the recording, as after a recording that was cut short. If most do, the
    two files do not belong together, and that is an error.
    """
    path = Path(path)
    if not path.is_file():
        raise AcquisitionError(f"{path} does not exist. Check the path given to --events.")
    if path.name.lower().endswith(FIF_ENDINGS):
        marks = read_fif_events(path, _first_sample(recording.path))
    else:
        marks = _read_table(path, sfreq_hz)
    if not marks:
        raise AcquisitionError(f"{path} lists no events. Check the file given to --events.")
    n_outside = sum(not 0 <= mark.sample < recording.n_samples for mark in marks)
    if n_outside > len(marks) / 2:
        raise AcquisitionError(
            f"{n_outside} of the {len(marks)} events in {path} lie outside the recording, which "
            f"lasts {recording.n_samples / sfreq_hz:g} s. Check --events and --rate; onsets are "
            "seconds from the first sample."
        )
    return sorted(marks, key=lambda mark: mark.sample)


def read_fif_events(path: Path, first_sample: int) -> list[Mark]:
    """MNE counts events from when the amplifier started, `first_sample` before the data."""
    import mne

    with fenced(path, "an MNE event file", "mne"):
        events = mne.read_events(path, verbose="warning")
    return [Mark("stimulus", int(s) - first_sample, str(code)) for s, _, code in events if code]


def _first_sample(path: Path) -> int:
    if not path.name.lower().endswith(FIF_ENDINGS):
        return 0
    import mne

    with fenced(path, "FIF", "mne"):
        return int(mne.io.read_raw_fif(path, verbose="warning").first_samp)


def _read_table(path: Path, sfreq_hz: float) -> list[Mark]:
    lines = read_text(path).split("\n")
    top, separator, names = _find_heading(lines, path)
    rows = {
        number: cells
        for number, line in enumerate(lines[top + 1 :], top + 2)
        if not is_comment(line) and any(cells := Dialect(separator).split(line))
    }
    onset_column = names.index("onset")
    label_columns = [names.index(name) for name in _LABEL_COLUMNS if name in names]
    for number, cells in rows.items():
        if any(cells[len(names) :]) or len(cells) <= max(onset_column, *label_columns[:1], 0):
            raise AcquisitionError(
                f"Line {number} of {path} has {len(cells)} cell(s) under {len(names)} headings. "
                "Mend the line; a number with a decimal comma needs tabs or semicolons around it."
            )
    # Where it could be either, a comma is the decimal mark: onsets are not whole seconds.
    decimal = find_decimal([cells[onset_column] for cells in rows.values()], separator) or ","
    marks = []
    for number, cells in rows.items():
        onset_s = Dialect(separator, decimal).number(cells[onset_column])
        if onset_s is None or not math.isfinite(onset_s * sfreq_hz):
            raise AcquisitionError(
                f"Line {number} of {path} has {cells[onset_column]!r} as its onset. Give a "
                "number of seconds, or delete the line."
            )
        labels = [cells[column] for column in label_columns if column < len(cells)]
        label = next((text for text in labels if text.lower() not in ("", "n/a")), "n/a")
        marks.append(
            Mark("stimulus", round(onset_s * sfreq_hz), event_label(label) if labels else "1")
        )
    return marks


def _find_heading(lines: list[str], path: Path) -> tuple[int, str | None, list[str]]:
    """The index of the heading line, its separator and its column names."""
    for index, line in enumerate(lines):
        if _ONSET_HEADING.search(line) and not is_comment(line):
            separator = find_separator([line])
            names = [name.lower() for name in Dialect(separator).split(line)]
            # A title may mention onsets too.
            if "onset" in names and (separator or {"duration", *_LABEL_COLUMNS} & set(names)):
                return index, separator, names
    raise AcquisitionError(
        f"{path} has no column named onset. --events takes a table with the columns onset "
        "(seconds) and trial_type, or an MNE -eve.fif file."
    )
