"""The mismatch negativity: a rare sound's response less a frequent one's. It is only analysed."""

import math
from dataclasses import replace

from acquisition.messages import Message
from realtime.response import TROUGH as TROUGH
from realtime.response import Response, Wave
from realtime.response import triphasic as triphasic
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.paradigms.interface.standard import Standard as Standard

_EACH_SOUND = Response(
    name="mmn",
    peaks=(Wave("N1", -1, (70, 160)),),
    main="N1",
    usual_ms=100,
    textbook=((0, 18, -1.0),),
    band_hz=(1, 20),
    tested_ms=(100, 250),
    width_ms=20,
    least_z=3,
    wide_interval_ms=60,
)
_MISMATCH = replace(
    _EACH_SOUND,
    peaks=(Wave("MMN", -1, (100, 250)),),
    main="MMN",
    usual_ms=180,
    textbook=((0, 25, -1.0),),
)
PARADIGM = Paradigm(
    "mmn",
    Message("Mismatch negativity"),
    response=replace(_EACH_SOUND, difference=_MISMATCH),
    steady_above_hz=math.inf,
    channel_choice="best",
)
