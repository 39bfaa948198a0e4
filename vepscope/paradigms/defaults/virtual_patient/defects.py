"""Which test shows which of the virtual patient's defects."""

from acquisition.messages import Message
from realtime.settings import STEADY_STATE_HZ
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.paradigm import paradigm_of, response_of
from vepscope.storage.defects import Defect as Defect

_MAP_ONLY: tuple[Defect, ...] = (
    *("arcuate", "nasal-step", "quadrant", "both-arcuate", "both-reduced", "both-delayed"),
    *("poor-fixation", "odd-folding"),
)
# Those that a map shows.
DEFECTS: tuple[Defect, ...] = (
    *("none", "hemianopia", "delay", "central-scotoma", "axonal-loss"),
    *_MAP_ONLY,
)
CROSSTALK_ALONE = ("trigger-spike", "trigger-step")
_OF_THE_P100 = ("central-scotoma", "bifid", "half-field", "large-p2", "chiasmal")
_OF_A_PEAK = ("late", "dispersed", "infant", "runs-differ", "latency-drift", "fading")
_NEED_NO_RESPONSE = (
    *CROSSTALK_ALONE,
    *("spike-and-response", "step-and-response", "absent", "drowsy", "locked-blink"),
)
RIGHT_EYE_ONLY = (
    *("delay", "late", "dispersed", "axonal-loss", "absent"),
    *("central-scotoma", "bifid", "half-field"),
)

# A depth of 1 removes a response, or makes it this much later.
FULL_DELAY_MS = 30.0


def check_shows(defect: Defect, protocol: Protocol, amplitude_uv: float) -> None:
    """Raise `VepscopeError` if this test would not show the defect."""
    if defect == "none" or defect in paradigm_of(protocol.kind).patient.OWN_DEFECTS:
        return
    steady = protocol.rate_hz > STEADY_STATE_HZ and not protocol.jitter_ms
    if defect in _MAP_ONLY:
        problem = Message("shows only in a map. Add --protocol multifocal")
    elif not protocol.stimulus.whole_field:
        problem = Message(
            "is not simulated in {kind} tests. Use --protocol reversal", kind=protocol.kind
        )
    elif defect in _OF_THE_P100 and (steady or response_of(protocol.kind).main != "P100"):
        problem = Message(
            "changes the P100, which this test does not give. Use --protocol reversal"
        )
    elif defect in _OF_A_PEAK and steady:
        problem = Message(
            "changes a peak, and a steady-state test has none. Use --protocol reversal"
        )
    elif defect in RIGHT_EYE_ONLY and "right" not in protocol.eyes:
        problem = Message("is in the right eye, which is not tested. Add it to the protocol's eyes")
    elif defect == "albinism" and len(set(protocol.eyes)) < 2:
        problem = Message("shows only between the eyes. Put both in the protocol's eyes")
    elif not amplitude_uv and defect not in _NEED_NO_RESPONSE:
        problem = Message("changes a response, and there is none. Give --amplitude-uv above 0")
    else:
        return
    raise VepscopeError("--defect {defect} {problem}.", defect=defect, problem=problem)
