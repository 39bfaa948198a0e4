"""A checkerboard that reverses on one side of the fixation point."""

import numpy as np
from numpy.typing import NDArray

from stimulus.pattern import Stimulus
from stimulus.pictures import Pixels
from stimulus.protocol import Condition, Protocol
from stimulus.screen import Screen


class HalfField(Stimulus):
    condition_keys = ("half",)

    def shortened(self, protocol: Protocol, run_s: float) -> dict[str, object]:
        return {"conditions": protocol.conditions[:2]}

    def pictures(
        self, protocol: Protocol, screen: Screen, condition: Condition, field: NDArray[np.bool_]
    ) -> tuple[Pixels, Pixels]:
        across_deg = screen.pixel_angles_deg()[0]
        half = across_deg < 0 if condition.half == "left" else across_deg > 0
        return super().pictures(protocol, screen, condition, field & half)


STIMULUS = HalfField()
