"""A room with no hardware: the sketch in simavr, whose pins feed an amplifier on real LSL."""

import time
from contextlib import contextmanager

from acquisition import lines
from acquisition.lsl_config import load_pylsl
from tests.doubles import lsl
from tests.doubles.board import simulated_board
from tests.doubles.rigs import CLEAR_PATIENT, rig
from vepscope.recording.virtual.amplifier import Sight, VirtualAmplifier
from vepscope.storage.rig import VirtualSettings

_LAG_S = 0.05


@contextmanager
def wired_rig(wiring=lambda word: word, alter=lambda samples: samples, with_light=False, **tables):
    """Yield the rig and the board. The patient answers each reversal that the pins announce."""
    name = lsl.unique_name()
    settings = VirtualSettings(display_delay_ms=21)
    amplifier = VirtualAmplifier(settings, CLEAR_PATIENT, "reversal", 0, time.perf_counter())
    kinds = {"eeg": "EEG", "trigger": "Trigger", "other": "Aux"}
    outlet = lsl.outlet(
        name, [(c.name, c.unit or "", kinds[c.kind]) for c in amplifier.info.channels], 1000.0
    )
    to_lsl_s = load_pylsl().local_clock() - time.perf_counter()

    def amplify(done):
        previous = lines.IDLE
        while not done.is_set():
            for time_s, word in board.changes(0.01):
                reverses = (
                    word & previous & lines.STIMULATING and (word ^ previous) & lines.CONTRAST
                )
                # The patch follows the contrast in a run, and lights halfway through a walk.
                lit = word & lines.CONTRAST if word & lines.STIMULATING else word >= 16
                patch = float(bool(lit)) if with_light else 0.5
                amplifier.see(Sight(time_s, wiring(word), bool(reverses), patch))
                previous = word
            chunk = amplifier.samples_until(time.perf_counter() - _LAG_S)
            if len(samples := alter(chunk.samples)):
                outlet.push_chunk(samples.tolist(), chunk.times_s[-1] + to_lsl_s)

    with simulated_board() as board, lsl.running(amplify):
        described = {
            "amplifier": {"kind": "lsl", "stream": name},
            "triggers": {"port": board.port},
            "signals": {"eeg": ["Oz"]},
            "calibration": {"display_delay_ms": 21, "amplifier_delay_ms": 0},
        }
        yield rig(**described | tables), board
