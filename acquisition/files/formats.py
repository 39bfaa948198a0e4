"""The reader for each kind of file."""

from pathlib import Path

from acquisition.errors import AcquisitionError
from acquisition.files.acq import open_acq
from acquisition.files.delimited import open_delimited
from acquisition.files.edf import open_edf
from acquisition.files.matlab import open_mat
from acquisition.files.mne_raw import open_brainvision, open_eeglab, open_fif
from acquisition.files.xdf import open_xdf
from acquisition.recording import Recording

_READERS = {
    ".acq": open_acq,
    ".mat": open_mat,
    **dict.fromkeys((".xdf", ".xdfz", ".xdf.gz"), open_xdf),
    **dict.fromkeys((".edf", ".bdf"), open_edf),
    ".vhdr": open_brainvision,
    **dict.fromkeys((".fif", ".fif.gz"), open_fif),
    ".set": open_eeglab,
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat", ".asc", ".tab"), open_delimited),
}


def open_recording(path: Path) -> Recording:
    """Open a recording by the ending of its name. See docs/files.md for the formats."""
    path = Path(path)
    name = path.name.lower()
    reader = next((_READERS[ending] for ending in _READERS if name.endswith(ending)), None)
    try:
        if not path.is_file():
            cause = "is a folder, not a recording" if path.is_dir() else "does not exist"
            raise AcquisitionError(f"{path} {cause}. Check the path.")
        if path.stat().st_size == 0:
            raise AcquisitionError(f"{path} is empty. Copy or export it again.")
        if reader is None:
            raise AcquisitionError(
                f"{path} is not of a kind that can be read. "
                f"Export it as one of: {', '.join(_READERS)}."
            )
        return reader(path)
    except OSError as error:
        raise AcquisitionError(
            f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
        ) from error
    except MemoryError as error:
        raise AcquisitionError(
            f"{path} does not fit in memory. Export fewer channels or a shorter stretch."
        ) from error
