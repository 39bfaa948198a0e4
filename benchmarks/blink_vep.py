"""The VEP's error with and without the camera, when blinks are too small to trip rejection.

Each pair of sessions has the same EEG. The camera sees the drawn eye through the real detector.
"""

from collections import defaultdict
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np

from realtime.results import Result
from vepscope.analysis.api import analyze
from vepscope.analysis.options import Options
from vepscope.paradigms.defaults.virtual_patient.patient import Patient, Response
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.settings_files import load_protocol

PATIENT = Patient(blinks_per_minute=20, blink_uv=90, muscle_bursts_per_minute=0)
N_SEEDS = 20
SECONDS = 40
# The estimator, and the sweeps to stop at. None takes all that the time gave.
TRIALS = list(product(("mean", "auto"), (None, 48)))


def error_uv(result: Result) -> float:
    """The SD of estimate minus truth, from 50 to 200 ms."""
    times_ms = np.asarray(result.times_ms)
    error = np.asarray(result.waveform_uv) - Response(PATIENT, "reversal")(times_ms)
    return float(np.std(error[(times_ms >= 50) & (times_ms <= 200)]))


def describe(results: list[Result]) -> str:
    amplitudes_uv = [r.peaks["P100"].amplitude_uv for r in results if "P100" in r.peaks]
    return (
        f"error {np.mean([error_uv(r) for r in results]):.2f} µV, "
        f"P100 {np.mean(amplitudes_uv):.1f} of {PATIENT.amplitude_uv:g} µV, "
        f"{np.mean([r.n_sweeps for r in results]):.0f} sweeps, "
        f"{sum(r.rejected.get('amplitude', 0) for r in results)} too large in all"
    )


def main() -> None:
    cv2.setNumThreads(1)
    protocol = load_protocol("reversal").short_visit(SECONDS)
    results = defaultdict(list)
    with TemporaryDirectory() as scratch:
        for seed, camera in product(range(N_SEEDS), (False, True)):
            session = Path(scratch, f"{seed}-{camera}")
            simulate(session, virtual_rig(250, camera=camera), protocol, PATIENT, seed)
            for method, n_sweeps in TRIALS:
                options = Options(method=method, channels=("Oz",), max_sweeps=n_sweeps)
                results[method, n_sweeps, camera] += analyze(session, options).results
    for method, n_sweeps in TRIALS:
        off, on = (results[method, n_sweeps, camera] for camera in (False, True))
        gains_uv = [error_uv(a) - error_uv(b) for a, b in zip(off, on, strict=True)]
        print(f"{method}, {f'{n_sweeps} sweeps' if n_sweeps else f'{SECONDS} s'} an eye")
        print(f"  camera off: {describe(off)}\n  camera on:  {describe(on)}")
        print(
            f"  gain {np.mean(gains_uv):.2f} µV, standard error "
            f"{np.std(gains_uv, ddof=1) / len(gains_uv) ** 0.5:.2f}, over {len(gains_uv)} eyes"
        )
