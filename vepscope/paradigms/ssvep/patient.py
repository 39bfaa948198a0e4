"""The virtual patient's response to the target that is looked at, and faintly to the others."""

from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from stimulus.protocol import Protocol
from vepscope.paradigms.defaults.patient import CHANNELS as CHANNELS
from vepscope.paradigms.defaults.patient import wired as wired
from vepscope.paradigms.defaults.virtual_patient.cortex import Cortex
from vepscope.paradigms.defaults.virtual_patient.patient import Patient, Response

_FLICKER_SHARE = 0.8
_FLICKER_GAINS = np.array([1.0, 0.7, 0.7, 0.6])


def make_cortex(patient: Patient, protocol: Protocol, sfreq_hz: float) -> Cortex:
    def waves_uv(eye: str, times_ms: Floats) -> Floats:
        wave_uv = _FLICKER_SHARE * Response(replace(patient, anatomy=0), "reversal")(times_ms)
        return np.tile(np.outer(wave_uv, _FLICKER_GAINS), (len(protocol.conditions), 1, 1))

    return Cortex(
        waves_uv, lambda changed, _, gaze: np.where(changed == gaze, 1.0, 0.1), protocol, sfreq_hz
    )
