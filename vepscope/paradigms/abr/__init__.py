"""The auditory brainstem response. It is only analysed."""

import math

from acquisition.messages import Message
from realtime.response import TROUGH, Response, Wave
from realtime.response import triphasic as triphasic
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.paradigms.interface.standard import Standard as Standard

RESPONSE = Response(
    name="abr",
    peaks=(
        Wave("I", +1, (1.1, 4.0), (-3.4, -1.5), ((0, 1.0),), amplitude_from=TROUGH),
        Wave("III", +1, (2.9, 6.5), (-3.4, -1.4), ((0, 1.0),), amplitude_from=TROUGH),
        Wave("V", +1, (4.8, 9.0), troughs_ms=((0, 1.5),), amplitude_from=TROUGH),
    ),
    main="V",
    usual_ms=5.7,
    textbook=((-4.0, 0.25, 0.6), (-1.9, 0.25, 0.6), (0, 0.3, 1.0), (0.9, 0.35, -0.6)),
    band_hz=(100, 3000),
    reject_uv=25,
    least_sfreq_hz=5000,
    sweep_ms=(-2, 12),
    speed=30,
    tested_ms=(1.5, 9.5),
    width_ms=0.3,
    least_z=3,
    wide_interval_ms=0.9,
)
PARADIGM = Paradigm(
    "abr",
    Message("Brainstem response"),
    response=RESPONSE,
    steady_above_hz=math.inf,
    channel_choice="best",
)
