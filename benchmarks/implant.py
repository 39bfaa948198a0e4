"""An oddball response under a cochlear implant's artefact, beside the published correlations.

The responses, the artefact's size, span and decay, the shares and the 100 sweeps are the published
test's. It does not state the rest, which is ours: the decay's t is in ms, the response starts at
50 ms, the background is real resting EEG, and r is over the whole sweep.
"""

import os
from pathlib import Path

import numpy as np
from scipy import signal

from acquisition.files import open_recording
from acquisition.types import Floats
from realtime.estimators import estimate

SFREQ_HZ, N_SWEEPS, BAND_HZ = 500, 100, (1.0, 20.0)
SHARES = (0.1, 0.3, 0.5, 0.7, 1.0)
PUBLISHED = {"eemd": (0.78, 0.75, 0.66, 0.13, 0.74), "eemd-sobi": (0.81, 0.78, 0.69, 0.12, 0.66)}
_CZ = 2
_LONG_MS = np.arange(-2000.0, 2500.0, 1000 / SFREQ_HZ)  # Room for the filter to ring.
_SWEEP = (_LONG_MS >= -100) & (_LONG_MS <= 500)
_AGE_MS, _ON = np.abs(_LONG_MS), (_LONG_MS >= 0) & (_LONG_MS <= 150)
_EXPONENTIAL_UV = 30 * np.exp(-0.075 * _AGE_MS) * _ON
# A slow rise and two decays: no shape that `implant` knows.
_OTHER_UV = (
    (24 * np.exp(-_AGE_MS / 25) + 16 * np.exp(-_AGE_MS / 200)) * -np.expm1(-_AGE_MS / 5) * _ON
)


def half_waves(up_hz: float, down_hz: float, up_uv: float, down_uv: float) -> Floats:
    first = (_LONG_MS - 50) / 500 * up_hz
    second = (_LONG_MS - 50 - 500 / up_hz) / 500 * down_hz
    up, down = (np.sin(np.pi * np.clip(phase, 0, 1)) for phase in (first, second))
    return up_uv * up - down_uv * down


def filtered(uv: Floats) -> Floats:
    """As the engine does for `--preset mmn`."""
    return signal.sosfiltfilt(signal.butter(2, BAND_HZ, "bandpass", fs=SFREQ_HZ, output="sos"), uv)


def backgrounds() -> list[Floats]:
    """For each person, sweeps of Cz within ±100 µV."""
    default = Path(__file__).parents[2] / "shared" / "data"
    people, n_times = [], int(_SWEEP.sum())
    for path in sorted(
        Path(os.environ.get("VEPSCOPE_DATA", default)).glob("rest-unicorn-xdf/*.xdf")
    ):
        recording = open_recording(path)
        uv = recording.read(0, recording.n_samples)[:, _CZ]
        uv = filtered(signal.resample_poly(signal.detrend(uv), 2, 1))[5 * SFREQ_HZ : -SFREQ_HZ]
        sweeps = uv[: len(uv) // n_times * n_times].reshape(-1, n_times)
        people.append(sweeps[np.abs(sweeps).max(axis=1) < 100])
    return people


def correlations(
    method: str, background: Floats, artefact_uv: Floats, share: float, seed: int
) -> tuple[float, float]:
    """The mean r of the frequent and the rare response, and the r of their difference."""
    rng = np.random.default_rng(seed)
    truths = np.array([half_waves(8.25, 6.25, 3, 3), half_waves(8, 6, 4, 5)])
    waves = []
    for truth, noise in zip(truths, np.array_split(rng.permutation(background), 2), strict=True):
        sweeps = noise[:N_SWEEPS] + filtered(truth)[_SWEEP]
        sweeps[: round(share * len(sweeps))] += filtered(artefact_uv)[_SWEEP]
        if method == "mean":
            waves.append(sweeps.mean(axis=0))
        else:
            waves.append(estimate(method, sweeps, _LONG_MS[_SWEEP], band_hz=BAND_HZ).waveform_uv)
    pairs = [*zip(waves, truths, strict=True), (waves[1] - waves[0], truths[1] - truths[0])]
    frequent, rare, difference = (np.corrcoef(wave, truth[_SWEEP])[0, 1] for wave, truth in pairs)
    return (frequent + rare) / 2, difference


def main() -> None:
    people = backgrounds()
    if not people:
        print("Skipped: no resting EEG was found. Set VEPSCOPE_DATA.")
        return
    rows = {name: (name, _EXPONENTIAL_UV) for name in ("mean", "eemd", "eemd-sobi", "implant")}
    rows["implant, other shape"] = ("implant", _OTHER_UV)
    scores = np.array(
        [
            [
                [correlations(method, eeg, shape, share, seed) for method, shape in rows.values()]
                for share in SHARES
            ]
            for seed, eeg in enumerate(people)
        ]
    ).mean(axis=0)
    print(f"Mean r of {len(people)} people, for the two responses (and for their difference)")
    print(f"{'artefact in':22}" + "".join(f"{share:<13.0%}" for share in SHARES))
    for name, row in zip(rows, scores.transpose(1, 0, 2), strict=True):
        print(f"{name:22}" + "".join(f"{each:.2f} ({both:.2f})  " for each, both in row))
    for name, published in PUBLISHED.items():
        print(f"{'published ' + name:22}" + "".join(f"{r:<13.2f}" for r in published))
