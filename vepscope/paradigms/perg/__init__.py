"""The pattern ERG: the retina's own answer to a reversing pattern."""

from typing import Any

from acquisition.messages import Message
from realtime.response import Response, Wave
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.paradigms.interface.standard import Standard


class Perg(Paradigm):
    def finding_types(self) -> dict[str, Any]:
        from vepscope.paradigms.perg.ratios import Retinal

        return {"perg": tuple[Retinal, ...]}


RESPONSE = Response(
    name="perg",
    peaks=(
        Wave("N35", -1, (15, 80), offset_ms=(-80, -8)),
        # Of two waves alike in height, P50 is the nearer to its usual time.
        Wave("P50", +1, (35, 80), floor_ms=(15, 50), prefers_ms=(50, 20), amplitude_from="N35"),
        Wave("N95", -1, offset_ms=(20, 80), amplitude_from="P50"),
    ),
    main="P50",
    usual_ms=51,
    textbook=((-22, 7, -0.25), (0, 10, 1.0), (48, 22, -0.9)),
    band_hz=(1, 100),
    sweep_ms=(-60, 200),
    speed=2,
    lead_ms=45,
    smooth_hz=45,  # Skin and fibre electrodes pick up muscle.
    wide_interval_ms=15,
)
PARADIGM = Perg(
    "perg",
    Message("Pattern ERG"),
    ("perg",),
    steady_above_hz=6.0,
    demo_s=30.0,
    response=RESPONSE,
    standard=Standard((3.2, 4.8), 12, (0.8,), 100),
    channel_choice="named",  # Channels go by the eyes that they are named for.
)
