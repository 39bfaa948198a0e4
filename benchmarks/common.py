"""What the benchmarks share."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.settings_files import load_protocol

SFREQ_HZ = 2000


def data_folder() -> Path:
    folder = Path(os.environ.get("VEPSCOPE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        raise SystemExit(f"Skipped: there are no recordings in {folder}. Set VEPSCOPE_DATA.")
    return folder


def spread_ms(durations_s: Sequence[float]) -> str:
    median, p99, worst = np.percentile(durations_s, [50, 99, 100]) * 1000
    return f"median {median:.3f} ms, 99th percentile {p99:.3f} ms, worst {worst:.3f} ms"


@contextmanager
def long_session() -> Iterator[Path]:
    """22 minutes of reversals at 2 a second with no rests: 4 EEG channels at 2 kHz."""
    protocol = load_protocol("reversal").short_visit(328).model_copy(update={"runs": 2})
    with TemporaryDirectory() as scratch:
        simulate(Path(scratch, "session"), virtual_rig(SFREQ_HZ), protocol, Patient(), seed=0)
        yield Path(scratch, "session")
