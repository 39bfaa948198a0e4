"""Analyse a cohort into one table, and plot it."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

import vepscope

if __name__ == "__main__":  # The workers import this file again.
    # Six sessions to stand for yours. The last two have a slow right optic nerve.
    for n in range(6):
        defect = "delay" if n >= 4 else "none"
        simulate = (
            f"simulate --seconds 40 --rate 250 --seed {n} --defect {defect} --out cohort/P{n}"
        )
        command = [sys.executable, "-m", "vepscope", *simulate.split()]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    frames = []
    for path, outcome in vepscope.analyze_many(sorted(Path("cohort").iterdir()), jobs=2):
        if isinstance(outcome, Exception):
            print(f"{path} is left out: {outcome}")
        else:
            frames.append(outcome.to_data_frame().assign(person=path.name))

    latencies = pd.concat(frames).pivot(index="person", columns="eye", values="P100_latency_ms")
    print(latencies.round(1))
    axes = latencies.plot(style="o", ylabel="P100, ms")
    axes.figure.savefig("cohort.png", dpi=80)
