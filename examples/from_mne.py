"""From MNE to vepscope and back."""

import subprocess
import sys

import mne

import vepscope

# A recording to stand for yours.
simulate = "-m vepscope simulate --seconds 60 --seed 3 --rate 500 --out from-mne"
subprocess.run([sys.executable, *simulate.split()], check=True, stdout=subprocess.DEVNULL)
raw = mne.io.read_raw_brainvision("from-mne/eeg.vhdr").pick(["Oz", "O1", "O2", "POz"])

analysis = vepscope.analyze(raw, mains=50, delay_ms=8)
print(analysis)
analysis.plot().savefig("from_mne.png", dpi=80)

first, second = analysis.to_evoked("mean")
print(first.get_peak(tmin=0.07, tmax=0.2, mode="pos"))
