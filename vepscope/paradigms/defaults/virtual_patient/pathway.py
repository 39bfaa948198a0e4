"""How a healthy or a sick visual pathway answers a stimulus that fills the field."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from acquisition.types import Floats
from stimulus.player import Frame
from stimulus.protocol import Protocol
from vepscope.paradigms.defaults.virtual_patient.defects import (
    CROSSTALK_ALONE,
    FULL_DELAY_MS,
    RIGHT_EYE_ONLY,
)
from vepscope.paradigms.defaults.virtual_patient.waveforms import (
    Shape,
    main_peak_ms,
    over_scalp,
    shape_of,
    through,
)
from vepscope.paradigms.interface.paradigm import response_of
from vepscope.storage.virtual_patient import Patient

RESPONSE_S = 0.9
_TIMES_MS = np.arange(0, 1000 * RESPONSE_S, 0.25)
_O1, _O2 = 1, 2
# From one sweep to the next: standard deviations of the latency, and of the size.
_JITTER_MS, _SHIMMER = 1.5, 0.1
# In each run a healthy response falls from the first size to the second. They average about 1.
_FRESH, _HABITUATED, _HABITUATION_S = 1.07, 0.97, 12.0
_WANDER_MS, _WANDER_PERIOD_S = 1.0, (20.0, 50.0)
_ALPHA_REACTS_MS = 40.0  # After the main peak.
# Turning points, as (ms from the P100, share of its amplitude).
_POSITIVE_NEGATIVE_POSITIVE = ((-55, 0), (-25, 0.38), (4, -0.42), (37, 0.5), (85, -0.08), (140, 0))
_BIFID = ((-55, 0), (-28, -0.2), (0, 0.6), (18, 0.1), (37, 0.6), (74, -0.3), (130, 0))
_LARGE_P2 = ((45, 0), (92, 0.95), (150, 0))


class Moment(NamedTuple):
    """Where in the test a stimulus comes. `progress` goes from 0 to 1 over an average's runs."""

    eye: str = "right"
    in_run_s: float = _HABITUATION_S
    progress: float = 0.0
    condition: int = 0

    @classmethod
    def of(cls, frame: Frame, protocol: Protocol) -> Moment:
        changes_each = 2 if protocol.stimulus.appears else 1
        in_run_s = (frame.changes - 1) // changes_each / protocol.rate_hz
        runs_done = frame.block.run - 1 + min(1, in_run_s / protocol.run_s)
        return cls(frame.block.eye, in_run_s, runs_done / protocol.runs, frame.block.condition)


class Sweep(NamedTuple):
    """`wave_uv` is (n_times, n_channels). The alpha rhythm reacts at `alpha_ms`, if at all."""

    wave_uv: Floats
    alpha_ms: float | None


