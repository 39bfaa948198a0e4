"""Kill real sessions at random moments, and open what each leaves. `kills N` does N."""

import json
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from pypdf import PdfReader

from tests.doubles.rigs import command, rig, save
from vepscope import analyze
from vepscope.recording.display import hidden_screen
from vepscope.storage import folder

_AT_ONCE = 4
_LONGEST_S = 11.0  # From the folder's first trace to past the report.


def kill_one(scratch: Path, number: int) -> tuple[Path, float]:
    """The session's folder, and the moment of the kill."""
    session = scratch / str(number) / "session"
    words = ["record", "--rig", scratch / "rig.toml", "--patient", "K", "--epilepsy", "no"]
    words += ["--seconds", 1, "--headless", "--auto-start", "--out", session]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    while True:  # On a busy host the rig's check can refuse the screen, before any session.
        with subprocess.Popen(command(*words), start_new_session=True, **quiet) as process:
            while process.poll() is None and not any(session.parent.glob("*/session.json")):
                time.sleep(0.005)
            if process.poll() is None:
                time.sleep(np.random.default_rng(number).uniform(0, _LONGEST_S))
                ran = process.poll() is None
                killed_s = time.perf_counter()
                if ran:
                    os.killpg(process.pid, signal.SIGKILL)
                return session, killed_s if ran else np.nan


def examine(session: Path, killed_s: float) -> tuple[str, float]:
    """The stage that it had reached, and the seconds of signal that were lost. Raises if unfit."""
    if not session.exists():
        return "not begun", 0.0
    analyze(session)
    raw = mne.io.read_raw_brainvision(session / "eeg.vhdr", verbose="error")
    recording = folder.open_session(session)
    counter = recording.read(0, recording.n_samples)[:, raw.ch_names.index("COUNTER")]
    assert raw.n_times == recording.n_samples and np.array_equal(counter, np.arange(len(counter)))
    if (session / folder.RESULTS).exists():
        json.loads((session / folder.RESULTS).read_bytes())
    if (session / "report.pdf").exists():
        assert PdfReader(session / "report.pdf").pages
    if np.isnan(killed_s):
        return "already over", 0.0
    if (
        b"\tfinished\t" in (log := (session / folder.FRAMES).read_bytes())
    ) or b"\tstopped\t" in log:
        return "concluding", 0.0
    stamps = session / folder.STAMPS
    last_s = np.fromfile(stamps)[-1:] if stamps.exists() else []
    return "recording", float(killed_s - last_s[0]) if len(last_s) else 0.0


def main(n_kills: int = 200) -> None:
    stages: Counter[str] = Counter()
    lost_s = []
    with TemporaryDirectory() as name, hidden_screen(), ThreadPoolExecutor(_AT_ONCE) as pool:
        scratch = Path(name)
        # Slow frames leave room for several sessions at once.
        save(rig(screen={"refresh_hz": 20}), scratch / "rig.toml")
        started = 0
        while (missing := n_kills - stages.total() + stages["already over"]) > 0:
            numbers, started = range(started, started + missing), started + missing
            for session, killed_s in pool.map(lambda number: kill_one(scratch, number), numbers):
                try:
                    stage, lost = examine(session, killed_s)
                except Exception as error:
                    stage, lost = f"DOES NOT OPEN ({error!r})", 0.0
                stages[stage] += 1
                lost_s += [lost] * (stage == "recording")
    print(f"{n_kills} kills, by the stage reached: {dict(stages)}")
    print(f"Signal lost before a kill: median {np.median(lost_s):.2f} s, worst {max(lost_s):.2f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
