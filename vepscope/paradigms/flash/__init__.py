"""The flash VEP. All its parts are the averaging kit's."""

from acquisition.messages import Message
from vepscope.paradigms.interface.paradigm import Paradigm

PARADIGM = Paradigm("flash", Message("Flash"))
