"""What each sector shows at each step of a multifocal run.

It follows from the protocol alone, so that a recording's trigger lines are enough to decode it.
Stored sessions are analysed by these same functions: what they return must never change.
"""

import random
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stimulus.dartboard import n_sectors
from stimulus.protocol import Eye, Protocol

States = NDArray[np.int8]

_ORDER = 15
# An m-sequence times its own recent past is the same sequence shifted, so a sector's adaptation
# shows as a ghost at that shift. With these taps, every ghost of up to five steps of history
# lies 20 steps or more from every sector's shift.
_TAPS = 0x7923
_SHIFT_STEPS = 455


@lru_cache(maxsize=1)
def m_sequence() -> NDArray[np.bool_]:
    bits, register = [], 1
    for _ in range((1 << _ORDER) - 1):
        bits.append(register & 1)
        register = register >> 1 ^ _TAPS * bits[-1]
    return np.array(bits, dtype=bool)


@lru_cache(maxsize=4)
def run_states(protocol: Protocol, eye: Eye, run: int) -> States:
    """(1 + n_steps, n_sectors): 0 is grey, and ±1 are the two phases of the checks.

    Row 0 is what stands on the screen before the first step.
    """
    table = protocol.multifocal
    assert table is not None
    if table.mode == "sequential":
        return _one_at_a_time(protocol, eye, run)
    shown = np.array(table.shown_sectors) - 1
    n_steps = protocol.steps_in_run(run)
    states = np.zeros((1 + n_steps, n_sectors(table.layout)), np.int8)
    if table.mode == "pulse":
        states[1:, shown] = _pulses(protocol, run)[:, shown]
        return states
    first = (run - 1) * (n_steps - protocol.overlap_steps)
    positions = first + np.arange(n_steps)[:, None] + _SHIFT_STEPS * shown
    states[0, shown] = 1
    states[1:, shown] = np.cumprod(1 - 2 * np.take(m_sequence(), positions, mode="wrap"), axis=0)
    return states


def events_between(before: States, after: States) -> NDArray[np.bool_]:
    """Where the checks reversed or appeared."""
    return (after != before) & (after != 0)


def run_events(protocol: Protocol, eye: Eye, run: int) -> NDArray[np.bool_]:
    """(n_steps, n_sectors)."""
    states = run_states(protocol, eye, run)
    return events_between(states[:-1], states[1:])


@lru_cache(maxsize=4)
def sector_order(protocol: Protocol, eye: Eye, run: int) -> tuple[int, ...]:
    """The sectors of a sequential run. Each round through them all is shuffled anew."""
    assert protocol.multifocal is not None
    rng = random.Random(eye)  # `random()` is the one method whose values Python keeps fixed.
    turns = [protocol.turns_in_run(number) for number in range(1, run + 1)]
    order: list[int] = []
    while len(order) < sum(turns):
        order += sorted(protocol.multifocal.shown_sectors, key=lambda _: rng.random())
    return tuple(order[sum(turns[:-1]) : sum(turns)])


def _one_at_a_time(protocol: Protocol, eye: Eye, run: int) -> States:
    assert protocol.multifocal is not None
    columns = np.repeat(sector_order(protocol, eye, run), protocol.turn_steps) - 1
    states = np.zeros((1 + len(columns), n_sectors(protocol.multifocal.layout)), np.int8)
    steps = np.arange(1, len(states))
    states[steps, columns] = 2 * (steps % 2) - 1
    return states


def _pulses(protocol: Protocol, run: int) -> States:
    """Each sector's pulses come from a half to one and a half mean intervals apart."""
    assert protocol.multifocal is not None
    rng = random.Random(run)
    mean_steps = protocol.rate_hz / protocol.multifocal.pulse_hz
    states = np.zeros((protocol.steps_in_run(run), n_sectors(protocol.multifocal.layout)), np.int8)
    for column in states.T:
        step = mean_steps * rng.random()
        while step < len(column):
            column[int(step)] = 1 if rng.random() < 0.5 else -1
            step += mean_steps * (0.5 + rng.random())
    return states
