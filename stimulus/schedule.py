"""A protocol counted in frames: a pure function of protocol and refresh rate."""

import math
from dataclasses import dataclass

from stimulus.errors import StimulusError
from stimulus.protocol import Eye, Protocol

RATE_TOLERANCE = 0.1
# The pattern stands still before a run's first stimulus, while the response to its appearance
# passes, and after the last, until that sweep is complete.
_SETTLE_S = 0.75


@dataclass(frozen=True)
class Block:
    """One run of one condition for one eye. `number` counts from 1 through the session."""

    number: int
    eye: Eye
    condition: int
    run: int


@dataclass(frozen=True)
class Schedule:
    """The timing that all of a protocol's blocks share. `on_frames` is None for reversal."""

    refresh_hz: float
    period_frames: int
    on_frames: int | None
    settle_frames: int
    n_stimuli: int

    @property
    def rate_hz(self) -> float:
        """The rate really shown."""
        return self.refresh_hz / self.period_frames

    @property
    def block_frames(self) -> int:
        tail = max(self.period_frames, (self.on_frames or 0) + self.settle_frames)
        return self.stimulus_frame(self.n_stimuli - 1) + tail

    def frames(self, duration_s: float) -> int:
        return round(duration_s * self.refresh_hz)

    def stimulus_frame(self, index: int) -> int:
        return self.settle_frames + index * self.period_frames

    def changes_by(self, frame: int) -> int:
        """How often the picture has changed in a block, up to and including `frame`."""
        if frame < self.settle_frames:
            return 0
        index = min((frame - self.settle_frames) // self.period_frames, self.n_stimuli - 1)
        if self.on_frames is None:
            return index + 1
        return 2 * index + 1 + (frame - self.stimulus_frame(index) >= self.on_frames)


def plan_blocks(protocol: Protocol) -> tuple[Block, ...]:
    order = (
        (eye, condition, run)
        for eye in protocol.eyes
        for condition in range(len(protocol.conditions))
        for run in range(1, protocol.runs + 1)
    )
    return tuple(Block(number, *item) for number, item in enumerate(order, start=1))


def make_schedule(protocol: Protocol, refresh_hz: float) -> Schedule:
    """Fit the protocol to whole frames, or raise `StimulusError` if it will not fit."""
    # A tie goes to the slower rate, also on a screen that measures a hair under its label.
    period = max(2, math.floor(refresh_hz / protocol.rate_hz + 0.55))
    if abs(refresh_hz / period / protocol.rate_hz - 1) > RATE_TOLERANCE:
        raise StimulusError(
            f"A {refresh_hz:.1f} Hz screen cannot show {protocol.rate_hz:g} stimuli a second; the "
            f"nearest it can is {refresh_hz / period:.2f}. Set rate_hz to that, or use a faster "
            "screen."
        )
    on_frames = None
    if protocol.kind != "reversal":
        on_frames = max(1, round((protocol.on_ms or 0) / 1000 * refresh_hz))
        if on_frames >= period:
            raise StimulusError(
                f"At {refresh_hz:.1f} Hz, on_ms leaves no blank frame. Shorten it in the protocol."
            )
    n_stimuli = max(1, round(protocol.run_s * refresh_hz / period))
    return Schedule(refresh_hz, period, on_frames, round(_SETTLE_S * refresh_hz), n_stimuli)
