"""A faint checkerboard that stands still, and then moves for `on_ms`: right and left in turn."""

from pydantic import Field

from stimulus.errors import SettingError, StimulusError
from stimulus.pattern import Stimulus
from stimulus.pictures import Pixels, View, checker_signs
from stimulus.protocol import Protocol, Table
from stimulus.schedule import Schedule


class MotionTable(Table):
    speed_deg_s: float = Field(5.0, gt=0, le=100)


class MotionOnset(Stimulus):
    table = MotionTable
    response_kind = "motion_onset"
    appears = True
    cycle = 2

    def check(self, protocol: Protocol) -> None:
        super().check(protocol)
        if protocol.on_ms is None:
            raise SettingError("a moving pattern needs on_ms, the time for which it moves")

    def schedule(self, protocol: Protocol, refresh_hz: float) -> Schedule:
        """A step of one check is a reversal, and a longer one seems to go backward."""
        most_deg_s = self.finest_check(protocol)[0] / 2 * refresh_hz
        if protocol.table.speed_deg_s > most_deg_s:
            raise StimulusError(
                "At {refresh_hz:.1f} Hz these checks would jump, not move. Lower speed_deg_s to "
                "{most:.3g}, or raise check_deg.",
                refresh_hz=refresh_hz,
                most=most_deg_s,
            )
        return super().schedule(protocol, refresh_hz)

    def frame(self, view: View, number: int, time_ms: float) -> Pixels:
        protocol, screen, condition, field = view
        assert protocol.on_ms and condition.check_deg
        moved_ms = min(time_ms, protocol.on_ms)
        # The second of the cycle starts where the first ended, and goes back.
        right_deg = (
            protocol.table.speed_deg_s * (protocol.on_ms - moved_ms if number else moved_ms) / 1000
        )
        return screen.grey_level(
            protocol.contrast * field * checker_signs(screen, condition.check_deg, right_deg)
        )


STIMULUS = MotionOnset()
