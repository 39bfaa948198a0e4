"""The pattern-reversal VEP."""

from acquisition.messages import Message
from realtime.response import TROUGH as TROUGH
from realtime.response import Response as Response
from realtime.response import Wave as Wave
from realtime.response import triphasic
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.paradigms.interface.standard import Standard

RESPONSE = triphasic(
    ("N75", "P100", "N135"),
    +1,
    (70, 310),
    name="reversal",
    usual_ms=100,
    textbook=((-27, 9, -0.35), (0, 12, 1.0), (36, 15, -0.55), (110, 30, 0.15)),
    ends_by_rate_ms=(400, 600),
)
PARADIGM = Paradigm(
    "reversal",
    Message("Pattern reversal"),
    response=RESPONSE,
    standard=Standard((1.8, 2.2), 15, (1.0, 0.25), has_published_range=True),
    short_title=Message("Reversal"),
)
