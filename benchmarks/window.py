"""From typing `vepscope` to the application's first painted screen, with 1000 patients on file.

The baseline is an empty Qt window, started the same way.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from vepscope.recording.display import hidden_screen
from vepscope.storage.archive import Archive
from vepscope.storage.patient import make_patient
from vepscope.storage.preferences import HOME_VARIABLE, Preferences, write_preferences

N_STARTS = 5
N_PATIENTS = 1000
# Prints the processor time used, and ends, once the window's first painting is over.
REPORT_AND_END = """
import os, time
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication, QWidget

def end():
    print(time.process_time(), flush=True)
    os._exit(0)

def painted(window, event):
    QTimer.singleShot(0, end)
"""
PROGRAMS = {
    "vepscope": """
from vepscope.cli.main import main
from vepscope.gui.panel.application.shell import Shell
Shell.paintEvent = painted
main()
""",
    "Baseline, an empty Qt window": """
application = QApplication([])
window = type("Empty", (QWidget,), {"paintEvent": painted})()
window.showMaximized()
application.exec()
""",
}


def start(program: str, home: Path) -> tuple[float, float]:
    """Seconds by the clock, and of the processor."""
    environment = os.environ | {HOME_VARIABLE: str(home), "QT_QPA_PLATFORM": "xcb"}
    start_s = time.perf_counter()
    command = [sys.executable, "-c", REPORT_AND_END + program]
    printed = subprocess.check_output(command, env=environment, timeout=60)
    return time.perf_counter() - start_s, float(printed)


def main() -> None:
    with TemporaryDirectory() as scratch, hidden_screen(1366, 768):
        home, archive = Path(scratch, "home"), Archive(Path(scratch, "archive"))
        for number in range(N_PATIENTS):
            archive.save_patient(make_patient(f"P{number}"))
        write_preferences(home, Preferences(rig="virtual", archive=str(archive.root)))
        for name, program in PROGRAMS.items():
            clock_s, processor_s = zip(
                *(start(program, home) for _ in range(N_STARTS)), strict=True
            )
            print(
                f"{name}: median {median(clock_s):.2f} s, worst {max(clock_s):.2f} s; "
                f"processor {median(processor_s):.2f} s"
            )