class Pathway:
    """One person's responses, in both eyes, with their defect."""

    def __init__(self, patient: Patient, kind: str) -> None:
        self._patient = patient
        self._kind = kind
        self._shape = shape_of(kind, patient.anatomy)
        rng = np.random.default_rng([patient.anatomy, 6])
        self._wander_period_s, self._wander_phase = rng.uniform(*_WANDER_PERIOD_S), rng.random()
        self._eyes = {eye: self._eye(eye) for eye in ("right", "left")}

    def mean_uv(self, eye: str, times_ms: Floats) -> Floats:
        """(n_times, n_channels) from the light, before anything that changes between sweeps."""
        columns = self._eyes[eye][1].T
        return np.column_stack([np.interp(times_ms, _TIMES_MS, uv, 0, 0) for uv in columns])

    def sweep(
        self, time_s: float, moment: Moment, times_ms: Floats, rng: np.random.Generator
    ) -> Sweep:
        """The response to the stimulus at `time_s`, at `times_ms` after it."""
        defect, depth = self._patient.defect, self._patient.defect_depth
        turns = time_s / self._wander_period_s + self._wander_phase
        late_ms = rng.normal(0, _JITTER_MS) + _WANDER_MS * math.sin(2 * math.pi * turns)
        freshness = math.exp(-moment.in_run_s / _HABITUATION_S)
        size = rng.normal(1, _SHIMMER) * (_HABITUATED + (_FRESH - _HABITUATED) * freshness)
        if defect == "runs-differ":
            late_ms += depth * FULL_DELAY_MS * (moment.progress >= 0.5)
        elif defect == "latency-drift":
            late_ms += depth * FULL_DELAY_MS * moment.progress
        elif defect == "fading":
            size *= 1 - 0.9 * depth * moment.progress
        peak_ms, table_uv = self._eyes[moment.eye]
        wave_uv = size * self.mean_uv(moment.eye, times_ms - late_ms)
        if defect == "locked-blink":  # At the reference, and so alike in every channel.
            wave_uv -= 30 * depth * np.exp(-0.5 * ((times_ms[:, None] - 230) / 45) ** 2)
        return Sweep(wave_uv, peak_ms + late_ms + _ALPHA_REACTS_MS if table_uv.any() else None)

    def _eye(self, eye: str) -> tuple[float, Floats]:
        """The main peak's latency, and the response on `_TIMES_MS`."""
        patient = self._patient
        defect, depth = patient.defect, patient.defect_depth
        if not depth or (eye != "right" and defect in RIGHT_EYE_ONLY):
            defect = "none"
        peak_ms = main_peak_ms(self._kind, patient.p100_ms)
        # At a depth of 1: how much later, how many times as broad, and how many times as large.
        later_ms, stretch, size = {
            "delay": (FULL_DELAY_MS, 1, 1),
            "late": (max(0, 245 - peak_ms), 1.6, 0.8),
            "dispersed": (45, 2.3, 0.7),
            "infant": (max(0, 255 - peak_ms), 2.1, 1.3),
            "axonal-loss": (0, 1, 0.2),
            "drowsy": (6, 1, 0.6),
        }.get(defect, (0, 1, 1))
        peak_ms += depth * later_ms
        times_ms = (_TIMES_MS - peak_ms) / (1 + depth * (stretch - 1))
        size_uv = patient.amplitude_uv * (1 + depth * (size - 1))
        if defect == "absent" or defect in CROSSTALK_ALONE:
            size_uv = 0
        healthy = over_scalp(self._shape, times_ms, patient.anatomy)
        wave = healthy + depth * (self._misshapen(defect, eye, healthy, times_ms) - healthy)
        fade = np.interp(_TIMES_MS, _TIMES_MS[-1] - np.array([100, 0]), [1, 0])
        return peak_ms, size_uv * wave * fade[:, None]

    def _misshapen(self, defect: str, eye: str, healthy: Floats, times_ms: Floats) -> Floats:
        """`healthy`, which is (n_times, n_channels), as the defect leaves it at a depth of 1."""

        def everywhere(shape: Shape) -> Floats:
            return over_scalp(shape, times_ms, self._patient.anatomy)

        def one_sided(weak: int, weak_wave: Floats) -> Floats:
            wave = healthy.copy()
            wave[:, weak], wave[:, _O1 + _O2 - weak] = weak_wave, 0.95 * healthy[:, 0]
            return wave

        match defect:
            case "central-scotoma":
                return everywhere(through(_POSITIVE_NEGATIVE_POSITIVE))
            case "bifid":
                return everywhere(through(_BIFID))
            case "large-p2":
                return healthy + everywhere(through(_LARGE_P2))
            case "albinism":  # Each eye drives the opposite hemisphere.
                return one_sided(_O2 if eye == "right" else _O1, -0.4 * healthy[:, 0])
            case "half-field":  # A reversal's P100 lies on the side of the half that still sees.
                return one_sided(_O2, 1.5 * through(_POSITIVE_NEGATIVE_POSITIVE)(times_ms))
            case "chiasmal":
                weak = _O2 if eye == "right" else _O1
                return one_sided(weak, 0.6 * through(_POSITIVE_NEGATIVE_POSITIVE)(times_ms))
            case "hemianopia" if response_of(self._kind).main == "P100":
                return one_sided(_O1, 0.6 * through(_POSITIVE_NEGATIVE_POSITIVE)(times_ms))
            case "hemianopia":
                return one_sided(_O2, 0 * times_ms)
        return healthy


def crosstalk_uv(patient: Patient, times_ms: Floats) -> Floats | None:
    """What a trigger's edge leaves in every lead, at `times_ms` after it."""
    if patient.defect in ("trigger-spike", "spike-and-response"):
        return -60 * patient.defect_depth * np.exp(-0.5 * ((times_ms - 4) / 2.5) ** 2)
    if patient.defect in ("trigger-step", "step-and-response"):
        return 25 * patient.defect_depth * np.exp(-times_ms / 70)
    return None
