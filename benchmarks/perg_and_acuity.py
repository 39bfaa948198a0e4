"""The pattern ERG on real patients' averages, and acuity on real curves and simulated people."""

import csv
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import data_folder
from realtime.acuity import find_limit
from realtime.reading.lone_average import read_average
from realtime.settings import Group
from vepscope import analyze
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.settings_files import load_protocol

TIMES_MS = np.arange(255) / 1.7


def rows_of(path: Path) -> list[dict]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def ours(wave_uv):
    result = read_average(TIMES_MS, wave_uv[None], ["eye"], "perg", Group(None, ""))
    peak = result.peaks.get("P50")
    return (peak.latency_ms, peak.amplitude_uv) if peak else (np.nan, 0.0)


def bare_maximum(wave_uv):
    top = np.argmax(np.where((TIMES_MS >= 35) & (TIMES_MS <= 75), wave_uv, -np.inf))
    return TIMES_MS[top], wave_uv[top] - wave_uv[
        (TIMES_MS >= 15) & (TIMES_MS[top] >= TIMES_MS)
    ].min()


def perg_figures(data: Path, measure) -> tuple[float, float]:
    """Healthy eyes with a P50 at 43-62 ms, and the AUC against retinitis pigmentosa."""
    found = defaultdict(list)
    for person in rows_of(data / "perg-ioba" / "participants.csv"):
        if person["diagnosis1"] in ("Normal", "Retinitis pigmentosa"):
            rows = rows_of(data / "perg-ioba" / f"{person['id_record']}.csv")
            for eye in ("RE_1", "LE_1"):
                found[person["diagnosis1"]].append(measure(np.array([float(r[eye]) for r in rows])))
    (healthy_ms, healthy_uv), (_, sick_uv) = (np.array(found[key]).T for key in sorted(found))
    auc = (np.sign(np.subtract.outer(healthy_uv, sick_uv)).mean() + 1) / 2
    return float(np.mean((healthy_ms >= 43) & (healthy_ms <= 62))), float(auc)


def real_curves(data: Path) -> None:
    """They come with no noise, so the least amplitude of each stands for it."""
    curves, errors = defaultdict(list), []
    for row in rows_of(data / "acuity-curves" / "curves.csv"):
        curves[row["id"], row["type"], row["eye"], row["condition"], row["VA"]].append(row)
    for key, rows in curves.items():
        cpd, uv = np.array(sorted((float(r["sf"]), float(r["amplitude"])) for r in rows)).T
        limit = find_limit(cpd, uv, np.full(len(uv), uv.min()), np.exp(-((uv / uv.min()) ** 2)))
        chart = -np.log10(float(key[-1]))
        print(f"  {key[1]:8} chart {chart:+.2f}, VEP", f"{limit.logmar:+.2f}" if limit else "none")
        errors += [limit.logmar - chart] if limit else []
    print(
        f"{len(errors)} of {len(curves)} read. VEP less chart: mean {np.mean(errors):+.2f}, "
        f"SD {np.std(errors, ddof=1):.2f}, {np.sum(np.abs(errors) <= 0.3)} within 0.3 logMAR"
    )


def simulated(n_people: int = 3) -> None:
    protocol, errors = load_protocol("acuity"), []
    for seed, logmar in enumerate(np.repeat([0.2, 0.4, 0.6, 0.8, 1.0, 1.2], n_people)):
        with TemporaryDirectory() as scratch:
            patient = Patient(anatomy=seed, logmar=logmar)
            simulate(Path(scratch, "s"), virtual_rig(250), protocol, patient, seed)
            found = analyze(Path(scratch, "s")).findings["acuity"]
        errors += [np.nan if eye.logmar is None else eye.logmar - logmar for eye in found]
    print(
        f"Simulated: {np.sum(np.abs(errors) <= 0.2)} of {len(errors)} within 0.2",
        np.round(errors, 2),
    )


def main() -> None:
    for measure in (ours, bare_maximum):
        print(
            measure.__name__,
            "P50 in range {:.0%}, AUC {:.2f}".format(*perg_figures(data_folder(), measure)),
        )
    real_curves(data_folder())
    simulated()


if __name__ == "__main__":
    main()
