"""Running compilers and uploaders."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from firmware.errors import FirmwareError

TIMEOUT_S = 120.0


def find_tool(name: str) -> str | None:
    """On PATH, or else inside the Arduino IDE, which on Windows brings arduino-cli with it."""
    homes = (("LOCALAPPDATA", "Programs"), ("ProgramFiles", ""))
    folders = [
        str(Path(os.environ[variable], below, ide, "resources/app/lib/backend/resources"))
        for variable, below in homes
        for ide in ("arduino-ide", "Arduino IDE")  # Its installers have used both.
        if variable in os.environ
    ]
    return shutil.which(name) or shutil.which(name, path=os.pathsep.join(folders))


def run_tool(name: str, arguments: Sequence[str | Path], remedy: FirmwareError) -> None:
    """Run a program from PATH; if it is missing, fails or hangs, raise with `remedy`."""
    program = find_tool(name)
    if program is None:
        raise FirmwareError(
            "{name} is not installed, or not on PATH. {remedy}", name=name, remedy=remedy
        )
    try:
        done = subprocess.run(
            [program, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            timeout=TIMEOUT_S,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired as error:
        raise FirmwareError(
            "{name} did not finish in {timeout_s:g} s. {remedy}",
            name=name,
            timeout_s=TIMEOUT_S,
            remedy=remedy,
        ) from error
    except OSError as error:
        raise FirmwareError(
            "{name} cannot be started ({cause}). {remedy}", name=name, cause=error, remedy=remedy
        ) from error
    if done.returncode != 0:
        last_lines = "\n".join(done.stdout.strip().splitlines()[-12:])
        raise FirmwareError(
            "{name} failed. {remedy}\n{last_lines}", name=name, remedy=remedy, last_lines=last_lines
        )
