"""SSVEP: which of several flickering targets is looked at."""

from typing import Any

from acquisition.messages import Message
from vepscope.paradigms.interface.paradigm import Paradigm


class Ssvep(Paradigm):
    def finding_types(self) -> dict[str, Any]:
        from vepscope.paradigms.ssvep.outcome import SsvepOutcome

        return {"ssvep": SsvepOutcome}


PARADIGM = Ssvep(
    "ssvep",
    Message("Steady-state targets"),
    ("ssvep",),
    has_sweeps=False,
    has_band=False,
    short_title=Message("Ssvep"),
)
