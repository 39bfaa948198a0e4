"""A simulated patient: a known response in the noise that real EEG has."""

import math

import numpy as np

from acquisition.types import Floats
from vepscope.paradigms.defaults.virtual_patient.alpha import Alpha
from vepscope.paradigms.defaults.virtual_patient.pathway import (
    RESPONSE_S,
    Moment,
    Pathway,
    crosstalk_uv,
)
from vepscope.paradigms.defaults.virtual_patient.waveforms import main_peak_ms, shape_of
from vepscope.storage.virtual_patient import Patient as Patient

CHANNELS = ("Oz", "O1", "O2", "POz")
_ALPHA_GAINS = np.array([0.9, 1.0, 1.0, 0.9])
_MUSCLE_GAINS = np.array([0.7, 1.0, 1.0, 0.4])
_OFFSETS_UV = np.array([900.0, -400.0, 650.0, -1200.0])
_PINK_CORNERS_HZ = (0.3, 1.2, 5.0, 20.0, 80.0)
_DROWSY_ALPHA_UV = 12.0


class Response:
    """A patient's healthy response at Oz in µV, as a function of the time from the light in ms."""

    def __init__(self, patient: Patient, kind: str) -> None:
        self._shape = shape_of(kind, patient.anatomy)
        self._peak_ms = main_peak_ms(kind, patient.p100_ms)
        self._amplitude_uv = patient.amplitude_uv

    def __call__(self, times_ms: Floats) -> Floats:
        return self._amplitude_uv * self._shape(times_ms - self._peak_ms)


class Scalp:
    """Renders a patient's EEG piece by piece, against a frontal reference. Time starts at 0."""

    def __init__(self, patient: Patient, kind: str | Pathway, sfreq_hz: float, seed: int) -> None:
        # Slow to import, and needed by nothing else that starts with a command.
        from scipy.signal import lfilter

        self._lfilter = lfilter
        self._patient = patient
        self._pathway = kind if isinstance(kind, Pathway) else Pathway(patient, kind)
        self._sfreq_hz = sfreq_hz
        self._rng = np.random.default_rng(seed)
        self._n_samples = 0
        self._future = np.zeros((0, len(CHANNELS)))  # Responses and artefacts under way.
        self._pink_states = np.zeros((len(_PINK_CORNERS_HZ), 1, len(CHANNELS) + 1))
        self._alpha = Alpha(sfreq_hz, self._rng)
        drowsiness = patient.defect_depth * (patient.defect == "drowsy")
        self._alpha_uv = patient.alpha_uv + drowsiness * _DROWSY_ALPHA_UV
        self._next_blink_s = self._wait_s(patient.blinks_per_minute)
        self._next_burst_s = self._wait_s(patient.muscle_bursts_per_minute)
        self._closed_s = (-1.0, -1.0)

    @property
    def next_blink_s(self) -> float:
        return self._next_blink_s

    def see(self, time_s: float, moment: Moment | None = None) -> None:
        """The light changed at `time_s`, which has not been rendered yet."""
        if not self.is_looking(time_s):
            return
        start, times_ms = self._samples_after(time_s)
        sweep = self._pathway.sweep(time_s, moment or Moment(), times_ms, self._rng)
        self.add(start, sweep.wave_uv)
        if sweep.alpha_ms is not None:
            self._alpha.react(start + round(sweep.alpha_ms / 1000 * self._sfreq_hz))

    def trigger(self, time_s: float) -> None:
        """A stimulus's trigger was sent at `time_s`, which has not been rendered yet."""
        start, times_ms = self._samples_after(time_s)
        if (leak_uv := crosstalk_uv(self._patient, times_ms)) is not None:
            self.add(start, np.outer(leak_uv, np.ones(len(CHANNELS))))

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
        eeg += self._alpha_uv * np.outer(self._alpha.render(n_samples), _ALPHA_GAINS)
        due = self._future[:n_samples]
        eeg[: len(due)] += due
        self._future = self._future[n_samples:]
        self._n_samples += n_samples
        return -eeg if patient.defect == "swapped-leads" and patient.defect_depth else eeg

    def _samples_after(self, time_s: float) -> tuple[int, Floats]:
        """The first sample after `time_s`, and the ms since then of those that a response lasts."""
        start = math.ceil(time_s * self._sfreq_hz)
        samples = start + np.arange(round(RESPONSE_S * self._sfreq_hz))
        return start, (samples / self._sfreq_hz - time_s) * 1000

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
