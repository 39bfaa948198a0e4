"""The two amplifiers for which vepscope opens no device."""

from typing import Literal

from pydantic import Field

from acquisition.drivers import AmplifierDriver
from acquisition.messages import Message


class ExternalSettings(AmplifierDriver):
    title = Message("Another program records, and its file is imported")
    on_report = Message("recorded by another program")
    is_live = False

    kind: Literal["external"] = "external"


class VirtualSettings(AmplifierDriver):
    """A simulated amplifier with a simulated Arduino, screen delay and patient."""

    title = Message("Simulated, for practice")
    on_report = Message("simulated amplifier")
    is_virtual = True

    kind: Literal["virtual"] = "virtual"
    sfreq_hz: float = Field(1000.0, ge=250, le=10_000)
    display_delay_ms: float = Field(8.0, ge=0, le=200)
