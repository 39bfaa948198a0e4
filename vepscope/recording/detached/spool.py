"""The spool: a private folder in which the window and the recording process meet."""

import subprocess
import sys
import threading
from pathlib import Path

from filelock import FileLock, Timeout

from acquisition.append_file import whole_lines
from vepscope.errors import VepscopeError
from vepscope.recording.detached.slot import Slot
from vepscope.storage.order import Ending, Order
from vepscope.storage.private import close_folder, private_folder
from vepscope.storage.records import read_record, write_record

# Longer than anyone holds a lock only to see whether it is free.
_LOCK_PATIENCE_S = 1.0
_PROGRAM = "vepscope.recording.detached"


class Spool:
    """The system frees a lock when its holder dies, so the locks tell who is alive."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        close_folder(private_folder(self.folder))
        self.log = self.folder / "log.txt"
        self._order = self.folder / "order.json"
        self._ending = self.folder / "ending.json"
        self._commands = self.folder / "commands.txt"
        self._n_command_bytes = 0
        self._process: subprocess.Popen[bytes] | None = None
        self._open_slots()

    def claim(self, role: str) -> FileLock | None:
        """Become the `window` or the `recorder`, unless there is one."""
        lock = self._lock(role)
        try:
            lock.acquire(_LOCK_PATIENCE_S)
        except Timeout:
            return None
        return lock

    def is_claimed(self, role: str) -> bool:
        try:
            with self._lock(role).acquire(blocking=False):
                return False
        except Timeout:
            return True

    def is_recording(self) -> bool:
        if self._process:
            return self._process.returncode is None
        return self.is_claimed("recorder")

    def launch(self, order: Order) -> None:
        """Start a recording process that no end of this one, or of its terminal, will reach."""
        order.check()
        if self.is_recording():
            raise VepscopeError("A recording is still running. Stop it first.")
        self.clear()
        self.write_order(order)
        self._commands.touch(0o600)
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", _PROGRAM, str(self.folder)],
                cwd=Path(__file__).parents[3],  # So that it imports this very vepscope.
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                creationflags=flags,
            )
        threading.Thread(target=self._process.wait, daemon=True).start()

    def clear(self) -> None:
        """Forget the visit. Its sessions are elsewhere."""
        for name in ("status", "snapshot"):
            (self.folder / name).unlink(missing_ok=True)
        for path in (self._order, self._ending, self._commands):
            path.unlink(missing_ok=True)
        self._open_slots()

    def write_order(self, order: Order) -> None:
        write_record(self._order, order)

    def read_order(self) -> Order | None:
        return read_record(Order, self._order) if self._order.is_file() else None

    def write_ending(self, ending: Ending) -> None:
        write_record(self._ending, ending)

    def read_ending(self) -> Ending | None:
        return read_record(Ending, self._ending) if self._ending.is_file() else None

    def send(self, command: str) -> None:
        with self._commands.open("ab", buffering=0) as file:
            file.write(f"{command}\n".encode())

    def new_commands(self) -> list[str]:
        try:
            with self._commands.open("rb") as file:
                file.seek(self._n_command_bytes)
                content = whole_lines(file.read())
        except OSError:
            return []
        self._n_command_bytes += len(content)
        return content.decode(errors="replace").split()

    def _lock(self, role: str) -> FileLock:
        return FileLock(self.folder / f"{role}.lock", mode=0o600, thread_local=False)

    def _open_slots(self) -> None:
        self.status = Slot(self.folder / "status")
        self.snapshot = Slot(self.folder / "snapshot")
