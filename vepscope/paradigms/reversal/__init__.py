"""The pattern-reversal VEP. All its parts are the averaging kit's."""

from acquisition.messages import Message
from vepscope.paradigms.interface.paradigm import Paradigm

PARADIGM = Paradigm("reversal", Message("Pattern reversal"))
