"""`analyze --overlap` on many conditions of 120 s, each as a whole process, beside 2 conditions."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import fftconvolve

from vepscope.paradigms.defaults.virtual_patient.patient import Patient, Response

_SFREQ_HZ, _STEP_HZ, _SECONDS, _N_CHANNELS = 1000, 60, 120, 3


def _write(folder: Path, n_conditions: int) -> np.ndarray:
    """Each condition takes a quarter of the steps. Returns their P100s' latencies."""
    rng = np.random.default_rng(0)
    steps = _SFREQ_HZ + np.arange(_SECONDS * _STEP_HZ) * _SFREQ_HZ // _STEP_HZ
    eeg_uv = rng.normal(0, 5, (steps[-1] + _SFREQ_HZ, _N_CHANNELS))
    latencies_ms, rows = rng.uniform(90, 130, n_conditions), []
    for code, latency_ms in enumerate(latencies_ms, 1):
        onsets = steps[rng.random(len(steps)) < 0.25]
        wave_uv = Response(Patient(latency_ms, 2.0), "reversal")(np.arange(400.0))
        train_uv = fftconvolve(np.bincount(onsets), wave_uv)
        eeg_uv[: len(train_uv)] += train_uv[:, None]
        rows += [(onset / _SFREQ_HZ, code) for onset in onsets]
    np.savetxt(folder / "eeg.csv", eeg_uv, "%.2f", ",", header="Oz,O1,O2", comments="")
    header = "onset\ttrial_type"
    np.savetxt(folder / "events.tsv", sorted(rows), "%.3f\t%d", header=header, comments="")
    return latencies_ms


def main() -> None:
    print(f"{_N_CHANNELS} channels. Targets: 60 conditions within 5 s, and 200 within 1000 MB.")
    for n_conditions in (2, 60, 200):
        with TemporaryDirectory() as scratch:
            latencies_ms = _write(Path(scratch), n_conditions)
            options = f"--events events.tsv --rate {_SFREQ_HZ} --unit uV --reject-uv 500 --overlap"
            command = [sys.executable, "-m", "vepscope", "analyze", "eeg.csv", "--json"]
            started = time.perf_counter()
            with subprocess.Popen(
                command + options.split(), cwd=scratch, stdout=subprocess.PIPE
            ) as process:
                assert process.stdout
                results = json.loads(process.stdout.read())["results"]
                peak_mb = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
            seconds = time.perf_counter() - started
        found_ms = [result["peaks"].get("P100", {}).get("latency_ms", 0) for result in results]
        n_right = np.sum(np.abs(found_ms - latencies_ms) <= 5)
        print(
            f"{n_conditions:4} conditions: {seconds:.1f} s, {peak_mb:.0f} MB, {n_right} within 5 ms"
        )
