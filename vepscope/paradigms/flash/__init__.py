"""The flash VEP."""

from acquisition.messages import Message
from realtime.response import TROUGH as TROUGH
from realtime.response import Response as Response
from realtime.response import Wave as Wave
from realtime.response import triphasic
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.paradigms.interface.standard import Standard

RESPONSE = triphasic(
    ("N2", "P2"),
    +1,
    (85, 350),
    name="flash",
    usual_ms=120,
    textbook=((-32, 11, -0.6), (0, 15, 1.0), (45, 20, -0.4)),
    sweep_ms=(-100, 600),
)
PARADIGM = Paradigm(
    "flash",
    Message("Flash"),
    response=RESPONSE,
    standard=Standard((0.9, 1.1), 20, (), on_ms=(0, 5), mean_cd_m2=None),
)
