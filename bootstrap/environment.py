"""The .venv folder: whole, or not there."""

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bootstrap import ROOT
from bootstrap.console import SetupError, say, worded
from bootstrap.interpreter import describe
from bootstrap.packages import PINS, SOURCE_ONLY, WHEELS, pip, too_deep, write_placeholder

if sys.platform == "win32":
    import msvcrt
    import winreg
else:
    import fcntl


def python_in(venv: Path) -> Path:
    return venv / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


VENV = ROOT / ".venv"
PYTHON = python_in(VENV)
BIN = PYTHON.parent

_STAMP = VENV / "vepscope-installed"
_UNFINISHED = "unfinished"
# Windows allows 259 characters, and the longest path in .venv adds 160 to ours.
_LONGEST_ROOT = 99


def is_current(for_tests: bool = False) -> bool:
    digest = _digest()
    return _stamp() in (f"{digest} test", None if for_tests else digest) and PYTHON.exists()


def install(for_tests: bool = False) -> bool:
    """Bring .venv up to date, and say whether it is new."""
    if is_current(for_tests) and _is_sound():
        return False
    if len(str(ROOT)) > _LONGEST_ROOT and not _allows_long_paths():
        raise SetupError(too_deep())
    with only_one(ROOT / ".venv.lock"):
        is_new = _stamp() == _UNFINISHED or not _is_sound()
        say(
            worded(
                "Installing Python packages. The first time takes several minutes.",
                "Instalando paquetes de Python. La primera vez tarda varios minutos.",
            )
        )
        try:
            if is_new:
                make_venv(VENV)
                _STAMP.write_text(_UNFINISHED)  # What a power cut leaves is not built upon.
            project = ["-e", ".[test]" if for_tests else ".[research]"]
            pip(PYTHON, "install", *_sources(), "-c", PINS.name, *project)
        except BaseException:
            # One that worked is kept: pip fetches everything before it changes anything.
            if is_new:
                shutil.rmtree(VENV, ignore_errors=True)
            raise
        _STAMP.write_text(f"{_digest()} test" if for_tests else _digest())
    return is_new


def make_venv(folder: Path) -> None:
    python = getattr(sys, "_base_executable", sys.executable)  # We may be running in that folder.
    if subprocess.call([python, "-m", "venv", "--clear", folder], stdout=sys.stderr):
        raise SetupError(
            worded(
                f"Python could not make {folder}. The lines above give the reason.",
                f"Python no pudo crear {folder}. Las líneas anteriores dan el motivo.",
            )
        )


@contextmanager
def only_one(lock: Path) -> Iterator[None]:
    """Keep a second double-click from clearing what the first is installing."""
    try:
        file = lock.open("ab")
    except OSError as error:
        raise SetupError(
            worded(
                f"Nothing can be written in {lock.parent} ({error.strerror}). Copy the folder to "
                "a place of your own, such as your user folder, and start it there.",
                f"No se puede escribir en {lock.parent} ({error.strerror}). Copie la carpeta a un "
                "lugar propio, como su carpeta de usuario, e inícielo allí.",
            )
        ) from None
    with file:
        try:
            if sys.platform == "win32":
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise SetupError(
                worded(
                    "vepscope is being installed in another window. Wait until that has finished.",
                    "vepscope se está instalando en otra ventana. Espere a que termine.",
                )
            ) from None
        yield


def _sources() -> list[str | Path]:
    options: list[str | Path] = []
    if sys.platform == "win32":
        options += [write_placeholder(VENV), "--only-binary", ":all:"]
    if (ROOT / WHEELS).is_dir():
        return [*options, "--no-index", "--find-links", WHEELS]
    return [*options, "--no-binary", SOURCE_ONLY]


def _digest() -> str:
    recipe = PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    return hashlib.sha256(recipe).hexdigest()


def _stamp() -> str:
    return _STAMP.read_text() if _STAMP.is_file() else ""


def _is_sound() -> bool:
    """The Python that it was made from may be gone, and making it may have stopped before pip."""
    python = describe(PYTHON)
    return bool(python and not python.objection() and any(BIN.glob("pip*")))


def _allows_long_paths() -> bool:
    if sys.platform == "win32":
        place = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        try:
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
                return bool(winreg.QueryValueEx(key, "LongPathsEnabled")[0])
        except OSError:
            return False
    return True
