"""Regular fast trains in real resting EEG: detection, false responses and the P100.

Run with `python -m benchmarks.fast_trains`. The baseline tests the fundamental alone.
"""

import numpy as np

from benchmarks.known_responses import (
    CHOSEN_ON,
    HELD_OUT,
    SFREQ_HZ,
    TROUBLES,
    analyse,
    noise_only,
)

RATES_HZ = (4.0, 6.0, 7.5, 8.0, 10.0)
SECONDS, SIZE_UV, N_TRIALS = 30, 8.0, 12
# Thielen's people watched a flicker on frames of 60 Hz, and so have a real response at 30 Hz.
PEOPLE = tuple(each for each in (*CHOSEN_ON, *HELD_OUT) if not each.startswith("thielen"))


def periodic_wave(times_ms, p100_ms, rate_hz):
    """A textbook wave, and those of the stimuli before and after."""
    since_ms = times_ms[:, None] % (1000 / rate_hz) - p100_ms + 1000 / rate_hz * np.arange(-1, 6)
    bumps = ((-27, 9, -0.35), (0, 12, 1.0), (36, 15, -0.55), (110, 30, 0.15))
    wave = sum(size * np.exp(-0.5 * ((since_ms - at) / sd) ** 2) for at, sd, size in bumps)
    return SIZE_UV / 1.25 * wave.sum(axis=1)


def main() -> None:
    rng = np.random.default_rng(0)
    print("rate  found  by fundamental  in 5 ms  covered  other flags  false (by fundamental)")
    for rate_hz in RATES_HZ:
        rows, false = [], []
        onsets = np.round((1 + np.arange(SECONDS * rate_hz) / rate_hz) * SFREQ_HZ)
        options = {"steady_rate_hz": rate_hz, "method": "mean"}
        for person in PEOPLE * N_TRIALS:
            for trouble in TROUBLES:
                eeg_uv = noise_only(rng, person, trouble, 2 * SECONDS)[:, :1]
                tests = (
                    analyse(eeg_uv, onsets, fundamental_only=it, **options) for it in (False, True)
                )
                false.append([result.response_present for result in tests])
            eeg_uv, p100_ms = noise_only(rng, person, "", 2 * SECONDS)[:, :1], rng.uniform(90, 160)
            times_ms = 1000 * (np.arange(len(eeg_uv)) / SFREQ_HZ - 1)
            eeg_uv[:, 0] += periodic_wave(times_ms, p100_ms, rate_hz)
            result = analyse(eeg_uv, onsets, **options)
            alone = analyse(eeg_uv, onsets, fundamental_only=True, **options)
            fine_ms = np.arange(70, 70 + 1000 / rate_hz, 0.1)
            true_ms = fine_ms[np.argmax(periodic_wave(fine_ms, p100_ms, rate_hz))]
            peak = result.main
            rows.append(
                (
                    result.response_present,
                    alone.response_present,
                    bool(peak) and abs(peak.latency_ms - true_ms) <= 5,
                    bool(peak) and peak.latency_ci_ms[0] <= true_ms <= peak.latency_ci_ms[1],
                    bool(set(result.flags) - {"overlap"}),
                )
            )
        shares = "".join(f"{share:10.0%}" for share in np.mean(rows, axis=0))
        counts = np.reshape(false, (-1, len(TROUBLES), 2)).sum(axis=0)
        each = ", ".join(f"{name} {a} ({b})" for name, (a, b) in zip(TROUBLES, counts, strict=True))
        print(f"{rate_hz:4g}{shares}  of {len(rows)}: {each}")


if __name__ == "__main__":
    main()
