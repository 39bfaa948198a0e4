"""A virtual patient whose whole field responds as one, at the occiput."""

from stimulus.protocol import Protocol
from vepscope.paradigms.defaults.virtual_patient.pathway import Pathway
from vepscope.paradigms.defaults.virtual_patient.patient import CHANNELS as CHANNELS
from vepscope.paradigms.defaults.virtual_patient.patient import Patient

OWN_DEFECTS: tuple[str, ...] = ()


def wired(patient: Patient) -> Patient:
    return patient


def make_pathway(patient: Patient, protocol: Protocol) -> Pathway:
    return Pathway(patient, protocol.kind)


def make_cortex(patient: Patient, protocol: Protocol, sfreq_hz: float) -> None:
    return None
