"""Simulated damage to the visual field."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from acquisition.types import Floats
from stimulus.dartboard import Sector

Defect = Literal["none", "arcuate", "nasal-step", "hemianopia", "delay"]
DEFECTS: tuple[Defect, ...] = get_args(Defect)

# A depth of 1 removes a response, or makes it this much later.
FULL_DELAY_MS = 30.0


def affected(defect: Defect, sectors: Sequence[Sector], eye: str) -> Floats:
    """1 for each sector that is damaged in this eye, else 0.

    - `arcuate`: the right eye's upper field, from a quarter to two thirds of the way out.
    - `nasal-step`: the right eye's lower nasal quadrant, in its three outer rings.
    - `hemianopia`: the left half of the field, in both eyes.
    - `delay`: the whole right eye.
    """
    ring = np.array([sector.ring for sector in sectors])
    angle_deg = np.array([(sector.start_deg + sector.stop_deg) / 2 for sector in sectors])
    right_eye = eye == "right"
    places = {
        "none": ring < 0,
        "arcuate": right_eye & (angle_deg < 180) & (ring >= 4) & (ring <= 5),
        "nasal-step": right_eye & (angle_deg > 180) & (angle_deg < 240) & (ring >= 4),
        "hemianopia": (angle_deg > 90) & (angle_deg < 270),
        "delay": right_eye & (ring > 0),
    }
    return places[defect].astype(float)
