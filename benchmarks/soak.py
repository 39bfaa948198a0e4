"""The whole 22-minute protocol in real time, with panel and camera: as it is, and under load.

`python -m benchmarks.soak idle` or `loaded` runs one of the two.
"""

import os
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from stimulus.schedule import plan_blocks
from tests.doubles.rigs import command
from vepscope import analyze
from vepscope.recording.display import hidden_screen
from vepscope.storage import flips, folder

_WATCH_S = 5.0


def soak(session: Path, loaded: bool) -> dict[int, list[float]]:
    """Run it, and give each process's resident megabytes over time."""
    memory_mb = defaultdict(list)
    with ExitStack() as stack:
        if loaded:
            load = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(load.kill)
        words = command("demo", "--protocol", "multifocal-sequential", "--full", "--out", session)
        silent = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
        demo = stack.enter_context(psutil.Popen(words, stderr=subprocess.DEVNULL, **silent))
        while demo.poll() is None:
            with suppress(psutil.Error):
                for process in [demo, *demo.children(recursive=True)]:
                    memory_mb[process.pid].append(process.memory_info().rss / 1e6)
            time.sleep(_WATCH_S)
        print(f"Exit status {demo.returncode}")
    return memory_mb


def report(session: Path, memory_mb: dict[int, list[float]]) -> None:
    info, recording = folder.read_info(session), folder.open_session(session)
    column = [channel.name for channel in recording.channels].index("COUNTER")
    counter = recording.read(0, recording.n_samples)[:, column]
    log = flips.read_log(session / folder.FRAMES)
    planned = sum(info.protocol.steps_in_run(block.run) for block in plan_blocks(info.protocol))
    shown = sum(flip.event == "stimulus" for flip in log)
    marked = sum(mark.kind == "stimulus" for mark in recording.marks)
    faults = sum(mark.kind == "bad" and "trigger" in mark.label for mark in recording.marks)
    print(f"{len(counter)} samples; lost or repeated: {np.count_nonzero(np.diff(counter) != 1)}")
    print(f"Reversals planned {planned}, shown {shown}, marked {marked}; faulty triggers {faults}")
    print(f"Late frames: {sum(flip.late for flip in log)} of {len(log)}")
    for eye in analyze(session).field.eyes:
        print(f"{eye.eye}: {eye.recorded_s:.0f} s used, rejected {eye.rejected_s}")
    print(f"Alarms: {folder.read_alarms(session)}")
    longest = max(map(len, memory_mb.values()))
    for sizes in (sizes for sizes in memory_mb.values() if len(sizes) > 0.9 * longest):
        marks = [sizes[round(share * longest)] for share in (0.1, 0.5, 0.9)]
        print("MB of a process after 10%, 50% and 90%: " + ", ".join(f"{mb:.0f}" for mb in marks))


def main(*conditions: str) -> None:
    os.environ["QT_QPA_PLATFORM"] = "xcb"
    for condition in conditions or ("idle", "loaded"):
        print(f"-- {condition}", flush=True)
        with TemporaryDirectory() as scratch, hidden_screen():
            session = Path(scratch, "session")
            report(session, soak(session, condition == "loaded"))


if __name__ == "__main__":
    main(*sys.argv[1:])
