"""From a sweep's last sample to the painted panel, in a real session on the virtual rig.

It is timed twice: to the panel of `vepscope record`, and to the application's, which hears through
the station's files. The time ends when the averages, runs, channels and flags are painted; the
scrolling EEG follows. The baseline is the part that is the amplifier's: how old its newest sample
is on being read.
"""

import json
import os
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import date
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from benchmarks.common import SFREQ_HZ, spread_ms
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.recording import live
from vepscope.recording.detached.recording import StatusPublisher
from vepscope.recording.detached.spool import Spool
from vepscope.recording.display import hidden_screen
from vepscope.recording.virtual.amplifier import VirtualSource, virtual_rig
from vepscope.recording.workers import Worker
from vepscope.storage import folder
from vepscope.storage.order import Order
from vepscope.storage.patient import make_patient
from vepscope.storage.settings_files import load_protocol
from vepscope.storage.visit import Visit


def timed_panel(inbox: Connection, outbox: Connection, log: Path, spool: Path | None) -> None:
    """The real panel, noting when it has heard of and painted each new count of sweeps."""
    from PyQt6.QtWidgets import QApplication

    from vepscope.gui.course import Course
    from vepscope.gui.panel import process
    from vepscope.gui.panel.window import Panel

    show = Panel.show_snapshot
    painted: dict[int, tuple[float, float]] = {}

    def show_and_note(panel, snapshot):
        heard_s = time.perf_counter()
        show(panel, snapshot)
        count = sum(result.n_sweeps + result.n_rejected for result in snapshot.results)
        if count not in painted:
            QApplication.processEvents()  # The scene's changes, and then the painting they ask for.
            QApplication.processEvents()
            painted[count] = heard_s, time.perf_counter()
            log.write_text(json.dumps(painted))

    def follow_spool(_, panel):
        course = Course(Spool(spool), lambda _: virtual_rig())
        course.setParent(panel)
        course.status_came.connect(panel.show_status)
        course.snapshot_came.connect(panel.show_snapshot)
        course.reattach()

    listen = follow_spool if spool else process.deliver_on_arrival
    with (
        patch.object(Panel, "show_snapshot", show_and_note),
        patch.object(process, "deliver_on_arrival", listen),
    ):
        process.main(inbox, outbox)


def record_for_panel(request: live.Request, log: Path) -> None:
    def worker(name, *rest):
        return Worker(name, *((__name__, log, None) if name == "panel" else rest))

    with patch.object(live, "Worker", worker):
        live.record(request)


def record_for_application(request: live.Request, log: Path) -> None:
    spool = Spool(log.parent / "spool")
    visit = Visit(patient=make_patient("B"), consent=True, photosensitive_epilepsy="no")
    parts = {"rig": request.rig, "protocols": (request.protocol,), "folder": request.folder}
    spool.write_order(Order(visit=visit, day=date.today(), **parts))
    lock = spool.claim("recorder")
    with (
        closing(Worker("panel", __name__, log, spool.folder)) as window,
        closing(StatusPublisher(spool)) as publisher,
    ):
        window.receive(60)
        request = replace(request, panel=False, watched=True)
        live.record(request, publisher.update, commands=publisher.commands)
    lock.release()


def measure(name: str, record: Callable[[live.Request, Path], None], run_s: float = 50) -> None:
    os.environ["QT_QPA_PLATFORM"] = "xcb"
    read, reads = VirtualSource.read, []

    def read_and_note(source, timeout_s):
        chunk = read(source, timeout_s)
        if len(chunk.samples):
            reads.append((chunk.times_s[-1], time.perf_counter()))
        return chunk

    with TemporaryDirectory() as scratch, hidden_screen():
        session, log = Path(scratch, "session"), Path(scratch, "painted.json")
        protocol = load_protocol("reversal").short_visit(run_s)
        with patch.object(VirtualSource, "read", read_and_note):
            record(
                live.Request(session, virtual_rig(SFREQ_HZ), protocol, "B", auto_start=True), log
            )
        job = prepare(session, Options())
        ends = [m.sample + job.settings.offsets[-1] for m in job.marks if m.kind == "stimulus"]
        sampled_s = np.fromfile(session / folder.STAMPS)[ends]
        painted = {int(count): at_s for count, at_s in json.loads(log.read_text()).items()}
    heard_s, painted_s = np.transpose(
        [min(at_s for count, at_s in painted.items() if count > n) for n in range(len(ends))]
    )
    newest_s, read_s = np.array(reads).T
    arrived_s = read_s[np.searchsorted(newest_s, sampled_s)]
    print(f"{name}, {len(ends)} sweeps, sampled to painted: {spread_ms(painted_s - sampled_s)}")
    print(f"  Baseline, sampled to arrived: {spread_ms(arrived_s - sampled_s)}")
    print(f"  Disk, engine and relay: {spread_ms(heard_s - arrived_s)}")
    print(f"  Drawing: {spread_ms(painted_s - heard_s)}")


def main(*as_worker) -> None:
    if as_worker:
        return timed_panel(*as_worker)
    measure("The panel", record_for_panel)
    measure("The application", record_for_application)
