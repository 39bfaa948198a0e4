"""The stimulus's needs from the system: a screen, and the processor when a frame is due."""

import ctypes
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from vepscope.errors import VepscopeError


def has_screen() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def raise_priority(pid: int = 0) -> None:
    """Put a process, by default this one, ahead of all ordinary work, where the system allows."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(pid, os.SCHED_RR, os.sched_param(1))
    elif not pid:
        from psychopy.core import rush

        rush(True)


@contextmanager
def console_never_blocking() -> Iterator[None]:
    """A click in a Windows console starts a selection that stops `print`, and so the stimulus."""
    if sys.platform != "win32":
        yield
        return
    standard_input, quick_edit, extended_flags = -10, 0x40, 0x80
    kernel = ctypes.windll.kernel32
    console, mode = kernel.GetStdHandle(standard_input), ctypes.c_uint32()
    is_console = kernel.GetConsoleMode(console, ctypes.byref(mode))
    if is_console:
        kernel.SetConsoleMode(console, mode.value & ~quick_edit | extended_flags)
    try:
        yield
    finally:
        if is_console:
            kernel.SetConsoleMode(console, mode.value)


@contextmanager
def hidden_screen(width_px: int = 1400, height_px: int = 800) -> Iterator[None]:
    """Point this process and its children at an Xvfb. Other systems keep their own screen."""
    if sys.platform != "linux" or (has_screen() and not shutil.which("Xvfb")):
        yield
        return
    if not shutil.which("Xvfb"):
        raise VepscopeError(
            "There is no screen, and no Xvfb to stand in for one. Run `python3 run.py setup`, or "
            "install the package xvfb."
        )
    # `-terminate` ends it soon after its last window, even if this process is killed.
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-terminate", "20"]
    command += ["-screen", "0", f"{width_px}x{height_px}x24"]
    previous = os.environ.get("DISPLAY")
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
    ) as server:
        try:
            number = server.stdout.readline().decode().strip() if server.stdout else ""
            if not number:
                raise VepscopeError("Xvfb did not start. Run it by hand to see why.")
            raise_priority(server.pid)
            os.environ["DISPLAY"] = f":{number}"
            # Mesa's software renderer then draws in the stimulus's own thread, at its priority.
            os.environ.setdefault("LP_NUM_THREADS", "0")
            yield
        finally:
            server.terminate()
            if previous is None:
                os.environ.pop("DISPLAY", None)
            else:
                os.environ["DISPLAY"] = previous
