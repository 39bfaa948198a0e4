"""Targets that flicker at rates of their own. The schedule's steps are frames."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stimulus.board import BACKGROUND, CUES, Board
from stimulus.errors import SettingError, StimulusError
from stimulus.pattern import Stimulus
from stimulus.player import Frame
from stimulus.protocol import Protocol
from stimulus.schedule import SETTLE_S, Schedule, period_frames
from stimulus.screen import Screen
from stimulus.sequences import States

_MAX_TARGETS = 6
_MAX_STEPS = (1 << 16) - 1  # What the label lines can count.
_TARGET_SHARE = 0.25  # A target's side, as a share of the field's.


class Targets(Stimulus):
    defaults = {"rate_hz": 1.0}  # noqa: RUF012
    whole_field = False
    patterned = False
    cued = True
    condition_keys = ("target_hz",)
    allows_both_eyes = True

    def check(self, protocol: Protocol) -> None:
        if not 2 <= len(protocol.conditions) <= _MAX_TARGETS:
            raise SettingError(
                "an ssvep protocol has from 2 to {max_targets} conditions", max_targets=_MAX_TARGETS
            )

    def shortened(self, protocol: Protocol, run_s: float) -> dict[str, Any]:
        return {}

    def schedule(self, protocol: Protocol, refresh_hz: float) -> Schedule:
        target_periods(protocol, refresh_hz)
        n_frames = round(protocol.run_s * refresh_hz) + 1  # The last is dark.
        if n_frames > _MAX_STEPS:
            raise StimulusError("The runs are too long for the trigger lines. Shorten run_s.")
        return Schedule(refresh_hz, 1, None, round(SETTLE_S * refresh_hz), n_frames)

    def board(
        self, protocol: Protocol, screen: Screen, right: NDArray[Any], up: NDArray[Any]
    ) -> Board:
        """Squares on black, clockwise from the top. The one to look at has a red dot."""
        assert protocol.field_deg
        right_deg, up_deg = np.degrees(np.arctan(right)), np.degrees(np.arctan(up))
        half_deg = protocol.field_deg * _TARGET_SHARE / 2
        radius_deg = protocol.field_deg / 2 - half_deg
        numbers = np.full((screen.height_px, screen.width_px), BACKGROUND, np.uint8)
        for index in range(len(protocol.conditions)):
            turn = 2 * np.pi * index / len(protocol.conditions)
            x_deg, y_deg = right_deg - radius_deg * np.sin(turn), up_deg - radius_deg * np.cos(turn)
            numbers[np.maximum(np.abs(x_deg), np.abs(y_deg)) < half_deg] = 2 * index
            numbers[np.hypot(x_deg, y_deg) < protocol.fixation_deg / 2] = CUES + index
        colours = np.zeros((3, 2, 3), np.uint8)
        colours[1] = 255
        return Board(numbers, colours)

    def region_states(self, protocol: Protocol, schedule: Schedule, frame: Frame) -> States:
        periods = np.array(target_periods(protocol, schedule.refresh_hz))
        lit = (frame.changes - 1) % periods < periods / 2
        return (lit & (0 < frame.changes < schedule.n_stimuli)).astype(np.int8)


def target_periods(protocol: Protocol, refresh_hz: float) -> tuple[int, ...]:
    """The frames in a cycle of each SSVEP target."""
    periods = tuple(
        period_frames(condition.target_hz or 0, refresh_hz, "target_hz")
        for condition in protocol.conditions
    )
    if len(set(periods)) < len(periods):
        raise StimulusError(
            "On a {refresh_hz:.1f} Hz screen two targets would flicker at the same rate. Set each "
            "target_hz to the refresh rate over a different whole number.",
            refresh_hz=refresh_hz,
        )
    return periods


def target_rates_hz(protocol: Protocol, refresh_hz: float) -> dict[str, float]:
    """The rate really shown of each SSVEP target, by name."""
    periods = zip(protocol.conditions, target_periods(protocol, refresh_hz), strict=True)
    return {condition.name: refresh_hz / period for condition, period in periods}


STIMULUS = Targets()
