"""The movement in words."""

from stimulus.protocol import Protocol
from vepscope.language import tr


def describe_stimulus(protocol: Protocol) -> list[str]:
    return [tr("moving at {speed:g}° a second", speed=protocol.table.speed_deg_s)]
