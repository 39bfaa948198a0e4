"""What `tables` says that a method adds to the plain average's SNR, beside what it truly adds.

The truth is the same response with no noise. An estimate's true SNR is the power of its part along
that truth over the power of the rest.
"""

from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from vepscope.analysis.options import Options
from vepscope.research.bench.simulator import Simulation, Simulator
from vepscope.research.group.snr import snr_and_gain

METHODS = ("wiener-dd", "fastica", "wiener", "wavelet", "butterworth-2-10", "auto")
N_SIGNALS, SPAN_MS = 12, (0, 300)


def true_snr_db(wave_uv: Floats, truth_uv: Floats) -> float:
    along_uv = truth_uv * (wave_uv @ truth_uv) / (truth_uv @ truth_uv)
    return 10 * np.log10(np.sum(along_uv**2) / np.sum((wave_uv - along_uv) ** 2))


def main() -> None:
    print(f"dB over the plain average's, stated (and true): means of {N_SIGNALS} signals of 60 s")
    for rate_hz in (4, 8):
        for size_uv in (3, 8):
            simulation = Simulation(
                rate_hz=rate_hz, amplitude_uv=size_uv, seconds=60, sfreq_hz=250, noise="eeg"
            )
            clean = replace(simulation, noise="white", noise_uv=0.001)
            (truth,) = Simulator(clean, Options()).signal((0,)).results("mean")
            inside = (truth.times_ms >= SPAN_MS[0]) & (truth.times_ms <= SPAN_MS[1])
            truth_uv, added = truth.waveform_uv[inside], {method: [] for method in METHODS}
            for seed in range(N_SIGNALS):
                record = Simulator(simulation, Options()).signal((seed,))
                (plain,) = record.results("mean")
                for method in METHODS if plain.response_present else ():
                    (result,) = record.results(method)
                    if (stated_db := snr_and_gain(result, plain, SPAN_MS)[0]) is not None:
                        own_db, plain_db = (
                            true_snr_db(each.waveform_uv[inside], truth_uv)
                            for each in (result, plain)
                        )
                        added[method].append((stated_db - plain.quality.snr_db, own_db - plain_db))
            print(f"{rate_hz} a second, {size_uv} µV")
            for method, pairs in added.items():
                stated_db, true_db = np.mean(pairs, axis=0)
                print(f"  {method:18}{stated_db:+5.1f} ({true_db:+5.1f}), n = {len(pairs)}")
