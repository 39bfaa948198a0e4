"""The time to a report, for a standard visit: two eyes, two check sizes, two runs of 35 s.

The baseline is `analyze --plot`, which analyses the same session and draws only its traces.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from vepscope.analysis.api import analyze
from vepscope.clinic.report.pdf import write_report
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.settings_files import load_protocol

N_TRIALS = 3


def show(name: str, work: Callable[[], object]) -> None:
    durations_s, cpu_before_s = [], sum(os.times()[:4])
    for _ in range(N_TRIALS):
        began_s = perf_counter()
        work()
        durations_s.append(perf_counter() - began_s)
    cpu_s = (sum(os.times()[:4]) - cpu_before_s) / N_TRIALS
    spread = f"median {median(durations_s):.2f} s, worst {max(durations_s):.2f} s"
    print(f"{name}: {spread}, {cpu_s:.2f} s of CPU")


def command(*words: object) -> None:
    line = [sys.executable, "-m", "vepscope", *map(str, words)]
    subprocess.run(line, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    with TemporaryDirectory() as scratch:
        session = Path(scratch, "session")
        simulate(session, virtual_rig(), load_protocol("reversal"), Patient(), seed=0)
        analysis = analyze(session)
        show("At the end of a session", lambda: write_report(session, analysis=analysis))
        show("vepscope report, with start-up", lambda: command("report", session))
        mapped, dartboard = Path(scratch, "multifocal"), load_protocol("multifocal")
        simulate(mapped, virtual_rig(protocol=dartboard), dartboard, Patient(), seed=0)
        field = analyze(mapped)
        plot = Path(scratch, "plot.pdf")
        show("Baseline, analyze --plot", lambda: command("analyze", session, "--plot", plot))
        show("Multifocal, at the end of a session", lambda: write_report(mapped, analysis=field))
        show("Multifocal, with start-up", lambda: command("report", mapped))


if __name__ == "__main__":
    main()
