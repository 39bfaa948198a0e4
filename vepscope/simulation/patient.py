"""A simulated patient: a known response in the noise that real EEG has."""

import math
from dataclasses import dataclass

import numpy as np

from acquisition.types import Floats
from realtime.settings import ResponseKind
from vepscope.errors import VepscopeError
from vepscope.simulation.defects import DEFECTS, Defect

CHANNELS = ("Oz", "O1", "O2", "POz")
_RESPONSE_GAINS = np.array([1.0, 0.6, 0.6, 0.45])
_ALPHA_GAINS = np.array([0.9, 1.0, 1.0, 0.9])
_MUSCLE_GAINS = np.array([0.7, 1.0, 1.0, 0.4])
_OFFSETS_UV = np.array([900.0, -400.0, 650.0, -1200.0])
_PINK_CORNERS_HZ = (0.3, 1.2, 5.0, 20.0, 80.0)
_RESPONSE_S = 0.6

# Each wave's (time from the main peak in ms, width in ms, height), and how long after
# `p100_ms` the main peak comes.
_WAVES: dict[ResponseKind, tuple[float, tuple[tuple[float, float, float], ...]]] = {
    "reversal": (0, ((-27, 9, -0.35), (0, 12, 1.0), (36, 15, -0.55), (110, 30, 0.15))),
    "onset": (25, ((-45, 12, 0.5), (0, 14, -1.0), (40, 18, 0.6))),
    "flash": (20, ((-32, 11, -0.6), (0, 15, 1.0), (45, 20, -0.4))),
}


@dataclass(frozen=True)
class Patient:
    """`amplitude_uv` is the main peak's at Oz, over the peak before it. At 0 nothing responds.

    A `defect` shows in multifocal tests. `anatomy` seeds the folding of the cortex. Blinks
    reach from half of `blink_uv` to all of it.
    """

    p100_ms: float = 102.0
    amplitude_uv: float = 14.0
    background_uv: float = 7.0
    alpha_uv: float = 4.0
    mains_hz: float = 50.0
    mains_uv: float = 15.0
    blinks_per_minute: float = 6.0
    muscle_bursts_per_minute: float = 2.0
    defect: Defect = "none"
    defect_depth: float = 0.9
    anatomy: int = 0
    blink_uv: float = 250.0

    def __post_init__(self) -> None:
        if not 60 <= self.p100_ms <= 250:
            raise VepscopeError("--p100-ms must lie between 60 and 250.")
        if not 0 <= self.amplitude_uv <= 100:
            raise VepscopeError("--amplitude-uv must lie between 0 and 100.")
        if self.defect not in DEFECTS:
            raise VepscopeError(f"Choose --defect from: {', '.join(DEFECTS)}.")
        if not 0 <= self.defect_depth <= 1:
            raise VepscopeError("--depth must lie between 0 and 1.")


class Response:
    """A patient's response at Oz in µV, as a function of the time from the light in ms."""

    def __init__(self, patient: Patient, kind: ResponseKind) -> None:
        lag_ms, self._waves = _WAVES[kind]
        # The neighbours pull the main peak off its own centre, so the sum is shifted back.
        grid_ms = np.arange(-60, 15, 0.01)
        shape = self._shape(grid_ms) * self._waves[1][2]
        top = int(np.argmax(shape))
        self._centre_ms = patient.p100_ms + lag_ms - grid_ms[top]
        self._scale_uv = patient.amplitude_uv / (shape[top] - shape[:top].min())

    def __call__(self, times_ms: Floats) -> Floats:
        return self._scale_uv * self._shape(times_ms - self._centre_ms)

    def _shape(self, times_ms: Floats) -> Floats:
        centres_ms, widths_ms, heights = np.array(self._waves).T
        return np.exp(-0.5 * ((times_ms[:, None] - centres_ms) / widths_ms) ** 2) @ heights


