"""Round trips of known waveforms through plots in random styles."""

import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from acquisition.types import Floats
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.virtual_patient.patient import Patient, Response
from vepscope.research.bench.digitize import digitize

STYLES = ("default", "classic", "dark_background", "ggplot", "bmh", "seaborn-v0_8", "grayscale")
COLOURS = ("C0", "C1", "red", "green", "purple", "ink", "ink")


@dataclass(frozen=True)
class Drawn:
    path: Path
    times_ms: Floats
    uv: Floats
    time_range_ms: tuple[float, float]
    range_uv: tuple[float, float]


def random_plot(seed: int, folder: Path) -> Drawn:
    rng = np.random.default_rng(seed)
    times_ms = np.arange(rng.choice([-100, 0]), rng.choice([250, 300, 500]) + 1.0)
    patient = Patient(rng.uniform(90, 140), rng.uniform(4, 20))
    uv = Response(patient, rng.choice(["reversal", "onset", "flash"]))(times_ms)
    ripple = np.convolve(rng.standard_normal(len(uv)), np.hanning(21) / 3, "same")
    uv += rng.choice([0, 0.03, 0.08]) * patient.amplitude_uv * ripple
    name = rng.choice(STYLES)
    ink = "white" if name == "dark_background" else "black"
    with style.context(name):
        figure = Figure(figsize=(rng.uniform(5, 9), rng.uniform(3.2, 5.5)), layout="constrained")
        axes = figure.add_subplot(xlabel="Time (ms)", ylabel="Amplitude (µV)")
        axes.set_title("Visual evoked potential at Oz, right eye, 100 sweeps")
        colour = rng.choice(COLOURS).replace("ink", ink)
        axes.plot(times_ms, uv, color=colour, lw=rng.uniform(0.8, 3), label="Oz–Fz")
        axes.set_ylim(np.array([uv.min(), uv.max()]) * rng.uniform(1.15, 1.8, 2))
        if rng.random() < 0.5:
            axes.set_xlim(times_ms[0], times_ms[-1])
        if rng.random() < 0.75:
            dark = {"color": ink, "lw": 0.5} if rng.random() < 0.3 else {}
            axes.grid(True, linestyle=rng.choice(["-", "--", ":"]), **dark)
        if rng.random() < 0.3:
            axes.axhline(0, color=ink, lw=0.8)
            axes.axvline(0, color=ink, lw=0.8)
        if rng.random() < 0.4:
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(top=False, right=False)
        if rng.random() < 0.3:
            axes.invert_yaxis()
        if rng.random() < 0.5:
            axes.legend(loc="best")
        if rng.random() < 0.5:
            top = np.argmax(uv)
            axes.annotate("P100", (times_ms[top], uv[top]), (8, 0), textcoords="offset points")
        jpeg = {"pil_kwargs": {"quality": int(rng.integers(30, 90))}} if rng.random() < 0.6 else {}
        path = folder / f"{seed}.{'jpg' if jpeg else 'png'}"
        figure.savefig(path, dpi=rng.choice([80, 100, 150]), **jpeg)
    return Drawn(path, times_ms, uv, axes.get_xlim(), axes.get_ylim())


def round_trip(drawn: Drawn) -> tuple[float, float]:
    """Correlation, and RMS error as a share of the waveform's range."""
    found = digitize(drawn.path, drawn.time_range_ms, drawn.range_uv)
    uv = np.interp(drawn.times_ms, found.times_ms, found.uv)
    error = np.sqrt(np.mean((uv - drawn.uv) ** 2)) / np.ptp(drawn.uv)
    return np.corrcoef(uv, drawn.uv)[0, 1], error


def main(seeds: range = range(3000, 3100)) -> None:
    rows, n_refused = [], 0
    with TemporaryDirectory() as scratch:
        for seed in seeds:
            try:
                rows.append(round_trip(random_plot(seed, Path(scratch))))
            except VepscopeError as error:
                n_refused += 1
                print(f"Plot {seed} was refused: {error}", file=sys.stderr)
    r, error = np.array(rows).T
    print(f"{len(seeds)} plots: {np.sum(r >= 0.99)} reach r ≥ 0.99, and {n_refused} are refused")
    print(f"r: median {np.median(r):.4f}, worst {r.min():.4f}")
    print(f"RMS error over the range: median {np.median(error):.2%}, worst {error.max():.2%}")


if __name__ == "__main__":
    main()
