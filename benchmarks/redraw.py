"""The share of one core that the live panel takes at 25 redraws a second, at 1366 × 768.

It is fed as the application's is: through the station's files. Four EEG channels scroll, two
sweeps a second change the VEP with its runs and channels, and the camera's picture changes ten
times a second. The baseline is the same EEG alone in a plain pyqtgraph plot.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np

from benchmarks.common import SFREQ_HZ
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.runner import Run
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.interface.findings import Snapshot
from vepscope.recording.detached.slot import Slot
from vepscope.recording.display import hidden_screen
from vepscope.recording.messages import EyeView, Status
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.settings_files import load_protocol

RATE_HZ = 25
SECONDS = 10


def second_eye(session: Path) -> list[Snapshot]:
    simulate(
        session, virtual_rig(SFREQ_HZ), load_protocol("reversal").short_visit(25), Patient(), seed=0
    )
    run, snapshots = Run(prepare(session, Options())), []
    for frame in range(RATE_HZ * SECONDS):
        run.advance(round((42 + frame / RATE_HZ) * SFREQ_HZ))
        snapshots.append(run.snapshot())
    return snapshots


def play(name: str, window, plot, show: Callable[[int], None]) -> None:
    from PyQt6.QtCore import QEventLoop, Qt, QTimer

    painted: list[int] = []
    plot.scene().sigPrepareForPaint.connect(lambda: painted.append(frame))
    window.resize(1366, 768)
    window.show()
    frame, loop, timer = 0, QEventLoop(), QTimer()

    def step() -> None:
        nonlocal frame
        show(frame)
        frame += 1
        if frame == RATE_HZ * SECONDS:
            loop.quit()

    show(0)
    QTimer.singleShot(500, loop.quit)
    loop.exec()
    painted.clear()
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(step)
    timer.start(1000 // RATE_HZ)
    clock_s, processor_s = time.perf_counter(), time.process_time()
    loop.exec()
    clock_s, processor_s = time.perf_counter() - clock_s, time.process_time() - processor_s
    timer.stop()
    window.hide()
    n_painted = len(set(painted))
    print(
        f"{name}: {n_painted / clock_s:.1f} redraws a second, {processor_s / clock_s:.0%} of one "
        f"core, {1000 * processor_s / n_painted:.1f} ms each"
    )


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "xcb"
    with TemporaryDirectory() as scratch, hidden_screen(1366, 768):
        import pyqtgraph as pg
        from PyQt6.QtWidgets import QApplication

        from vepscope.drawing.screen.style import darken
        from vepscope.gui.panel.window import Panel

        snapshots = second_eye(Path(scratch, "session"))
        pictures = np.random.default_rng(0).integers(0, 255, (2, 120, 160), np.uint8)
        jpegs = [cv2.imencode(".jpg", picture)[1].tobytes() for picture in pictures]
        writer, reader = Slot(Path(scratch, "slot")), Slot(Path(scratch, "slot"))
        application = QApplication([])
        darken(application)
        panel, plain = Panel(), pg.PlotWidget()
        curves = [plain.plot() for _ in snapshots[0].channels]

        def show_in_panel(frame: int) -> None:
            writer.write(snapshots[frame])
            panel.show_snapshot(reader.read())
            if frame % 5 in (0, 2):
                eye = EyeView("open", jpeg=jpegs[frame % 5 // 2])
                left_s, sent = 100 - frame / RATE_HZ, 2 * frame // RATE_HZ
                panel.show_status(
                    Status("P1", "stimulus", "", left_s, "1deg", (sent, sent), "", (), eye, True)
                )

        def show_plainly(frame: int) -> None:
            for lane, curve in enumerate(curves):
                curve.setData(
                    snapshots[frame].eeg_times_s, snapshots[frame].eeg_uv[lane] - 100 * lane
                )

        play("Panel", panel, panel.eeg.findChild(pg.PlotWidget), show_in_panel)
        play("Baseline, the EEG in a plain plot", plain, plain, show_plainly)
