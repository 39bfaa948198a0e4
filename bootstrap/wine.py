"""Run the tests on Windows Python, under Wine. That shows logic and packaging, never timing."""

import os
import subprocess
import sys
from pathlib import Path

from bootstrap import ROOT, debian
from bootstrap.console import SetupError
from bootstrap.foreign import cache_folder
from bootstrap.wine_python import COMPILER, windows_python

_PYTEST = ("-m", "pytest", "-p", "no:cacheprovider")
_SHORT = (
    "tests/test_windows.py",
    "tests/vepscope/test_stored_formats.py",
    "tests/acquisition/test_arduino.py",
    "tests/acquisition/test_biopac_api.py",
    "tests/stimulus/test_presenter.py::test_the_patient_reads_which_eye_to_cover",
    "tests/vepscope/application/test_station.py",
    "tests/vepscope/test_live.py::test_stopping_blanks_the_screen_and_keeps_the_data",
)
_FIRST_DAY = ("tests/vepscope/application/first_day.py", "--timeout=600")
_TWO_SCREENS = """
xrandr --setmonitor M0 1366/341x768/192+0+0 screen --setmonitor M1 640/160x480/120+1366+0 none
openbox &
"""
# Wine sees two monitors only without XRandR, and reads that setting as it starts. Python fails at
# start-up under Wine if its output is a file, so it goes through a pipe.
_SCRIPT = r"""
set -o pipefail
ip link set lo up
{{
{desktop}
wine winecfg -v win10
wine reg add 'HKCU\Software\Wine\X11 Driver' /f /v UseXRandR /d N
wineserver -k
wineserver -w
wineserver -p
}} >/dev/null 2>&1
"$0" -E -m tests.doubles.board &
(wine "$@" </dev/null; status=$?; kill $!; wineserver -k; exit $status) 2>&1 | cat
"""


def run_tests(pytest_options: list[str], *, short: bool, first_day: bool = False) -> int:
    """Unless some tests are chosen, the first day follows the others, on a desktop of its own."""
    debian.require(debian.TO_RUN + debian.TO_FLASH + debian.TO_TEST + debian.TO_TEST_WINDOWS)
    status = 0 if first_day else run_python(*_PYTEST, *(_SHORT if short else ()), *pytest_options)
    chosen = short or any(word.startswith(("tests", "-k", "-m")) for word in pytest_options)
    if first_day or not chosen:
        status |= run_python(*_PYTEST, *_FIRST_DAY, *pytest_options, as_in_clinic=True)
    return status


def run_python(*arguments: str, as_in_clinic: bool = False) -> int:
    """On a screen and a network of its own. The network has loopback alone, as LSL broadcasts.

    `as_in_clinic` gives two screens, Qt's real windows, and no console, as from the shortcut.
    """
    if sys.platform != "linux":
        raise SetupError("Wine is for Linux. Here, run `run.py test`.")
    home = cache_folder() / "wine"
    python = windows_python(home)
    double = home / "mpdev.dll"
    source = ROOT / "tests" / "doubles" / "mpdev.c"
    subprocess.run([*COMPILER, "-static", source, "-o", double, "-lwinpthread"], check=True)
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "LSL", "QT_"))}
    variables |= {
        "WINEPREFIX": str(home / "prefix"),
        "WINEDEBUG": os.environ.get("WINEDEBUG", "-all"),
        "LP_NUM_THREADS": "0",  # Mesa then draws in the stimulus's own thread.
        # No Mono, Gecko or crash dialog. Wine's own C runtime lacks parts, so it goes last.
        "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe,winemenubuilder.exe=;"
        "ucrtbase,msvcp140,vcruntime140,vcruntime140_1=n,b",
        "VEPSCOPE_UNDER_WINE": f"Z:{ROOT}",
        "VEPSCOPE_BOARD_PORT": "7328",  # Any is free there.
        "VEPSCOPE_FAKE_MPDEV": f"Z:{double}",
        "PYTHONPYCACHEPREFIX": f"Z:{home / 'bytecode'}",
    }
    if "VEPSCOPE_DATA" in variables:
        variables["VEPSCOPE_DATA"] = f"Z:{Path(variables['VEPSCOPE_DATA']).resolve()}"
    if as_in_clinic:
        python = python.with_name("pythonw.exe")
        variables["VEPSCOPE_TEST_PLATFORM"] = "windows"
    script = _SCRIPT.format(desktop=_TWO_SCREENS if as_in_clinic else "")
    isolated = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() != 0 else [])]
    size = "2006x768" if as_in_clinic else "1400x800"
    screen = ["xvfb-run", "--auto-servernum", f"--server-args=-screen 0 {size}x24 -noreset"]
    command = [*isolated, *screen, "bash", "-c", script, sys.executable, str(python), *arguments]
    return subprocess.call(command, cwd=ROOT, env=variables)
