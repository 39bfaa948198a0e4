"""The P300 of an oddball test, in each event and in their difference. It is only analysed."""

import math
from dataclasses import replace

from acquisition.messages import Message
from realtime.response import TROUGH as TROUGH
from realtime.response import Response, Wave
from realtime.response import triphasic as triphasic
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.paradigms.interface.standard import Standard as Standard

_P300 = Response(
    name="p300",
    peaks=(Wave("P300", +1, (250, 600)),),
    main="P300",
    usual_ms=350,
    textbook=((0, 50, 1.0),),
    band_hz=(1, 30),
    sweep_ms=(-100, 800),
    speed=0.5,
    tested_ms=(250, 600),
    width_ms=30,
    least_z=3,
    wide_interval_ms=90,
)
PARADIGM = Paradigm(
    "p300",
    Message("Oddball response"),
    response=replace(_P300, difference=_P300),
    steady_above_hz=math.inf,
    channel_choice="best",
)
