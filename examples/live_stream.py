"""Follow an LSL stream whose last channel is 1 at each stimulus, and stop when the P100 is sure."""

import threading

import matplotlib.pyplot as plt
import numpy as np

import vepscope
from acquisition.lsl_config import load_pylsl

pylsl = load_pylsl()  # pylsl, with its search kept to this computer.
RATE_HZ = 250


def amplifier(done):
    """Stands for yours: two stimuli a second in noise, sent faster than real time."""
    info = pylsl.StreamInfo("example", "EEG", 2, RATE_HZ, "float32", "example")
    outlet, rng = pylsl.StreamOutlet(info), np.random.default_rng(0)
    ms = np.arange(RATE_HZ // 2) * 1000 / RATE_HZ
    wave_uv = 8 * np.exp(-(((ms - 104) / 17) ** 2)) - 4 * np.exp(-(((ms - 75) / 14) ** 2))
    while not done.wait(0.02):
        if outlet.have_consumers():
            outlet.push_chunk(np.c_[wave_uv + rng.normal(0, 20, len(ms)), ms == 0].tolist())


done = threading.Event()
threading.Thread(target=amplifier, args=(done,), daemon=True).start()
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "example", timeout=30)[0])

live = vepscope.Live(rate_hz=RATE_HZ, channel_names=["Oz"], delay_ms=0)
n_samples, history = 0, []
while not history or history[-1][3] - history[-1][2] > 5:
    block = np.array(inlet.pull_chunk(timeout=5, max_samples=2 * RATE_HZ)[0]).reshape(-1, 2).T
    live.push(block[:1], events=n_samples + np.flatnonzero(block[1]))
    n_samples += block.shape[1]
    for result in live.analysis().results:
        if peak := result.main:
            history.append((result.n_sweeps, peak.latency_ms, *peak.latency_ci_ms))
done.set()
print(live.finish())

sweeps, latency_ms, low_ms, high_ms = np.array(history).T
plt.fill_between(sweeps, low_ms, high_ms, alpha=0.2)
plt.plot(sweeps, latency_ms)
plt.gca().set(xlabel="Sweeps", ylabel="P100 with its 95% interval, ms")
plt.savefig("live_stream.png", dpi=80)
