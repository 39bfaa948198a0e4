"""A known response, repeated with jitter, shimmer and changing width, in noise and hum."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from acquisition.messages import Message
from acquisition.types import MICROVOLTS_PER_UNIT, Floats, Mark
from realtime.settings import STEADY_STATE_HZ, Group, Settings
from vepscope.analysis.channels import eeg_columns, eeg_units, sampling_rate_hz
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import open_input
from vepscope.errors import VepscopeError
from vepscope.paradigms import response_of
from vepscope.paradigms.defaults.virtual_patient.patient import Patient, Response, Scalp
from vepscope.research.bench.record import CHUNK, SweepSource
from vepscope.research.bench.waveform import FADE_MS, as_response, read_waveform

MAX_SAMPLES = 20_000_000
# The response's size in each channel, the reported one first.
_GAINS = (1.0, 0.6, 0.45)
_REST_S, _TAIL_S = 10.0, 2.0
_WHITE_UV = 30.0
_SINE_SWEEPS = 20
_THIRD_HARMONIC = 0.3
# The grid drifts, or its hum would be locked to a stimulus at a whole rate.
_MAINS_OFFSET_HZ = 0.03
_MAX_RESPONSE_MS = 3000.0
_TOP_SHARE = 0.4  # Of the sampling rate, as in `analyze`.
_RANGES = {
    "rate_hz": (0.2, 30),
    "seconds": (1, 36_000),
    "sfreq_hz": (100, 20_000),
    "latency_ms": (1, 400),
    "amplitude_uv": (0.001, 1e6),
    "jitter_ms": (0, 100),
    "shimmer": (0, 1),
    "width": (0, 0.9),
    "noise_uv": (0.001, 1e6),
    "hum_uv": (0, 1e6),
    "hum_hz": (40, 70),
    "adc_step_uv": (0, 1e6),
}


def flag_of(field: str) -> str:
    """The option of `vepscope compare` that sets this field of a `Simulation`."""
    return {"rate_hz": "--stimulus-hz", "sfreq_hz": "--rate"}.get(
        field, f"--{field.replace('_', '-')}"
    )


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """
    Attributes
    ----------
    waveform : a table of `time_ms` and `uv`, in place of the virtual patient's response.
    latency_ms, amplitude_uv : of the main peak, and from lowest to highest. None keeps the table's.
    jitter_ms, shimmer, width : how far to each side latency, size and width vary between sweeps.
    noise : `white`, `eeg` for the virtual patient's background, or a recording.
    noise_uv : the SD of white noise, or of the virtual patient's 1/f part.
    """

    waveform: Path | None = None
    latency_ms: float | None = None
    amplitude_uv: float | None = None
    rate_hz: float = 2.0
    seconds: float = 30.0
    sfreq_hz: float = 1000.0
    jitter_ms: float = 0.0
    shimmer: float = 0.0
    width: float = 0.0
    modulation: Literal["random", "sine"] = "random"
    noise: str = "white"
    noise_uv: float | None = None
    hum_uv: float = 0.0
    hum_hz: float = 60.0
    adc_step_uv: float = 0.0

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise VepscopeError(
                    "{flag_of} must lie between {low:g} and {high:.10g}.",
                    flag_of=flag_of(name),
                    low=low,
                    high=high,
                )


def needs_own_scale(kind: str | None) -> bool:
    """Whether a VEP's sampling rate, band and sweep would lose it, as they do the brainstem's."""
    return response_of(kind or "").least_sfreq_hz > Simulation.sfreq_hz


class Simulator:
    """Of `options` it takes the band, mains, rejection and kind, and how to read recorded noise."""

    def __init__(self, simulation: Simulation, options: Options) -> None:
        self.simulation = simulation
        self.warnings: list[str] = []
        response = response_of(options.kind or "")
        self._kind, is_quick = response.name, needs_own_scale(response.name)
        self._speed = response.speed if is_quick else 1.0
        self._times_ms, uv, self._peak_ms = self._shape()
        self._response = as_response(self._times_ms, uv, FADE_MS / self._speed)
        self.recorded_uv: Floats | None = None
        sfreq_hz, n_channels = simulation.sfreq_hz, len(_GAINS)
        if simulation.noise not in ("white", "eeg"):
            sfreq_hz, self.recorded_uv = self._read_noise(options)
            n_channels = self.recorded_uv.shape[1]
        if is_quick and sfreq_hz < response.least_sfreq_hz:
            raise VepscopeError(
                "--kind {name} needs {least_sfreq_hz:g} samples a second or more, and there are "
                "{sfreq_hz:g}. Check --rate, or record faster.",
                name=response.name,
                least_sfreq_hz=response.least_sfreq_hz,
                sfreq_hz=sfreq_hz,
            )
        self.n_samples = round((_REST_S + simulation.seconds + _TAIL_S) * sfreq_hz)
        if self.n_samples * n_channels > MAX_SAMPLES:
            raise VepscopeError(
                "A signal would have more than {max_samples:,} samples. Lower --seconds or --rate.",
                max_samples=MAX_SAMPLES,
            )
        if self.recorded_uv is not None and len(self.recorded_uv) < self.n_samples:
            raise VepscopeError(
                "{noise} lasts {count:.0f} s, and a signal needs {rest_s:g} s more than its "
                "--seconds. Lower --seconds.",
                noise=simulation.noise,
                count=len(self.recorded_uv) / sfreq_hz,
                rest_s=_REST_S + _TAIL_S,
            )
        usual = response if is_quick else Settings
        is_steady = simulation.rate_hz > STEADY_STATE_HZ and not is_quick
        self.settings = Settings(
            sfreq_hz,
            tuple(str(number + 1) for number in range(n_channels)),
            {"1": Group(None, "1")},
            response=response,
            band_hz=options.band_hz
            or (usual.band_hz[0], min(usual.band_hz[1], _TOP_SHARE * sfreq_hz)),
            mains=options.mains or Settings.mains,
            reject_uv=usual.reject_uv if options.reject_uv is None else options.reject_uv,
            window_ms=response.sweep_ms if is_quick else Settings.window_ms,
            steady_rate_hz=simulation.rate_hz if is_steady else None,
            max_sweeps=options.max_sweeps,
        )

    def truth_uv(self, times_ms: Floats) -> Floats:
        """The unmodulated, unfiltered response, with those of its neighbours in the train."""
        period_ms = 1000 / self.simulation.rate_hz
        reach = math.ceil((np.abs(self._times_ms).max() + np.abs(times_ms).max()) / period_ms)
        lags_ms = times_ms - period_ms * np.arange(-reach, reach + 1)[:, None]
        return self._response(lags_ms).sum(axis=0)

    def signal(self, seed: tuple[int, ...]) -> SweepSource:
        """Ten seconds of rest, then the train."""
        simulation, sfreq_hz = self.simulation, self.settings.sfreq_hz
        rng = np.random.default_rng(seed)
        eeg_uv = self._noise(rng)
        onsets_s = _REST_S + np.arange(0, simulation.seconds - 1e-9, 1 / simulation.rate_hz)
        onsets = np.round(onsets_s * sfreq_hz).astype(int)
        eeg_uv += np.outer(self._train(onsets, rng), _GAINS[: eeg_uv.shape[1]])
        if simulation.hum_uv:
            turns = (simulation.hum_hz + _MAINS_OFFSET_HZ) * np.arange(self.n_samples) / sfreq_hz
            phase = 2 * np.pi * (turns + rng.random())
            # An amplifier passes nothing above half its rate.
            third = _THIRD_HARMONIC if 6 * simulation.hum_hz < sfreq_hz else 0
            eeg_uv += simulation.hum_uv * (np.sin(phase) + third * np.sin(3 * phase))[:, None]
        if simulation.adc_step_uv:
            eeg_uv = np.round(eeg_uv / simulation.adc_step_uv) * simulation.adc_step_uv
        rest = Mark("rest", 0, length=round((_REST_S - 0.5) * sfreq_hz))
        marks = (rest, *(Mark("stimulus", int(onset), "1") for onset in onsets))
        return SweepSource(
            self.settings, marks, lambda: np.split(eeg_uv, range(CHUNK, len(eeg_uv), CHUNK))
        )

    def _shape(self) -> tuple[Floats, Floats, float]:
        """The response as a table, and the time of its main peak."""
        simulation = self.simulation
        if simulation.waveform:
            times_ms, uv = read_waveform(simulation.waveform)
            if np.abs(times_ms).max() > _MAX_RESPONSE_MS:
                raise VepscopeError(
                    "{waveform} has times beyond ±{max_response_ms:g} ms. Give one response, in "
                    "ms from its stimulus.",
                    waveform=simulation.waveform,
                    max_response_ms=_MAX_RESPONSE_MS,
                )
        else:
            times_ms = np.arange(0, 400, 0.25) / self._speed
            uv = Response(Patient(p100_ms=100), self._kind)(times_ms)
        peak_ms = float(times_ms[np.argmax(response_of(self._kind).sign * uv)])
        if simulation.amplitude_uv:
            uv = uv * simulation.amplitude_uv / np.ptp(uv)
        latency_ms = simulation.latency_ms or peak_ms
        return times_ms + latency_ms - peak_ms, uv, latency_ms

    def _train(self, onsets: NDArray[np.intp], rng: np.random.Generator) -> Floats:
        simulation, step_ms = self.simulation, 1000 / self.settings.sfreq_hz
        if simulation.modulation == "sine":
            turns = np.arange(len(onsets)) / _SINE_SWEEPS + rng.random((3, 1))
            swings = np.sin(2 * np.pi * turns)
        else:
            swings = rng.uniform(-1, 1, (3, len(onsets)))
        shifts_ms = simulation.jitter_ms * swings[0]
        sizes, widths = 1 + simulation.shimmer * swings[1], 1 + simulation.width * swings[2]
        reach_ms = (self._times_ms[[0, -1]] - self._peak_ms) * (1 + simulation.width)
        margin_ms = simulation.jitter_ms + 2 * FADE_MS / self._speed
        first, last = (self._peak_ms + reach_ms + [-margin_ms, margin_ms]) / step_ms
        lags = np.arange(math.floor(first), math.ceil(last))
        from_peak_ms = lags * step_ms - self._peak_ms
        train_uv = np.zeros(self.n_samples + len(lags) + max(0, lags[0]))
        for onset, shift_ms, size, width in zip(onsets, shifts_ms, sizes, widths, strict=True):
            wave_uv = self._response(self._peak_ms + (from_peak_ms - shift_ms) / width)
            train_uv[onset + lags] += size * wave_uv
        return train_uv[: self.n_samples]

    def _noise(self, rng: np.random.Generator) -> Floats:
        noise_uv = self.simulation.noise_uv
        if self.recorded_uv is not None:
            start = rng.integers(len(self.recorded_uv) - self.n_samples + 1)
            return self.recorded_uv[start : start + self.n_samples].copy()
        if self.simulation.noise == "white":
            return rng.normal(0, noise_uv or _WHITE_UV, (self.n_samples, len(_GAINS)))
        patient = Patient(mains_uv=0, background_uv=noise_uv or Patient().background_uv)
        scalp = Scalp(patient, self._kind, self.settings.sfreq_hz, int(rng.integers(2**32)))
        return scalp.render(self.n_samples)[:, : len(_GAINS)].copy()

    def _read_noise(self, options: Options) -> tuple[float, Floats]:
        path = Path(self.simulation.noise)
        if not path.exists():
            raise VepscopeError(
                "There is no {path}. Give --noise white, eeg, or a recording.", path=path
            )
        if self.simulation.noise_uv is not None:
            raise VepscopeError("Recorded noise keeps its own size. Leave out --noise-uv.")
        recording = open_input(path)
        self.warnings += recording.warnings
        sfreq_hz = sampling_rate_hz(recording, options.rate_hz, self.warnings)
        columns = eeg_columns(recording, options.channels)[: len(_GAINS)]
        if not options.channels:
            names = ", ".join(recording.channels[column].name for column in columns)
            self.warnings.append(
                Message("The noise is that of {names}. Choose others with --channels.", names=names)
            )
        units = eeg_units(recording, columns, options.unit, self.warnings)
        stop = min(recording.n_samples, MAX_SAMPLES // len(columns))
        starts = range(0, stop, CHUNK)
        parts = [recording.read(at, min(at + CHUNK, stop))[:, list(columns)] for at in starts]
        noise_uv = np.concatenate(parts) * [MICROVOLTS_PER_UNIT[unit] for unit in units]
        for mark in recording.marks:
            if mark.kind == "bad":
                noise_uv[mark.sample : mark.stop] = np.nan
        return sfreq_hz, noise_uv
