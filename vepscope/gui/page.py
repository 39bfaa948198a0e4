"""What every screen has in common."""

from collections.abc import Callable
from typing import TypeVar

from PyQt6 import sip
from PyQt6.QtWidgets import QWidget

from vepscope.errors import USER_ERRORS
from vepscope.gui.tasks import explain
from vepscope.gui.workplace import Workplace

T = TypeVar("T")


class Page(QWidget):
    def __init__(self, place: Workplace) -> None:
        super().__init__()
        self.place = place
        self.course = place.course
        self.is_up = False  # Set by the window, between `enter` and `leave`.

    def enter(self) -> None:
        """The screen has come up."""

    def leave(self) -> None:
        """Another screen is coming up, or the window is closing."""

    def escape(self) -> None:
        """Escape was pressed. The window has already stopped any test."""

    def attempt(self, act: Callable[[], object]) -> bool:
        """Whether it worked. If not, the operator is told why."""
        try:
            act()
        except (*USER_ERRORS, OSError) as error:
            self.place.complain(explain(error))
            return False
        return True

    def later(
        self, work: Callable[[], T], done: Callable[[T], object], doing: str | None = None
    ) -> None:
        """Work off the window's thread. Slow work says what it is `doing`, and waits its turn."""
        tasks = self.place.quick if doing is None else self.place.slow
        tasks.run(
            doing or "",
            work,
            lambda result: sip.isdeleted(self) or done(result),
            self.place.complain,
        )
