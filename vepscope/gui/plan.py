"""A protocol as the operator has adjusted it, and whether this rig can show it."""

from dataclasses import dataclass, field

from stimulus.player import Player
from stimulus.protocol import Eye, Protocol
from stimulus.schedule import make_schedule
from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.gui.tasks import explain
from vepscope.storage.placement import place
from vepscope.storage.rig import Rig

# For the estimates, where the rig file states no rate. The screen is measured before each test.
_USUAL_REFRESH_HZ = 60.0


@dataclass
class PlannedTest:
    """`protocol`, `placed`, `duration_s` and `shown_hz` hold only while there is no `fault`."""

    standard: Protocol
    rig: Rig
    protocol: Protocol = field(init=False)
    placed: Rig = field(init=False)
    rate_hz: float = field(init=False)
    run_s: float = field(init=False)
    runs: int = field(init=False)
    eyes: tuple[Eye, ...] = field(init=False)
    sectors: tuple[int, ...] | None = field(init=False)
    fault: str = ""
    duration_s: float = 0.0
    shown_hz: float = 0.0

    def __post_init__(self) -> None:
        self.reset()

    @property
    def is_adjusted(self) -> bool:
        return bool(self.fault) or self.protocol != self.standard

    def reset(self) -> None:
        standard = self.protocol = self.standard
        self.rate_hz, self.run_s = standard.rate_hz, standard.run_s
        self.runs, self.eyes = standard.runs, standard.eyes
        self.sectors = standard.shown_sectors
        self.check()

    def check(self) -> None:
        try:
            self.protocol = self._adjusted()
            self.placed = place(self.rig, self.protocol)
            schedule = make_schedule(self.protocol, self.rig.screen.refresh_hz or _USUAL_REFRESH_HZ)
        except USER_ERRORS as error:
            self.fault = explain(error)
            return
        self.fault, self.shown_hz = "", schedule.rate_hz
        self.duration_s = next(iter(Player(self.protocol, schedule))).time_left_s

    def _adjusted(self) -> Protocol:
        standard = self.standard
        if self.sectors == ():  # To a protocol, none means all.
            raise VepscopeError("Choose at least one sector.")
        as_it_was = self.sectors == standard.shown_sectors
        # Unchecked, since fewer runs may be possible only with the fewer sectors, or the reverse.
        return standard.model_copy(update={"runs": self.runs, "eyes": self.eyes}).adjusted(
            self.rate_hz, self.run_s, None if as_it_was else self.sectors
        )
