"""A desktop with a window manager and monitors, and keys pressed as a person would."""

import ctypes
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

from tests.doubles.lsl import running
from tests.doubles.rigs import wait_until
from vepscope.recording.display import hidden_screen

if sys.platform == "win32":
    import psutil
    import win32api
    import win32con
    import win32gui

_STIMULUS = "vepscope stimulus"


def x(*words):
    return subprocess.run(list(map(str, words)), capture_output=True, text=True).stdout.strip()


@contextmanager
def managed_desktop(*sizes_px):
    """Monitors of these sizes, side by side."""
    with (
        hidden_screen(sum(w for w, _ in sizes_px), max(h for _, h in sizes_px)),
        subprocess.Popen(["openbox"], stderr=subprocess.DEVNULL) as manager,
    ):
        try:
            wait_until(lambda: x("xdotool", "get_num_desktops"))
            left = 0
            for number, (width, height) in enumerate(sizes_px):
                place = f"{width}/{width // 4}x{height}/{height // 4}+{left}+0"
                x("xrandr", "--setmonitor", f"M{number}", place, "none" if number else "screen")
                left += width
            yield
        finally:
            manager.terminate()


@contextmanager
def only_screen():
    """Yields its size. On Windows it is the system's, with another program's window in front."""
    if sys.platform != "win32":
        with managed_desktop((640, 480)):
            yield 640, 480
        return

    def keep_window(done):
        style = win32con.WS_OVERLAPPEDWINDOW | win32con.WS_VISIBLE
        window = win32gui.CreateWindow("STATIC", "other", style, 0, 0, 200, 200, 0, 0, 0, None)
        win32gui.SetForegroundWindow(window)
        while not done.wait(0.01):
            win32gui.PumpWaitingMessages()

    with running(keep_window):
        wait_until(lambda: focused_window() == "other")
        yield win32api.GetSystemMetrics(0), win32api.GetSystemMetrics(1)


def focused_window():
    if sys.platform == "win32":
        return win32gui.GetWindowText(win32gui.GetForegroundWindow())
    return x("xdotool", "getactivewindow", "getwindowname")


def shows_stimulus():
    if sys.platform == "win32":
        return bool(win32gui.IsWindowVisible(_stimulus_window()))
    return bool(x("xdotool", "search", "--onlyvisible", "--name", _STIMULUS))


def stimulus_corner():
    if sys.platform == "win32":
        return win32gui.GetWindowRect(_stimulus_window())[:2]
    geometry = x("xdotool", "search", "--name", _STIMULUS, "getwindowgeometry")
    return tuple(map(int, re.search(r"Position: (\d+),(\d+)", geometry).groups()))


def _stimulus_window():
    return ctypes.windll.user32.FindWindowW(None, _STIMULUS)


def press_escape():
    """In whichever window has the keyboard."""
    if sys.platform == "win32":
        win32api.keybd_event(0x1B, 0, 0, 0)
        win32api.keybd_event(0x1B, 0, 2, 0)
    else:
        x("xdotool", "keydown", "Escape", "sleep", "0.1", "keyup", "Escape")


def kill_family(pid):
    """A process that leads a session, with all that it started."""
    if sys.platform != "win32":
        os.killpg(pid, signal.SIGKILL)
        return
    with suppress(psutil.NoSuchProcess):
        for process in (*psutil.Process(pid).children(recursive=True), psutil.Process(pid)):
            process.kill()
