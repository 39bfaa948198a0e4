"""Files in the layout of the glaucoma thesis's laboratory, with a known response."""

from dataclasses import dataclass

import numpy as np
from scipy.io import savemat

from tests.doubles.evoked import eeg, vep

SFREQ_HZ = 250
NAMES = ("EEG1", "EEG2", "EEG3", "CH4 Input", "Digital input")


@dataclass
class OldFile:
    """Blocks of `block_s` on and 8 s off, and a minute more between the eyes."""

    rate_hz: float = 8
    p100_ms: tuple = (100, 125)
    block_s: int = 12
    n_blocks: int = 2
    sector_toggles: bool = False
    names: tuple = NAMES
    blinks_s: tuple = ()
    blink_uv: float = 0
    gains: object = 1.0  # Of each sector's turn, or of all.
    seed: int = 0

    @property
    def starts_s(self):
        blocks = np.arange(len(self.p100_ms) * self.n_blocks)
        return 6 + blocks * (self.block_s + 8) + 60 * (blocks // self.n_blocks)

    @property
    def onsets(self):
        """(n_blocks, n_reversals)."""
        since_s = np.arange(self.block_s * self.rate_hz) / self.rate_hz
        return np.round(SFREQ_HZ * (self.starts_s[:, None] + since_s)).astype(int)

    def write(self, path):
        rng, onsets = np.random.default_rng(self.seed), self.onsets
        times = np.arange(onsets.max() + 5 * SFREQ_HZ)
        uv = eeg(rng, (3, len(times)), 5)
        changes = (SFREQ_HZ * (self.starts_s[:, None] + np.arange(self.block_s))).ravel()
        gains = np.broadcast_to(self.gains, len(changes))
        for block, row in enumerate(onsets):
            wave = np.outer(
                [1, 0.6, 0.4], vep(4.0 * np.arange(100), self.p100_ms[block // self.n_blocks])
            )
            for at in row:
                uv[:, at : at + 100] += wave * gains[np.searchsorted(changes, at, "right") - 1]
        n_changes = np.searchsorted(changes, times, "right")
        pulses = n_changes > np.searchsorted(changes, times - 5, "right")
        lines = [np.searchsorted(onsets.ravel(), times, "right") % 2]
        lines.append(n_changes % 2 if self.sector_toggles else pulses)
        is_open = np.ones(len(times), bool)
        for at_s in self.blinks_s:
            is_open[round(at_s * SFREQ_HZ) :][: rng.integers(30, 70)] = False
            uv += self.blink_uv * np.exp(-0.5 * ((times / SFREQ_HZ - at_s - 0.1) / 0.07) ** 2)
        volts = 5.0 * np.array([*lines, is_open])[: len(self.names) - 3]
        for row, name in zip(volts, self.names[3:], strict=True):
            row += 0 if "Digital" in name else rng.normal(0, 0.01, len(times))
        content = {
            "data": np.vstack([uv, volts]).T,
            "labels": list(self.names),
            "units": ["uV"] * 3 + ["V "] * len(volts),
            "isi": 1000 / SFREQ_HZ,
            "isi_units": "ms",
            "start_sample": 0,
        }
        savemat(path, content)
        return path
