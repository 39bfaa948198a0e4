"""The reader for each kind of file."""

from importlib import import_module
from pathlib import Path

from acquisition.errors import AcquisitionError
from acquisition.recording import Recording

# Module and function, loaded only when a file of that kind is opened.
_READERS = {
    ".acq": ("acq", "open_acq"),
    ".mat": ("matlab", "open_mat"),
    ".npz": ("npz", "open_npz"),
    **dict.fromkeys((".xdf", ".xdfz", ".xdf.gz"), ("xdf", "open_xdf")),
    **dict.fromkeys((".edf", ".bdf"), ("edf", "open_edf")),
    ".vhdr": ("vhdr", "open_brainvision"),
    **dict.fromkeys((".fif", ".fif.gz"), ("mne_raw", "open_fif")),
    ".set": ("mne_raw", "open_eeglab"),
    **dict.fromkeys(
        (".csv", ".tsv", ".txt", ".dat", ".asc", ".tab"), ("delimited", "open_delimited")
    ),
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
        if name.endswith((".eeg", ".vmrk", ".fdt")):
            header = path.with_suffix(".set" if name.endswith(".fdt") else ".vhdr")
            raise AcquisitionError(f"{path} is only a part of a recording. Open {header.name}.")
        if reader is None:
            raise AcquisitionError(
                f"{path} is not of a kind that can be read. "
                f"Export it as one of: {', '.join(_READERS)}."
            )
        module, function = reader
        return getattr(import_module(f"acquisition.files.{module}"), function)(path)
    except OSError as error:
        raise AcquisitionError(
            f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
        ) from error
    except MemoryError as error:
        raise AcquisitionError(
            f"{path} does not fit in memory. Export fewer channels or a shorter stretch."
        ) from error