class Scalp:
    """Renders a patient's EEG piece by piece, against a frontal reference. Time starts at 0."""

    def __init__(self, patient: Patient, kind: ResponseKind, sfreq_hz: float, seed: int) -> None:
        # Slow to import, and needed by nothing else that starts with a command.
        from scipy.signal import lfilter

        self._lfilter = lfilter
        self._patient = patient
        self._response = Response(patient, kind)
        self._sfreq_hz = sfreq_hz
        self._rng = np.random.default_rng(seed)
        self._n_samples = 0
        self._future = np.zeros((0, len(CHANNELS)))  # Responses and artefacts under way.
        self._pink_states = np.zeros((len(_PINK_CORNERS_HZ), 1, len(CHANNELS) + 1))
        self._alpha_state = np.zeros(1, complex)
        alpha_hz = self._rng.uniform(9.0, 11.0)
        self._alpha_pole = np.exp(2 * np.pi * (1j * alpha_hz - 0.6) / sfreq_hz)
        self._next_blink_s = self._wait_s(patient.blinks_per_minute)
        self._next_burst_s = self._wait_s(patient.muscle_bursts_per_minute)
        self._closed_s = (-1.0, -1.0)

    @property
    def next_blink_s(self) -> float:
        return self._next_blink_s

    def see(self, time_s: float) -> None:
        """The light changed at `time_s`, which has not been rendered yet."""
        if not self.is_looking(time_s):
            return
        start = math.ceil(time_s * self._sfreq_hz)
        samples = start + np.arange(round(_RESPONSE_S * self._sfreq_hz))
        times_ms = (samples / self._sfreq_hz - time_s) * 1000 - self._rng.normal(0, 1.5)
        wave_uv = self._response(times_ms) * self._rng.normal(1, 0.1)
        self.add(start, np.outer(wave_uv, _RESPONSE_GAINS))

    def is_looking(self, time_s: float) -> bool:
        """Whether the eye is open at `time_s`, which has not been rendered yet."""
        self._start_artefacts(time_s)
        return not self._closed_s[0] <= time_s < self._closed_s[1]

    def render(self, n_samples: int) -> Floats:
        """The next (n_samples, n_channels), in µV."""
        if not n_samples:
            return np.empty((0, len(CHANNELS)))
        patient = self._patient
        times_s = (self._n_samples + np.arange(n_samples)) / self._sfreq_hz
        self._start_artefacts(times_s[-1])
        hum = patient.mains_uv * np.sin(2 * np.pi * (patient.mains_hz + 0.013) * times_s)
        eeg = patient.background_uv * self._pink(n_samples) + hum[:, None] + _OFFSETS_UV
        eeg += patient.alpha_uv * np.outer(self._alpha(n_samples), _ALPHA_GAINS)
        due = self._future[:n_samples]
        eeg[: len(due)] += due
        self._future = self._future[n_samples:]
        self._n_samples += n_samples
        return eeg

    def _pink(self, n_samples: int) -> Floats:
        """1/f noise of unit variance, from equal parts with corners two octaves apart."""
        sources = np.zeros((n_samples, len(CHANNELS) + 1))
        for state, corner_hz in zip(self._pink_states, _PINK_CORNERS_HZ, strict=True):
            pole = math.exp(-2 * math.pi * corner_hz / self._sfreq_hz)
            gain = math.sqrt((1 - pole**2) / len(_PINK_CORNERS_HZ))
            white = self._rng.standard_normal(sources.shape)
            part, state[:] = self._lfilter([gain], [1, -pole], white, axis=0, zi=state)
            sources += part
        return 0.8 * sources[:, -1:] + 0.6 * sources[:, :-1]  # The reference is shared.

    def _alpha(self, n_samples: int) -> Floats:
        white = self._rng.standard_normal((n_samples, 2)) @ np.array([1, 1j])
        gain = math.sqrt(1 - abs(self._alpha_pole) ** 2)
        rhythm, self._alpha_state = self._lfilter(
            [gain], [1, -self._alpha_pole], white, zi=self._alpha_state
        )
        return rhythm.real

    def _start_artefacts(self, until_s: float) -> None:
        rng, sfreq_hz = self._rng, self._sfreq_hz
        while self._next_blink_s <= until_s:
            start_s = self._next_blink_s
            blink_uv = (
                -self._patient.blink_uv * rng.uniform(0.48, 1) * np.hanning(round(0.3 * sfreq_hz))
            )
            self.add(round(start_s * sfreq_hz), np.outer(blink_uv, np.ones(len(CHANNELS))))
            self._closed_s = (start_s + 0.05, start_s + 0.25)
            self._next_blink_s += 0.5 + self._wait_s(self._patient.blinks_per_minute)
        while self._next_burst_s <= until_s:
            envelope = np.hanning(round(rng.uniform(0.3, 1.0) * sfreq_hz))
            noise = rng.standard_normal((len(envelope), len(CHANNELS))) * math.sqrt(sfreq_hz / 1000)
            burst_uv = 60 * envelope[:, None] * noise * _MUSCLE_GAINS
            self.add(round(self._next_burst_s * sfreq_hz), burst_uv)
            self._next_burst_s += self._wait_s(self._patient.muscle_bursts_per_minute)

    def _wait_s(self, per_minute: float) -> float:
        return self._rng.exponential(60 / per_minute) if per_minute else math.inf

    def add(self, start: int, wave_uv: Floats) -> None:
        """Lay (n_samples, n_channels) over the EEG, from sample `start` on."""
        start -= self._n_samples
        wave_uv, start = wave_uv[max(0, -start) :], max(0, start)
        if (missing := start + len(wave_uv) - len(self._future)) > 0:
            self._future = np.vstack([self._future, np.zeros((missing, len(CHANNELS)))])
        self._future[start : start + len(wave_uv), : wave_uv.shape[1]] += wave_uv
