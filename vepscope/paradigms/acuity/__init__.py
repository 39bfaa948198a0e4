"""Objective acuity: the finest checks that still give a response."""

from typing import Any

from acquisition.messages import Message
from vepscope.paradigms.interface.paradigm import Paradigm


class Acuity(Paradigm):
    def finding_types(self) -> dict[str, Any]:
        from vepscope.paradigms.acuity.engine import EyeAcuity

        return {"acuity": tuple[EyeAcuity, ...]}


PARADIGM = Acuity(
    "acuity", Message("Objective acuity"), ("acuity",), demo_s=6.0, short_title=Message("Acuity")
)
