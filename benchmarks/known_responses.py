"""Real EEG with a known response added, for the benchmarks of the engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
from scipy.signal import lfilter, resample_poly

from acquisition.files import open_recording
from acquisition.types import Floats, Mark
from benchmarks.common import data_folder
from realtime.engine import Engine
from realtime.peaks import locate
from realtime.results import Result
from realtime.settings import Group, Settings
from vepscope.paradigms import response_of

SFREQ_HZ = 250
PERIOD = SFREQ_HZ // 2
GROUP = Group(None, "1")
# The settings of `auto` were chosen on these, and on the real VEP of `attys`.
CHOSEN_ON = ("unicorn 1", "unicorn 3", "exoskeleton 01", "thielen 01")
HELD_OUT = ("unicorn 5", "unicorn 9", "exoskeleton 02", "exoskeleton 12", "thielen 02")
SHAPES = ("three waves", "late waves", "ringing", "split", "recorded")
# The gains in the four channels, and the SD of the other three's latency around the first's.
TOPOGRAPHIES = {
    "falling": ((1, 0.5, 0.5, 0.3), 0),
    "equal": ((1, 1, 1, 1), 0),
    "one channel": ((1, 0, 0, 0), 0),
    "one inverted": ((1, 0.6, -0.4, 0.2), 0),
    "other latencies": ((1, 0.6, 0.6, 0.4), 3),
}
# Each channel has a shape of its own, and a latency that differs by 10 ms SD.
OWN_WAVES = "own waveforms"
TROUBLES = ("as recorded", "strong alpha", "locked mains")
LATENCIES_MS = range(80, 171, 10)
P100_HEADING = "  found  in 5 ms  bias ms  covered  amplitude"
_JITTER_MS, _SHIMMER = 3.0, 0.2
_FINE_MS = np.arange(-100.0, 400.0)

Wave = Callable[[Floats], Floats]


@cache
def background(person: str) -> Floats:
    """(n_samples, 4) unfiltered EEG in µV, with Oz first."""
    folder, (source, number) = data_folder(), person.split()
    if source == "unicorn":  # Oz, PO7, PO8 and Pz against Fz.
        recording = open_recording(next((folder / "rest-unicorn-xdf").glob(f"{number}_*.xdf")))
        eeg = recording.read(5 * SFREQ_HZ, recording.n_samples)
        return eeg[:, [6, 5, 7, 4]] - eeg[:, :1]
    if source == "thielen":  # Oz, O1, O2 and POz against Fpz.
        eeg = np.hstack(np.load(folder / "cvep-thielen2021" / f"thielen2021_sub-{number}.npz")["X"])
        return resample_poly(1e6 * (eeg[[4, 2, 6, 3]] - eeg[0]).T, 25, 24)
    # Oz, PO7, PO8 and POz have no unit, and get the size of the Unicorn's EEG.
    recording = open_recording(
        next((folder / "ssvep-exoskeleton").glob(f"subject{number}*raw.fif"))
    )
    eeg = resample_poly(recording.read(0, recording.n_samples)[:, [0, 5, 6, 4]], 125, 128)
    quiet = analyse(eeg, 200, method="mean")
    return eeg * 8 / (np.median(quiet.noise_uv) * np.sqrt(quiet.n_sweeps))


@cache
def attys() -> tuple[Floats, Floats]:
    """A real pattern-reversal recording: (n_samples, 1) in µV, and its triggers."""
    table = np.loadtxt(data_folder() / "vep-attys" / "vep.tsv")
    return 1e6 * table[:, :1], np.flatnonzero(table[:, 2])


def settings_for(n_channels: int, **options) -> Settings:
    return Settings(SFREQ_HZ, ("Oz", "2", "3", "4")[:n_channels], {"1": GROUP}, **options)


def onsets_of(n_sweeps: int) -> Floats:
    return (3 + np.arange(n_sweeps)) * PERIOD


def analyse(eeg_uv: Floats, onsets: Floats | int, on_sweep=None, **options) -> Result:
    engine = Engine(settings_for(eeg_uv.shape[1], **options), on_sweep)
    onsets = onsets_of(onsets) if isinstance(onsets, int) else onsets
    engine.add_marks(Mark("stimulus", int(onset), "1") for onset in onsets)
    engine.push(eeg_uv)
    engine.finish()
    return engine.results()[0]


def stretch_of(person: str, n_sweeps: int, rng: np.random.Generator) -> Floats:
    eeg_uv, length = background(person), (n_sweeps + 6) * PERIOD
    start = rng.integers(len(eeg_uv) - length)
    return eeg_uv[start : start + length].copy()


def noise_only(rng: np.random.Generator, person: str, trouble: str, n_sweeps: int) -> Floats:
    """Both troubles are at multiples of the stimulus rate, where averaging cannot remove them."""
    eeg_uv = stretch_of(person, n_sweeps, rng)
    time_s = np.arange(len(eeg_uv)) / SFREQ_HZ
    if trouble == "strong alpha":  # 15 µV RMS at 10 Hz, which keeps its phase for 0.3 to 16 s.
        pole = np.exp(2 * np.pi * (10j - 10 ** rng.uniform(-2, -0.3)) / SFREQ_HZ)
        white = rng.standard_normal((len(time_s), 2)) @ [1, 1j]
        white[1:] *= np.sqrt(1 - abs(pole) ** 2)
        eeg_uv += np.outer(15 * lfilter([1], [1, -pole], white).real, [1, 0.9, 0.9, 0.7])
    if trouble == "locked mains":  # From too weak to be noticed and removed, up to 200 µV.
        phases = 2 * np.pi * (rng.choice([50, 60]) * time_s[:, None] + rng.uniform(size=4))
        eeg_uv += 10 ** rng.uniform(-0.5, 2.3) * (np.sin(phases) + 0.2 * np.sin(2 * phases))
    return eeg_uv


def cases(n: int) -> list[tuple[str, str, str, int]]:
    """`n` of (person, shape, topography, P100). Each 125 hold every mix of the first three."""
    mixes = list(product(HELD_OUT, SHAPES, TOPOGRAPHIES))
    return [
        (*mixes[i % 125], LATENCIES_MS[(i + i // 5 + i // 25 + i // 125 * 3) % 10])
        for i in range(n)
    ]


def p100_figures(trials: Sequence["Trial"], results: Sequence[Result]) -> str:
    """A row under `P100_HEADING`. No response counts as a miss of the 5 ms."""
    rows = [
        (
            peak.latency_ms - trial.latency_ms,
            peak.latency_ci_ms[0] <= trial.latency_ms <= peak.latency_ci_ms[1],
            peak.amplitude_uv / trial.amplitude_uv,
        )
        for trial, result in zip(trials, results, strict=True)
        if (peak := result.peaks.get("P100"))
    ]
    off_ms, covered, amplitude = np.array(rows).T
    return (
        f"{len(rows) / len(trials):7.1%}{np.sum(np.abs(off_ms) <= 5) / len(trials):9.1%}"
        f"{np.median(off_ms):+9.2f}{covered.mean():9.1%}{np.median(amplitude):11.0%}"
    )


@dataclass(frozen=True)
class Trial:
    """The truth is the mean of the responses that were added to the first channel."""

    eeg_uv: Floats
    responses_uv: Floats

    def first(self, n_sweeps: int) -> "Trial":
        return Trial(self.eeg_uv[: (n_sweeps + 6) * PERIOD], self.responses_uv[:n_sweeps])

    @cached_property
    def truth_uv(self) -> Floats:
        return self.responses_uv.mean(axis=0, dtype=float)

    @cached_property
    def latency_ms(self) -> float:
        return _p100(self.truth_uv)[0]

    @property
    def amplitude_uv(self) -> float:
        return _p100(self.truth_uv)[1]

    def error_uv2(self, times_ms: Floats, wave_uv: Floats) -> float:
        scored = (times_ms >= 50) & (times_ms <= 200)
        if not scored.any():
            return np.inf
        return float(np.var((wave_uv - np.interp(times_ms, _FINE_MS, self.truth_uv))[scored]))


def make_trial(
    rng: np.random.Generator,
    person: str,
    shape: str,
    topography: str,
    p100_ms: float,
    amplitude_uv: float = 8.0,
    n_sweeps: int = 32,
) -> Trial:
    """`amplitude_uv` is from N75 to P100, before jitter takes a little off."""
    wave = _shape(shape, rng)
    top_ms, height = _p100(wave(_FINE_MS - 120))
    table = amplitude_uv / height * wave(_FINE_MS - 120 + top_ms - p100_ms)
    table *= np.interp(_FINE_MS, [-30, 10, 340, 399], [0, 1, 1, 0])
    gains, spread_ms = TOPOGRAPHIES["other latencies" if topography == OWN_WAVES else topography]
    gains = gains * np.array([1, *rng.uniform(0.8, 1.2, 3)])
    lags_ms = np.array([0, *rng.normal(0, spread_ms, 3)])
    late_ms, sizes = (
        rng.normal(0, _JITTER_MS, (n_sweeps, 1)),
        rng.normal(1, _SHIMMER, (n_sweeps, 1)),
    )

    eeg_uv = stretch_of(person, n_sweeps, rng)
    times_ms = _FINE_MS[:: 1000 // SFREQ_HZ] - late_ms
    added = sizes[..., None] * gains * np.interp(times_ms[..., None] - lags_ms, _FINE_MS, table)
    for channel in range(1, 4) if topography == OWN_WAVES else ():
        other = _shape(rng.choice(SHAPES[:3]), rng)(_FINE_MS - p100_ms - rng.normal(0, 10))
        other *= amplitude_uv * gains[channel] / np.ptp(other)
        added[..., channel] = sizes * np.interp(times_ms, _FINE_MS, other)
    first = onsets_of(1)[0] - SFREQ_HZ // 10
    eeg_uv[first : first + n_sweeps * PERIOD] += added.reshape(-1, 4)
    responses_uv = sizes * np.interp(_FINE_MS - late_ms, _FINE_MS, table)
    return Trial(eeg_uv, responses_uv.astype(np.float32))


def _p100(wave_uv: Floats) -> tuple[float, float]:
    before_ms, top_ms, _ = locate(response_of("reversal"), _FINE_MS, wave_uv[None])[0][:, 0]
    return top_ms, float(np.diff(np.interp([before_ms, top_ms], _FINE_MS, wave_uv))[0])


def _shape(name: str, rng: np.random.Generator) -> Wave:
    """A wave with its P100 near time zero. `ringing` and `recorded` are no sums of bumps."""
    draw = rng.uniform
    stretch = np.exp(draw(np.log(0.8), np.log(1.4)))
    if name == "recorded":
        times_ms, wave_uv = _recorded()
        return lambda ms: np.interp(ms / stretch**0.5, times_ms, wave_uv, 0, 0)
    if name == "ringing":
        hz, span_ms, phase = draw(9, 16), draw(22, 40), draw(-0.6, 0.6)
        return lambda ms: (
            np.exp(-0.5 * (ms / span_ms) ** 2) * np.cos(2e-3 * np.pi * hz * ms + phase)
        )
    bumps = [
        (-27 * draw(0.85, 1.2), 9 * draw(0.8, 1.25), -draw(0.2, 0.7)),
        (0, 12 * draw(0.85, 1.15), 1),
        (36 * draw(0.85, 1.2), 15 * draw(0.8, 1.25), -draw(0.3, 0.9)),
    ]
    if name == "late waves":
        bumps += [
            (draw(80, 120), draw(20, 35), draw(0.2, 0.6)),
            (draw(150, 200), 35, -draw(0, 0.3)),
        ]
    if name == "split":
        stretch = draw(0.9, 1.1)
        bumps = [(-30, 9, -draw(0.2, 0.6)), (0, 9, 1), (draw(26, 34), 9, draw(0.6, 0.8))]
        bumps.append((65, 15, -draw(0.3, 0.7)))
    centres_ms, widths_ms, heights = np.array(bumps).T
    return lambda ms: (
        np.exp(-0.5 * ((ms[:, None] / stretch - centres_ms) / widths_ms) ** 2) @ heights
    )


@cache
def _recorded() -> tuple[Floats, Floats]:
    """The plain mean of the real recording, smoothed, with its P100 at time zero."""
    mean = analyse(*attys(), method="mean", band_hz=(1, 25))
    wave_uv = resample_poly(mean.waveform_uv, 4, 1)
    return np.arange(len(wave_uv)) + mean.times_ms[0] - mean.peaks["P100"].latency_ms, wave_uv
