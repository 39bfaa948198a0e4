import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.doubles import desktop
from tests.doubles.rigs import command, rig, save, wait_until
from vepscope.storage import flips, folder

pytestmark = pytest.mark.screen


@pytest.mark.linux("under Wine, `run.py test-windows` gives it a desktop of its own")
@pytest.mark.timeout(400)
def test_a_room_is_set_up_and_a_patient_recorded_with_no_terminal():
    script = Path(__file__).with_name("first_day.py")
    with desktop.managed_desktop((1366, 768), (640, 480)):
        done = subprocess.run(
            [sys.executable, "-m", "pytest", script, "--timeout=380", "--tb=short"],
            env=os.environ | {"VEPSCOPE_TEST_PLATFORM": "xcb"},
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stdout[-4000:]


def test_on_one_screen_the_pattern_stands_aside_while_the_test_waits(tmp_path):
    room, session = tmp_path / "rig.toml", tmp_path / "s"

    def is_in(phase):
        log = flips.read_log(session / folder.FRAMES) if session.exists() else []
        return bool(log) and log[-1].phase == phase

    words = command("record", "--rig", room, "--patient", "P1", "--headless", "--out", session)
    with desktop.only_screen() as (width_px, height_px), ExitStack() as stack:
        size = {"width_px": width_px, "height_px": height_px, "width_cm": 24 * width_px / height_px}
        save(rig(screen={"fullscreen": True, **size}), room)
        recording = stack.enter_context(subprocess.Popen(words, stdin=subprocess.PIPE, bufsize=0))
        try:
            wait_until(lambda: is_in("waiting") and not desktop.shows_stimulus())
            recording.stdin.write(b"\n")
            wait_until(lambda: is_in("stimulus") and desktop.shows_stimulus())
            assert desktop.focused_window() != "vepscope stimulus"
            recording.stdin.write(b"\n")
            wait_until(lambda: is_in("paused") and not desktop.shows_stimulus())
            desktop.press_escape()
            assert recording.wait(60) == 0
        finally:
            recording.kill()
