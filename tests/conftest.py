import os
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from acquisition.lsl_config import config_text

# Set before anything can load LSL, and inherited by every child process.
_scratch = tempfile.TemporaryDirectory(prefix="vepscope-tests-", ignore_cleanup_errors=True)
_lsl_config = Path(_scratch.name, "lsl_api.cfg")
_lsl_config.write_text(config_text())
os.environ["LSLAPICFG"] = str(_lsl_config)
os.environ["VEPSCOPE_ARCHIVE"] = str(Path(_scratch.name, "archive"))
os.environ["VEPSCOPE_HOME"] = str(Path(_scratch.name, "home"))
os.environ["QT_QPA_PLATFORM"] = os.environ.get("VEPSCOPE_TEST_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if {"x_screen", "start_demo"} & set(item.fixturenames):
            item.add_marker("screen")
        if (mark := item.get_closest_marker("linux")) and sys.platform != "linux":
            item.add_marker(pytest.mark.skip(f"Linux only: {mark.args[0]}"))
        if (
            mark := item.get_closest_marker("not_under_wine")
        ) and "VEPSCOPE_UNDER_WINE" in os.environ:
            item.add_marker(pytest.mark.skip(f"Wine: {mark.args[0]}"))


def pytest_configure():
    if "VEPSCOPE_UNDER_WINE" in os.environ:
        from PyQt6.QtGui import QGuiApplication

        # Or Qt would ask for the desktop's colours, through a class that Wine 8 lacks.
        QGuiApplication.setDesktopSettingsAware(False)


def pytest_unconfigure():
    _scratch.cleanup()


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("VEPSCOPE_DATA", default))
    if not folder.is_dir():
        pytest.skip(f"no real recordings in {folder}; set VEPSCOPE_DATA")
    return folder


@pytest.fixture
def x_screen():
    """An Xvfb for real windows, named by DISPLAY."""
    from vepscope.recording.display import hidden_screen

    with hidden_screen():
        yield
