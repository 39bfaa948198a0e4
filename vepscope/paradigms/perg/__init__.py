"""The pattern ERG: the retina's own answer to a reversing pattern."""

from typing import Any

from acquisition.messages import Message
from vepscope.paradigms.interface.paradigm import Paradigm


class Perg(Paradigm):
    def finding_types(self) -> dict[str, Any]:
        from vepscope.paradigms.perg.ratios import Retinal

        return {"perg": tuple[Retinal, ...]}


PARADIGM = Perg("perg", Message("Pattern ERG"), ("perg",), steady_above_hz=6.0, demo_s=30.0)
