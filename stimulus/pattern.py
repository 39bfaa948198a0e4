"""The questions that a kind of stimulus answers, with the answers of a reversing checkerboard."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stimulus.board import Board
from stimulus.errors import SettingError
from stimulus.pictures import MIN_CHECK_PX, Pixels, View, checker_signs
from stimulus.player import Frame
from stimulus.protocol import Condition, Protocol, Table
from stimulus.schedule import Block, Schedule, regular_schedule
from stimulus.screen import Screen
from stimulus.sector import Sector
from stimulus.sequences import States


class Stimulus:
    """A module of `stimulus.kinds` overrides what differs, and names an instance `STIMULUS`.

    Attributes
    ----------
    defaults : keys that a protocol file may leave out.
    table : the class of its own settings. They stand in a protocol under the kind's name.
    response_kind : the kind of test whose response it gives, unless it has one of its own.
    cycle : above 0 it is drawn by `frame`, and its pictures repeat after this many stimuli.
    condition_keys : what each of its conditions must say, and no other kind's may.
    whole_field : all that is shown changes at once. Otherwise it is drawn from a `board`.
    patterned : it has checks, and so a contrast. Otherwise it is light on black.
    appears : it stays for `on_ms`, so only every other change is a stimulus.
    numbers_steps : each stimulus differs from the last, so its event code holds its step.
    cued : its conditions are targets, all shown at once at rates of their own. A run is one trial
        of looking at one of them.
    """

    defaults: Mapping[str, Any] = {}
    table: type[Table] | None = None
    response_kind = "reversal"
    cycle = 0
    condition_keys: tuple[str, ...] = ()
    whole_field = True
    patterned = True
    appears = False
    numbers_steps = False
    cued = False
    allows_both_eyes = False
    allows_jitter = False

    def check(self, protocol: Protocol) -> None:
        """Raise `ValueError` for a protocol that this kind cannot show."""
        for condition in protocol.conditions:
            if not 0 < (condition.check_deg or 0) <= (protocol.field_deg or 0) / 2:
                raise SettingError(
                    "condition {name!r} needs a check_deg of at most half of field_deg",
                    name=condition.name,
                )

    def settings(self, protocol: Protocol) -> dict[str, Any]:
        """What shapes a response, of the kind's own table in the protocol."""
        return protocol.table.model_dump() if protocol.table else {}

    def shortened(self, protocol: Protocol, run_s: float) -> dict[str, Any]:
        """The kind's own changes to a protocol for a short visit."""
        return {"conditions": protocol.conditions[:1]}

    def schedule(self, protocol: Protocol, refresh_hz: float) -> Schedule:
        return regular_schedule(protocol, refresh_hz)

    def block_schedule(self, protocol: Protocol, schedule: Schedule, block: Block) -> Schedule:
        return schedule

    def finest_check(self, protocol: Protocol) -> tuple[float, int, str]:
        """Its size in degrees, the pixels that it needs, and the key that makes it larger."""
        check_deg = min(c.check_deg for c in protocol.conditions if c.check_deg is not None)
        return check_deg, MIN_CHECK_PX, "check_deg"

    def tint(self, protocol: Protocol, screen: Screen) -> Pixels | None:
        """The RGB of a resting screen that is not grey."""
        return None

    def pictures(
        self, protocol: Protocol, screen: Screen, condition: Condition, field: NDArray[np.bool_]
    ) -> tuple[Pixels, Pixels]:
        """Grey levels with the contrast line low and high. All three are (height, width)."""
        if self.cycle:
            view = View(protocol, screen, condition, field)
            return self.frame(view, self.cycle - 1, math.inf), self.frame(
                view, 0, (protocol.on_ms or 0) / 2
            )
        assert condition.check_deg
        contrast = protocol.contrast * (field * checker_signs(screen, condition.check_deg))
        return screen.grey_level(contrast * (0 if self.appears else -1)), screen.grey_level(
            contrast
        )

    def frame(self, view: View, number: int, time_ms: float) -> Pixels:
        """Grey levels (height, width), or RGB, at any moment of a stimulus that lasts `on_ms`.

        Parameters
        ----------
        number : which stimulus of the `cycle` it is, from 0.
        time_ms : from the stimulus to the end of this frame. Until the next one it is infinite.
        """
        raise NotImplementedError

    def board(
        self, protocol: Protocol, screen: Screen, right: NDArray[Any], up: NDArray[Any]
    ) -> Board:
        """`right` and `up` are each pixel's offsets over the viewing distance."""
        raise NotImplementedError

    def region_states(self, protocol: Protocol, schedule: Schedule, frame: Frame) -> States:
        """What each region of the board shows."""
        raise NotImplementedError

    def sectors(self, protocol: Protocol) -> tuple[Sector, ...]:
        """Those that an operator may choose among."""
        return ()

    def sector_lines(self, protocol: Protocol, frame: Frame, label_step: int) -> tuple[int, bool]:
        """The sector that the label begun at `label_step` names, and the sector strobe."""
        return 0, False

    def sectors_stimulated(self, protocol: Protocol) -> dict[str, str]:
        """Their numbers with spaces between, by each step's event code."""
        return {}
