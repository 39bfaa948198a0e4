"""The pattern-onset VEP."""

from acquisition.messages import Message
from realtime.response import TROUGH as TROUGH
from realtime.response import Response as Response
from realtime.response import Wave as Wave
from realtime.response import triphasic
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.paradigms.interface.standard import Standard

RESPONSE = triphasic(
    ("C1", "C2", "C3"),
    -1,
    (85, 310),
    before_ms=75,
    name="onset",
    usual_ms=125,
    textbook=((-45, 12, 0.5), (0, 14, -1.0), (40, 18, 0.6)),
    ends_by_rate_ms=(400, 600),
)
PARADIGM = Paradigm(
    "onset",
    Message("Pattern onset"),
    response=RESPONSE,
    standard=Standard((1.5, 1.83), 15, (1.0, 0.25), on_ms=(180, 220)),
    short_title=Message("Onset"),
)
