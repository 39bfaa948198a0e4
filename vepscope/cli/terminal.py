"""Whether a person is there to type, and whether they have."""

import os
import select
import sys
from contextlib import suppress


def is_attended() -> bool:
    """Windows calls its NUL device a terminal too, so there the console itself is asked."""
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    if sys.platform == "win32":
        import win32console

        try:
            win32console.GetStdHandle(win32console.STD_INPUT_HANDLE).GetConsoleMode()
        except win32console.error:
            return False
    return True


def enter_was_pressed() -> bool:
    """Never waits. On Windows a thread that waits for input can stop libraries from loading."""
    if sys.stdin is None:
        return False
    with suppress(OSError, ValueError):
        source = sys.stdin.fileno()
        if sys.platform != "win32":
            return bool(select.select([source], [], [], 0)[0] and os.read(source, 256))
        import msvcrt

        import win32pipe

        if is_attended():
            return msvcrt.kbhit() and msvcrt.getwch() == "\r"
        with suppress(win32pipe.error):  # It is no pipe, or a closed one.
            _, n_bytes, _ = win32pipe.PeekNamedPipe(msvcrt.get_osfhandle(source), 0)
            return bool(n_bytes and os.read(source, n_bytes))
    return False
