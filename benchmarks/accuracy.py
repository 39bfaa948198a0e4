"""Known responses in real resting EEG: latency error, interval coverage and false detections."""

import os
from pathlib import Path

import numpy as np

from acquisition.files import open_recording
from acquisition.types import Floats, Mark
from realtime.engine import Engine
from realtime.results import Result
from realtime.settings import Group, Settings
from vepscope.simulation.patient import Patient, Response

SFREQ_HZ = 250.0
N_SWEEPS = 32
AMPLITUDE_UV = 11.0
METHODS = ("mean", "wiener", "wiener-dd")
_FZ, _OCCIPITAL = 0, (5, 6, 7)


def resting_eeg() -> list[Floats]:
    """PO7, Oz and PO8 against Fz, unfiltered, in µV, for each person."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("VEPSCOPE_DATA", default), "rest-unicorn-xdf")
    signals = []
    for path in sorted(folder.glob("*.xdf")):
        recording = open_recording(path)
        samples = recording.read(0, recording.n_samples)
        signals += [samples[:, column] - samples[:, _FZ] for column in _OCCIPITAL]
    return signals


def trial(
    noise_uv: Floats, rng: np.random.Generator, method: str, response: Response | None
) -> Result:
    period = round(SFREQ_HZ / 2)
    length = (N_SWEEPS + 6) * period
    start = rng.integers(5 * SFREQ_HZ, len(noise_uv) - length)
    eeg_uv = noise_uv[start : start + length].copy()
    onsets = (3 + np.arange(N_SWEEPS)) * period
    for onset in onsets if response else ():
        eeg_uv[onset : onset + period] += response(np.arange(period) * 1000 / SFREQ_HZ)
    engine = Engine(Settings(SFREQ_HZ, ("Oz",), {"1": Group(None, "1")}, method=method))
    engine.add_marks(Mark("stimulus", int(onset), "1") for onset in onsets)
    engine.push(eeg_uv[:, None])
    engine.finish()
    return engine.results()[0]


def main() -> None:
    signals = resting_eeg()
    if not signals:
        print("Skipped: no resting EEG was found. Set VEPSCOPE_DATA.")
        return
    print(f"{N_SWEEPS} sweeps, one channel, {AMPLITUDE_UV:g} µV N75 to P100, at 80 to 170 ms")
    print("method      error µV²  found  of those: within 5 ms  bias ms  covered  amplitude")
    for method in METHODS:
        rng = np.random.default_rng(1)
        errors, rows = [], []
        for noise_uv in signals * 50:
            true_ms = rng.uniform(80, 170)
            response = Response(Patient(true_ms, AMPLITUDE_UV), "reversal")
            result = trial(noise_uv, rng, method, response)
            scored = (result.times_ms >= 50) & (result.times_ms <= 200)
            if scored.any():
                errors.append(np.var((result.waveform_uv - response(result.times_ms))[scored]))
            if peak := result.peaks.get("P100"):
                covered = peak.latency_ci_ms[0] <= true_ms <= peak.latency_ci_ms[1]
                rows.append((peak.latency_ms - true_ms, covered, peak.amplitude_uv / AMPLITUDE_UV))
        off_ms, covered, amplitude = np.array(rows).T
        print(
            f"{method:12}{np.median(errors):9.2f}{len(rows) / len(signals) / 50:7.0%}"
            f"{np.mean(np.abs(off_ms) <= 5):23.0%}{np.median(off_ms):9.2f}"
            f"{covered.mean():9.0%}{np.median(amplitude):11.0%}"
        )
    rng = np.random.default_rng(2)
    false = [trial(noise, rng, "mean", None).response_present for noise in signals * 250]
    print(f"With no response, one is reported in {sum(false)} of {len(false)} runs.")


if __name__ == "__main__":
    main()
