"""The virtual patient's retinas, as skin electrodes under the eyes see them."""

from dataclasses import replace

import numpy as np

from acquisition.types import Floats
from stimulus.protocol import Protocol
from vepscope.paradigms.defaults.virtual_patient.pathway import Moment, Pathway, Sweep
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.defaults.virtual_patient.waveforms import through

CHANNELS = ("RE", "LE", "Oz")
OWN_DEFECTS = ("axonal-loss", "central-scotoma", "absent")
_P50_SHARE = 0.25  # Of the P100's size.
_LARGE_CHECK_DEG = 4.0


def wired(patient: Patient) -> Patient:
    return replace(
        patient, background_uv=patient.background_uv * 0.7, alpha_uv=patient.alpha_uv / 4
    )


class Retinas(Pathway):
    """Ganglion cells' loss takes N95 and the answer to small checks. The macula's takes P50."""

    def __init__(self, patient: Patient, protocol: Protocol) -> None:
        super().__init__(patient, "reversal")
        self._conditions = protocol.conditions
        self._p50_ms = 51 + 2.5 * np.random.default_rng([patient.anatomy, 8]).normal() * bool(
            patient.anatomy
        )

    def sweep(
        self, time_s: float, moment: Moment, times_ms: Floats, rng: np.random.Generator
    ) -> Sweep:
        eye = "left" if moment.eye == "both" else moment.eye
        cortex = super().sweep(time_s, moment._replace(eye=eye), times_ms, rng)
        retinas = [
            self._retina(each, moment, times_ms) * (moment.eye in (each, "both"))
            for each in ("right", "left")
        ]
        return Sweep(np.column_stack([*retinas, cortex.wave_uv[:, 0]]), None)

    def _retina(self, eye: str, moment: Moment, times_ms: Floats) -> Floats:
        patient = self._patient
        depth = patient.defect_depth * (eye == "right")
        ganglia = 1 - depth * (patient.defect == "axonal-loss")
        size_uv = _P50_SHARE * patient.amplitude_uv
        size_uv *= 1 - depth * (patient.defect in ("central-scotoma", "absent"))
        if (self._conditions[moment.condition].check_deg or 0) < _LARGE_CHECK_DEG:
            size_uv *= 0.4 + 0.6 * ganglia
        else:
            ganglia = 1
        turns = ((-45, 0), (-24, -0.2), (0, 0.8), (48, -0.7 * ganglia), (130, 0))
        return size_uv * through(turns)(times_ms - self._p50_ms)


make_pathway = Retinas
