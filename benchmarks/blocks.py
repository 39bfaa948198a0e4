"""The engine's cost per 20 ms block, early and late in a session, and for a short file.

The baseline is the obvious way: filter the last five seconds again at every block. That of the
file is the plain mean.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
from scipy.signal import butter, sosfiltfilt

from acquisition.types import Mark
from benchmarks.common import SFREQ_HZ, long_session, spread_ms
from realtime.engine import Engine
from realtime.settings import Group, Settings
from vepscope.analysis.api import analyze
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.paradigms.defaults.virtual_patient.patient import CHANNELS, Patient, Scalp

BLOCK = SFREQ_HZ // 50
MINUTE = 60 * SFREQ_HZ


def short_file() -> None:
    scalp, onsets = Scalp(Patient(), "reversal", 250, seed=0), np.arange(250, 4750, 125)
    for onset in onsets:
        scalp.see(onset / 250)
    table = np.column_stack([scalp.render(5000), np.isin(np.arange(5000), onsets)])
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "eeg.csv")
        np.savetxt(path, table, "%.3f", ",", header=",".join([*CHANNELS, "trigger"]), comments="")
        for name in ("auto, the first time", "auto", "mean"):
            options = Options(250, "uV", CHANNELS, "trigger", method=name.split(",")[0])
            began_s = perf_counter()
            analyze(path, options)
            print(f"A 20 s text file, {name}: {perf_counter() - began_s:.3f} s")


def many_channels(n_channels: int = 32) -> None:
    scalp, onsets = Scalp(Patient(), "reversal", SFREQ_HZ, 0), np.arange(2, 120) * SFREQ_HZ // 2
    for onset in onsets:
        scalp.see(onset / SFREQ_HZ)
    rng = np.random.default_rng(0)
    eeg_uv = scalp.render(MINUTE) @ rng.uniform(0, 0.5, (len(CHANNELS), n_channels))
    eeg_uv += rng.normal(0, 10, eeg_uv.shape)
    names = tuple(map(str, range(n_channels)))
    engine = Engine(Settings(SFREQ_HZ, names, {"1": Group(None, "1")}))
    engine.add_marks(Mark("stimulus", int(onset), "1") for onset in onsets)
    results_s = []
    for block_uv in np.split(eeg_uv, MINUTE // BLOCK):
        engine.push(block_uv)
        if engine.has_new_sweep():
            began_s = perf_counter()
            engine.results()
            results_s.append(perf_counter() - began_s)
    print(f"{n_channels} channels, per new result: {spread_ms(results_s)}")


def main() -> None:
    short_file()
    many_channels()
    with long_session() as session:
        job = prepare(session, Options())
        eeg_uv = job.recording.read(0, job.recording.n_samples)[:, list(job.columns)]
    engine = Engine(job.settings)
    marks = list(reversed(job.marks))
    blocks_s: dict[int, list[float]] = {}
    results_s: dict[int, list[float]] = {}
    for start in range(0, len(eeg_uv), BLOCK):
        minute = start // MINUTE + 1
        due = []
        while marks and marks[-1].sample < start + BLOCK:
            due.append(marks.pop())
        began_s = perf_counter()
        engine.add_marks(due)
        engine.push(eeg_uv[start : start + BLOCK])
        is_new = engine.has_new_sweep()
        blocks_s.setdefault(minute, []).append(perf_counter() - began_s)
        if is_new:
            began_s = perf_counter()
            engine.results()
            results_s.setdefault(minute, []).append(perf_counter() - began_s)
    for minute in (1, 20):
        print(f"Minute {minute}, per block: {spread_ms(blocks_s[minute])}")
        print(f"Minute {minute}, per new result: {spread_ms(results_s[minute])}")

    sections = butter(2, (1, 40), "bandpass", fs=SFREQ_HZ, output="sos")
    baseline_s = []
    for start in range(0, MINUTE, BLOCK):
        began_s = perf_counter()
        sosfiltfilt(sections, eeg_uv[start : start + 5 * SFREQ_HZ], axis=0)
        baseline_s.append(perf_counter() - began_s)
    print(f"Baseline, per block: {spread_ms(baseline_s)}")


if __name__ == "__main__":
    main()
