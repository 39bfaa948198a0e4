"""The multifocal test on real noise: detection, the cluster rule, and the time that it saves.

The responses are simulated. `python -m benchmarks.field_accuracy N` takes N people of each kind.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.common import data_folder
from realtime.multifocal.norms import build_norms
from realtime.multifocal.reading import read_field
from tests.doubles import fields
from vepscope.paradigms.defaults.virtual_patient.patient import Patient

N_NORMAL = 24
MINUTES = (1, 2, 4)
ONE_EYE = ("arcuate", "nasal-step", "quadrant", "central-scotoma", "axonal-loss", "delay")
BOTH_EYES = ("hemianopia", "both-arcuate", "both-reduced", "both-delayed")
_DEPTHS = {"odd-folding": 1.0, "both-reduced": 0.5, "both-delayed": 1.0}
_LARGE = 12.0


def detection(rng: np.random.Generator) -> None:
    print("120 s, 40 of 60 sectors with 1.5 µV from trough to peak; 10 runs for each person")
    protocol = fields.field_protocol(runs=4)
    for name, reference, gains in (
        ("Oz−Fz", 0, [1]),
        ("Oz, PO7, PO8 against Pz", 4, [1, 0.5, 0.5]),
    ):
        found, false, covered = [], [], []
        for eeg_uv in fields.resting_eeg(data_folder(), reference):
            present = []
            for _ in range(10):
                signs = np.zeros(60)
                signs[rng.permutation(60)[:40]] = rng.choice([-1, 1], 40)
                waves_uv = 1.5 * signs[:, None, None] * fields.biphasic_uv()[:, None] * gains
                recording = fields.record_field(protocol, {"right": waves_uv})
                recording.uv += fields.real_noise(eeg_uv, len(recording.uv), rng)[:, : len(gains)]
                sectors = recording.field().eyes[0].sectors
                present += [s.response_present for s in sectors if signs[s.number - 1]]
                false += [s.response_present for s in sectors if not signs[s.number - 1]]
                intervals = [s.latency_ci_ms for s in sectors if signs[s.number - 1]]
                covered += [low <= 105.2 <= high for low, high in filter(None, intervals)]
            found.append(f"{np.mean(present):.1%}")
        print(
            f"  {name}: found {', '.join(found)}; false {np.mean(false):.1%}; "
            f"latency intervals cover {np.mean(covered):.0%}"
        )


def recorded(protocol, number, people, size=1.0, waves_uv=None, **changes):
    rng = np.random.default_rng([number, 9])
    patient = Patient(rng.normal(102, 4), anatomy=number, **changes)
    waves_uv = waves_uv or fields.patient_waves(patient, protocol)
    recording = fields.record_field(protocol, waves_uv, adapts=True)
    noise_uv = fields.real_noise(people[number % len(people)], len(recording.uv), rng)
    return replace(recording, uv=recording.uv + noise_uv / size)


def median_snr(found) -> float:
    return float(np.median([s.snr for field in found for eye in field.eyes for s in eye.sectors]))


def sizes_for(snr: float, people) -> list[float]:
    """For each noise, the divisor that gives a typical person this median SNR in 4 minutes."""
    protocol, sizes = fields.field_protocol(runs=8), []
    for noise in range(len(people)):
        numbers, size = range(1000 + noise, 1020, len(people)), 2.0
        for _ in range(2):
            found = median_snr(recorded(protocol, n, people, size).field() for n in numbers)
            size *= np.sqrt((snr**2 - 1.5) / (found**2 - 1.5))
        sizes.append(size)
    return sizes


def _one(job):
    """Whether a person has a cluster without norms and with them, at each length."""
    number, size, defect, depth, norms, minutes = job
    protocol = fields.field_protocol(runs=2 * max(minutes), eyes=("right", "left"))
    people = fields.resting_eeg(data_folder())
    recording = recorded(protocol, number, people, size, defect=defect, defect_depth=depth)
    found = [recording.first_runs(2 * each).field() for each in minutes]
    if norms is None:
        return found[-1]
    return [(bool(each.clusters), bool(read_field(each, norms).clusters)) for each in found]


def clusters(snr: float, n_people: int, minutes=MINUTES) -> None:
    sizes = sizes_for(snr, fields.resting_eeg(data_folder()))
    counts = {"none": n_people, "odd-folding": n_people // 3}
    counts |= dict.fromkeys((*ONE_EYE, *BOTH_EYES), n_people // 6)
    kinds = [defect for defect, count in counts.items() for _ in range(count)]
    with ProcessPoolExecutor() as pool:
        jobs = [(n, sizes[n % 4], "none", 0, None, (4,)) for n in range(N_NORMAL)]
        normal = list(pool.map(_one, jobs))
        norms = build_norms("simulated", normal)
        depths = np.random.default_rng(0).uniform(0.7, 1, len(kinds))
        jobs = [
            (n, sizes[n % 4], defect, _DEPTHS.get(defect, depth), norms, minutes)
            for n, (defect, depth) in enumerate(zip(kinds, depths, strict=True), N_NORMAL)
        ]
        marked = np.array(list(pool.map(_one, jobs)))
    print(f"Median SNR {median_snr(normal):.1f} at 4 minutes. Marked, without / with norms:")
    for label, group in (
        *((defect, [defect]) for defect in counts),
        ("ONE EYE", ONE_EYE),
        ("BOTH EYES", BOTH_EYES),
    ):
        rows = marked[np.isin(kinds, group)]
        shares = zip(minutes, rows.mean(axis=0), strict=True)
        cells = "   ".join(f"{m} min {alone:4.0%} / {normed:4.0%}" for m, (alone, normed) in shares)
        print(f"  {label:16} n={len(rows):3}  {cells}", flush=True)


def time_saved(people) -> None:
    """SNR² - 1 grows as the time, and as the size squared. Large responses measure it well."""
    print("Stimulus time for a median SNR of 3 in 72 sectors, with adaptation; 12 people")
    times_s = {}
    for name in ("multifocal", "multifocal-pulse", "multifocal-sequential"):
        protocol = fields.field_protocol(name, 36, 8, layout="thesis-72")
        found = [recorded(protocol, number, people, _LARGE).field() for number in range(12)]
        snr = np.median([sector.snr for field in found for sector in field.eyes[0].sectors])
        times_s[name] = 288 * _LARGE**2 * (3**2 - 1) / (snr**2 - 1)
        print(f"  {name}: {times_s[name]:.0f} s")
    print(f"  multifocal: {times_s['multifocal-sequential'] / times_s['multifocal']:.0f}× sooner")


def main(n_people: int = 100) -> None:
    people = fields.resting_eeg(data_folder())
    detection(np.random.default_rng(0))
    time_saved(people)
    for snr in (2, 2.5, 3, 5):
        clusters(snr, n_people)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
