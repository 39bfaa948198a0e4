"""The sequential protocol, pooled: false responses, detection, the P100, and a blind eye.

The responses are simulated. `python -m benchmarks.field_sequential N` takes N people for each row.
"""

import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import signal, stats

from benchmarks.common import data_folder
from stimulus.sequences import sector_order
from tests.doubles import fields
from vepscope import analyze
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.multifocal.patient import against_inion
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig

PROTOCOL = fields.field_protocol("multifocal-sequential", 30, 10, ("right", "left"))
LEVELS = ("eye", "half", "quadrant", "ring")


def backgrounds(data):
    """Real EEG. Wet: Oz, PO7 and PO8 against Pz. Rates of 256 Hz are played at 250."""
    files = [np.load(path) for path in sorted((data / "wet-eeg").glob("*.npz"))]
    wet = [file[part] for file in files for part in ("train", "test")]
    return {
        "dry": fields.resting_eeg(data),
        "wet": [uv[:, [6, 5, 7]] - uv[:, [3]] for uv in wet],
        "restless": [np.load(path) for path in sorted((data / "restless-eeg").glob("*.npy"))],
    }


def recorded(number, people, noise_share=1.0, **changes):
    rng = np.random.default_rng([number, 11])
    patient = Patient(rng.normal(102, 4), anatomy=number, **changes)
    waves_uv = fields.patient_waves(patient, PROTOCOL)
    recording = fields.record_field(PROTOCOL, waves_uv, adapts=True)
    noise_uv = noise_share * fields.real_noise(people[number % len(people)], len(recording.uv), rng)
    return replace(recording, uv=recording.uv[:, : noise_uv.shape[1]] + noise_uv)


def simulated(protocol, number):
    """The virtual patient with its own noise and blinks, through the recorder."""
    with TemporaryDirectory() as scratch:
        session, patient = Path(scratch, "session"), against_inion(Patient(anatomy=number))
        simulate(session, virtual_rig(250, protocol), protocol, patient, number)
        return analyze(session).field


def shares_found(found):
    regions = [region for field in found for eye in field.pooled for region in eye.regions]
    present = {
        level: [region.verdict == "present" for region in regions if region.level == level]
        for level in LEVELS
    }
    present["sector"] = [s.response_present for f in found for eye in f.eyes for s in eye.sectors]
    return ", ".join(f"{level} {np.mean(each):.0%}" for level, each in present.items())


def crude_sum_finds(recording, eye):
    """Hotelling's test at the reversal rate, on each half field's turns in the first channel."""
    band = signal.butter(2, (1, 40), "band", fs=fields.SFREQ_HZ, output="sos")
    uv = signal.sosfiltfilt(band, recording.uv[:, 0])
    order = np.concatenate([sector_order(PROTOCOL, eye, run + 1) for run in range(PROTOCOL.runs)])
    starts = np.reshape([mark.sample for mark in recording.marks], (2, -1, PROTOCOL.turn_steps))
    lags = np.arange(round(7 / 7.5 * fields.SFREQ_HZ))
    turns = uv[starts[PROTOCOL.eyes.index(eye), :, 1:2] + lags]
    lines = turns @ np.exp(-2j * np.pi * 7.5 * lags / fields.SFREQ_HZ)
    kept, upper = np.abs(turns).max(axis=1) < 100, (order - 1) % 12 < 6
    halves = lines[kept & upper], lines[kept & ~upper]
    ratios = [(len(x), len(x) * abs(x.mean()) ** 2 / x.var(ddof=1)) for x in halves if len(x) > 2]
    return any(stats.f.sf(ratio, 2, 2 * n - 2) <= 0.005 for n, ratio in ratios)


def false_responses(people, count):
    found = [recorded(n, people, amplitude_uv=0).field() for n in range(count)]
    p_values = np.array([eye.whole.p_value for field in found for eye in field.pooled])
    print(f"  no response: {sum(p_values <= 0.01)} of {len(p_values)} eyes respond", flush=True)


def healthy(people, count, amplitude_uv):
    """The true latency is that of the same recording with a thousandth of its noise."""
    found, crude, errors_ms, covered = [], [], [], []
    for number in range(count):
        recording = recorded(number, people, amplitude_uv=amplitude_uv)
        found.append(recording.field())
        crude += [crude_sum_finds(recording, eye) for eye in PROTOCOL.eyes]
        truth = recorded(number, people, 0.001, amplitude_uv=amplitude_uv).field()
        for eye in found[-1].pooled:
            true = truth.pooled_of(eye.eye)
            true_ms = true.times_ms[true.waveform_uv.argmax()]
            for peak in eye.peaks.values():
                errors_ms.append(abs(peak.latency_ms - true_ms))
                covered.append(errors_ms[-1] <= peak.interval_ms / 2)
    absent = sum(r.verdict == "absent" for f in found for eye in f.pooled for r in eye.regions)
    print(
        f"  healthy, {amplitude_uv} µV: crude sum {np.mean(crude):.0%}, {shares_found(found)}; "
        f"{absent} regions absent; {sum(bool(f.clusters) for f in found)} of {count} marked\n"
        f"    P100 in {len(errors_ms)} of {2 * count}: {sum(e <= 5 for e in errors_ms)} within 5 "
        f"ms, {sum(e > 15 for e in errors_ms)} beyond 15, {sum(covered)} in their interval",
        flush=True,
    )


def damaged(people, count, amplitude_uv, defect):
    changes = {"amplitude_uv": amplitude_uv, "defect": defect, "defect_depth": 1}
    found = [recorded(number, people, **changes).field() for number in range(count)]
    marked = [{cluster.eye for cluster in field.clusters} for field in found]
    verdicts = [field.pooled_of("right").whole.verdict for field in found]
    print(
        f"  {defect}, {amplitude_uv} µV, of {count}: marked {sum('right' in m for m in marked)}, "
        f"its fellow {sum('left' in m for m in marked)}; responds {verdicts.count('present')}, "
        f"absent {verdicts.count('absent')}",
        flush=True,
    )


def main(count: int = 32) -> None:
    for name, people in backgrounds(data_folder()).items():
        print(name)
        false_responses(people, 3 * count)
        for amplitude_uv in (14, 35) if name != "restless" else ():
            healthy(people, count, amplitude_uv)
            damaged(people, count, amplitude_uv, "axonal-loss")
    print("virtual, 14 µV")
    for label, protocol in (
        ("standard", PROTOCOL),
        ("one round", fields.field_protocol("multifocal-sequential", 36, 2, ("right", "left"))),
        ("four sectors", PROTOCOL.adjusted(sectors=[26, 29, 32, 35])),
    ):
        found = [simulated(protocol, number) for number in range(count // 4)]
        print(f"  {label}, {2 * len(found)} eyes: {shares_found(found)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
