"""Half-field reversal: each side of the field by itself, across the back of the head."""

from typing import Any

from acquisition.messages import Message
from vepscope.paradigms.interface.paradigm import Paradigm


class HalfField(Paradigm):
    def finding_types(self) -> dict[str, Any]:
        from vepscope.paradigms.half_field.engine import Half

        return {"half_fields": tuple[Half, ...]}


PARADIGM = HalfField("half_field", Message("Half fields"), ("half_fields",))
