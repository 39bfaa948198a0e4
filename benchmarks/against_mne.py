"""`vepscope analyze --method mean` beside MNE on a 22-minute session, each as a whole process."""

import json
import subprocess
import sys
from statistics import median
from time import perf_counter

import numpy as np

from benchmarks.common import long_session

N_RUNS = 5
# The leanest plain use of MNE: only the EEG is loaded, and epochs are not kept.
MNE = """
import json, sys, mne
mne.set_log_level("error")
raw = mne.io.read_raw_brainvision(sys.argv[1] + "/eeg.vhdr").pick(["Oz", "O1", "O2", "POz"])
raw.load_data().filter(1, 40, method="iir", iir_params=dict(order=2, ftype="butter", output="sos"))
events, _ = mne.events_from_annotations(raw, regexp="Stimulus")
epochs = mne.Epochs(raw, events, tmin=-0.092, tmax=0.408, baseline=(None, 0.008),
                    reject=dict(eeg=150e-6))
waves = [epochs[codes].average().data[0, ::4] * 1e6 for codes in (["1", "2"], ["3", "4"])]
print(json.dumps({"results": [{"waveform_uv": list(wave)} for wave in waves]}))
"""
# A child inherits its parent's peak memory, so a small process starts each one.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def run(*words: object) -> tuple[float, float, list[float]]:
    """Seconds, peak megabytes, and the right eye's average."""
    began_s = perf_counter()
    command = [sys.executable, "-c", LAUNCHER, sys.executable, *map(str, words)]
    output, peak_mb = subprocess.check_output(command, text=True).splitlines()
    return perf_counter() - began_s, float(peak_mb), json.loads(output)["results"][0]["waveform_uv"]


def main() -> None:
    with long_session() as session:
        commands = {
            "vepscope": ("-m", "vepscope", "analyze", session, "--method", "mean", "--json"),
            "MNE": ("-c", MNE, session),
        }
        rounds = [{name: run(*words) for name, words in commands.items()} for _ in range(N_RUNS)]
    for name in commands:
        seconds, peaks_mb, _ = zip(*(runs[name] for runs in rounds), strict=True)
        print(f"{name}: {median(seconds):.2f} s, {median(peaks_mb):.0f} MB")
    print(
        f"Their averages correlate by {np.corrcoef([r[2] for r in rounds[0].values()])[0, 1]:.4f}"
    )


if __name__ == "__main__":
    main()
