"""The motion-onset VEP.

Its N2 comes at 135 to 180 ms (Kuba and Kubová, doi:10.1007/BF00161234) or at 160 to 200 ms (Kuba
and colleagues, doi:10.1016/j.visres.2006.09.020). The textbook wave's widths and heights are ours.
"""

from acquisition.messages import Message
from realtime.response import TROUGH as TROUGH
from realtime.response import Response as Response
from realtime.response import Wave as Wave
from realtime.response import triphasic
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.paradigms.interface.standard import Standard as Standard

RESPONSE = triphasic(
    ("P1", "N2", "P2"),
    -1,
    (125, 330),
    before_ms=80,
    after_ms=110,
    name="motion_onset",
    usual_ms=170,
    textbook=((-52, 14, 0.35), (0, 19, -1.0), (68, 26, 0.45)),
    sweep_ms=(-100, 600),
)
PARADIGM = Paradigm("motion_onset", Message("Motion onset"), response=RESPONSE, demo_s=40.0)
