"""A screen of regions that change on their own: a dartboard's sectors, or SSVEP targets.

Every pixel holds the number of a colour, and a frame only changes the table of colours. So one
call draws it, whatever the number of regions.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stimulus import dartboard
from stimulus.pictures import RED, Pixels, patch_area
from stimulus.player import Frame
from stimulus.protocol import Protocol
from stimulus.schedule import Schedule, target_periods
from stimulus.screen import Screen
from stimulus.sequences import States, run_states

N_COLOURS = 256
# Region r has colours 2r and 2r + 1, for its two sets of checks.
_BACKGROUND, _DOT = 254, 255
_CUES = 240  # An SSVEP target's dot has this colour plus the target's index.
_TARGET_SHARE = 0.25  # A target's side, as a share of the field's.


@dataclass(frozen=True)
class Board:
    """
    Attributes
    ----------
    numbers : (height, width), top row first, each pixel's colour number.
    colours : (3, 2, 3), the RGB of a region's two sets of checks in the states 0, +1 and -1.
    """

    numbers: NDArray[np.uint8]
    colours: Pixels

    def palette(self, states: States, cued: int | None = None) -> Pixels:
        """(N_COLOURS, 3)."""
        palette = np.empty((N_COLOURS, 3), np.uint8)
        palette[:] = self.colours[0, 0]
        palette[: 2 * len(states)] = self.colours[states].reshape(-1, 3)
        palette[_DOT if cued is None else _CUES + cued] = RED
        return palette


def make_board(protocol: Protocol, screen: Screen) -> Board | None:
    """None for a protocol whose whole field changes at once."""
    if protocol.kind not in ("multifocal", "ssvep"):
        return None
    rows, columns = np.indices((screen.height_px, screen.width_px), sparse=True)
    right = (columns - (screen.width_px - 1) / 2) / screen.px_per_cm[0] / screen.distance_cm
    up = ((screen.height_px - 1) / 2 - rows) / screen.px_per_cm[1] / screen.distance_cm
    board = (_targets if protocol.kind == "ssvep" else _dartboard)(protocol, screen, right, up)
    board.numbers[patch_area(screen)] = _BACKGROUND
    return board


def region_states(protocol: Protocol, schedule: Schedule, frame: Frame) -> States | None:
    """What each region shows, or None for a frame that is one whole picture."""
    if frame.phase != "stimulus" or protocol.kind not in ("multifocal", "ssvep"):
        return None
    if protocol.kind == "multifocal":
        return run_states(protocol, frame.block.eye, frame.block.run)[frame.changes]
    periods = np.array(target_periods(protocol, schedule.refresh_hz))
    lit = (frame.changes - 1) % periods < periods / 2
    return (lit & (0 < frame.changes < schedule.n_stimuli)).astype(np.int8)


def _dartboard(
    protocol: Protocol, screen: Screen, right: NDArray[np.float64], up: NDArray[np.float64]
) -> Board:
    """`right` and `up` are each pixel's offsets over the viewing distance."""
    table = protocol.multifocal
    assert table and protocol.field_deg
    eccentricity_deg = np.degrees(np.arctan(np.hypot(right, up)))
    sector, check = dartboard.locate(
        table.layout, protocol.field_deg, eccentricity_deg, np.degrees(np.arctan2(up, right))
    )
    numbers = np.where(sector > 0, 2 * (sector - 1) + check, _BACKGROUND).astype(np.uint8)
    numbers[eccentricity_deg < protocol.fixation_deg / 2] = _DOT
    mean, first, second = screen.colour_pair(table.colours, protocol.contrast)
    return Board(numbers, np.array([[mean, mean], [first, second], [second, first]]))


def _targets(
    protocol: Protocol, screen: Screen, right: NDArray[np.float64], up: NDArray[np.float64]
) -> Board:
    """Squares on black, clockwise from the top. The one to look at has a red dot."""
    assert protocol.field_deg
    right_deg, up_deg = np.degrees(np.arctan(right)), np.degrees(np.arctan(up))
    half_deg = protocol.field_deg * _TARGET_SHARE / 2
    radius_deg = protocol.field_deg / 2 - half_deg
    numbers = np.full((screen.height_px, screen.width_px), _BACKGROUND, np.uint8)
    for index in range(len(protocol.conditions)):
        turn = 2 * np.pi * index / len(protocol.conditions)
        x_deg, y_deg = right_deg - radius_deg * np.sin(turn), up_deg - radius_deg * np.cos(turn)
        numbers[np.maximum(np.abs(x_deg), np.abs(y_deg)) < half_deg] = 2 * index
        numbers[np.hypot(x_deg, y_deg) < protocol.fixation_deg / 2] = _CUES + index
    colours = np.zeros((3, 2, 3), np.uint8)
    colours[1] = 255
    return Board(numbers, colours)
