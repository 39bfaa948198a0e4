"""What the screens share: the room's settings, the visit, and the session under review."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QObject, pyqtSignal

from stimulus.protocol import Protocol
from vepscope.errors import USER_ERRORS
from vepscope.gui.course import Course
from vepscope.gui.reviewer import Reviewer
from vepscope.gui.tasks import Tasks, explain
from vepscope.language import set_language
from vepscope.recording.detached.spool import Spool
from vepscope.storage.archive import Archive
from vepscope.storage.preferences import VIRTUAL, Preferences, read_preferences, write_preferences
from vepscope.storage.rig import Rig
from vepscope.storage.settings_files import load_rig

T = TypeVar("T")


def open_rig(choice: str, protocol: Protocol | None = None) -> Rig:
    if choice == VIRTUAL:
        from vepscope.recording.virtual.amplifier import virtual_rig

        return virtual_rig(protocol=protocol, camera=True)
    return load_rig(choice)


class Workplace(QObject):
    """
    Attributes
    ----------
    problems : why the remembered rig or archive is None. No other ever stands in for it.
    quick, slow : for searches, and for analyses, reports and exports.
    """

    go = pyqtSignal(str, arguments=["page"])
    told = pyqtSignal(str, str, arguments=["message", "kind"])
    settings_changed = pyqtSignal(arguments=[])

    def __init__(self, home: Path, **chosen: str | None) -> None:
        """`chosen` are preferences that replace the remembered ones."""
        super().__init__()
        self.home = home
        self.room_file = home / "rig.toml"  # The one that the room's set-up works on.
        self.spool = Spool(home / "station")
        self.course = Course(self.spool, self.rig_for)
        self.quick, self.slow = Tasks(), Tasks()
        self.problems: list[str] = []
        self.reviewer = Reviewer(self.slow)
        self.reviewer.failed.connect(self.complain)
        remembered = self._noting_problems(lambda: read_preferences(home)) or Preferences()
        changes = {name: value for name, value in chosen.items() if value is not None}
        self.preferences = Preferences(**remembered.model_dump() | changes)
        set_language(self.preferences.language)
        rig, archive = self.preferences.rig, self.preferences.archive
        self.rig = self._noting_problems(lambda: open_rig(rig)) if rig else None
        self._archive = self._noting_problems(lambda: Archive(archive))
        if changes and not self.problems:
            self.remember()

    @property
    def has_archive(self) -> bool:
        return self._archive is not None

    @property
    def is_set_up(self) -> bool:
        return self.rig is not None and self.has_archive

    @property
    def archive(self) -> Archive:
        assert self._archive is not None
        return self._archive

    def rig_for(self, protocol: Protocol) -> Rig:
        """Read again for each test, since the file may have been mended or calibrated."""
        assert self.preferences.rig
        return open_rig(self.preferences.rig, protocol)

    def remember(self, **changes: str | None) -> None:
        self.preferences = self.preferences.model_copy(update=changes)
        write_preferences(self.home, self.preferences)

    def set_up(self, rig: str, archive: str, laboratory: str) -> None:
        """Raises, and changes nothing, unless both open."""
        new_rig = open_rig(rig)
        self.open_archive(archive, laboratory)
        if self.rig is not None and new_rig != self.rig:
            self.course.finish()
        self.rig, self.problems = new_rig, []
        self.remember(rig=rig)

    def open_archive(self, folder: str, laboratory: str) -> None:
        archive = Archive(folder)
        moved = self._archive is not None and archive.root != self._archive.root
        # The form still shows the name of the archive that is being left.
        if not archive.laboratory or (self._archive is not None and not moved):
            archive.set_laboratory(laboratory)
        if moved:
            self.course.finish()
        self._archive = archive
        self.remember(archive=str(archive.root))

    def complain(self, message: str) -> None:
        self.told.emit(message, "alarm")

    def tell(self, message: str) -> None:
        self.told.emit(message, "notice")

    def _noting_problems(self, load: Callable[[], T]) -> T | None:
        try:
            return load()
        except (*USER_ERRORS, OSError) as error:
            self.problems.append(explain(error))
            return None
