"""The virtual patient's answer to half of the field."""

import numpy as np

from acquisition.types import Floats
from stimulus.protocol import Protocol
from vepscope.paradigms.defaults.virtual_patient.pathway import Moment, Pathway, Sweep
from vepscope.paradigms.defaults.virtual_patient.patient import Patient

# Of the whole field's wave at Oz: at Oz, O1, O2 and POz, for the left half. The cortex that
# responds faces across the midline, so its P100 shows on the stimulated side, and is upside down
# on the other.
_LEFT_HALF = np.array([0.5, 0.65, -0.2, 0.25])
_MIRRORED = [0, 2, 1, 3]


class Halves(Pathway):
    def __init__(self, patient: Patient, protocol: Protocol) -> None:
        super().__init__(patient, "reversal")
        self._conditions = protocol.conditions

    def _misshapen(self, defect: str, eye: str, healthy: Floats, times_ms: Floats) -> Floats:
        is_of_a_half = defect in ("hemianopia", "chiasmal", "half-field")
        return healthy if is_of_a_half else super()._misshapen(defect, eye, healthy, times_ms)

    def sweep(
        self, time_s: float, moment: Moment, times_ms: Floats, rng: np.random.Generator
    ) -> Sweep:
        half, defect = self._conditions[moment.condition].half, self._patient.defect
        is_lost = {
            "hemianopia": half == "left",
            "chiasmal": half == moment.eye,  # The temporal half.
            "half-field": (moment.eye, half) == ("right", "right"),
        }.get(defect, False)
        whole = super().sweep(time_s, moment, times_ms, rng)
        gains = _LEFT_HALF if half == "left" else _LEFT_HALF[_MIRRORED]
        gains = gains * (1 - self._patient.defect_depth * is_lost)
        return Sweep(np.outer(whole.wave_uv[:, 0], gains), None if is_lost else whole.alpha_ms)


make_pathway = Halves
