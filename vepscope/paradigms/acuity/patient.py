"""The virtual patient's answer to ever finer checks."""

import numpy as np

from acquisition.types import Floats
from stimulus.protocol import Protocol
from vepscope.paradigms.defaults.virtual_patient.pathway import Moment, Pathway, Sweep
from vepscope.paradigms.defaults.virtual_patient.patient import Patient

_CPD_AT_LOGMAR_0 = 17.6
_NOTCHED_SHARE = 0.3  # Of people.


class Tuned(Pathway):
    """The response grows from the limit toward coarser checks, and saturates within two octaves."""

    def __init__(self, patient: Patient, protocol: Protocol) -> None:
        super().__init__(patient, "onset")
        cpd = np.array([0.707 / (each.check_deg or 1) for each in protocol.conditions])
        below = np.log10(_CPD_AT_LOGMAR_0 / cpd) - patient.logmar
        rng = np.random.default_rng([patient.anatomy, 9])
        notch = 0.85 * (rng.random() < _NOTCHED_SHARE) * np.exp(-(((below - 0.8) / 0.15) ** 2))
        self._gains = np.tanh(np.maximum(below, 0) / 0.45) * (1 - notch)

    def sweep(
        self, time_s: float, moment: Moment, times_ms: Floats, rng: np.random.Generator
    ) -> Sweep:
        whole = super().sweep(time_s, moment, times_ms, rng)
        return Sweep(self._gains[moment.condition] * whole.wave_uv, None)


make_pathway = Tuned
