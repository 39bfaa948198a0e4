"""The amplifier that a rig file names."""

import ctypes
from multiprocessing.connection import Connection

from acquisition.source import Source
from realtime.settings import ResponseKind
from stimulus.protocol import Protocol
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.virtual.amplifier import VirtualSource
from vepscope.storage.rig import Rig, VirtualSettings


def make_source(
    rig: Rig,
    sights: Connection | None,
    patient: Patient,
    kind: ResponseKind | Protocol,
    seed: int,
    next_blink_s: ctypes.c_double | None = None,
) -> Source | None:
    """None if another program records. Only the virtual rig uses the other arguments."""
    settings = rig.amplifier
    if isinstance(settings, VirtualSettings):
        return VirtualSource(settings, patient, kind, seed, sights, next_blink_s)
    return settings.make_source() if settings.is_live else None
