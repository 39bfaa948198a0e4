"""From a sweep's last sample to the painted panel, in a real session on the virtual rig.

The baseline is the part that is the amplifier's: how old its newest sample is on being read.
"""

import json
import os
import time
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from benchmarks.common import SFREQ_HZ, spread_ms
from vepscope.analysis.job import Options
from vepscope.analysis.prepare import prepare
from vepscope.session import folder, live
from vepscope.session.display import hidden_screen
from vepscope.session.workers import Worker
from vepscope.settings_files import load_protocol
from vepscope.simulation.amplifier import VirtualSource, virtual_rig


def timed_panel(inbox: Connection, outbox: Connection, log: Path) -> None:
    """The real panel process, noting when it has painted each new count of sweeps."""
    from PyQt6.QtWidgets import QApplication

    from vepscope.panel import process
    from vepscope.panel.window import Panel

    show = Panel.show_snapshot
    painted: dict[int, float] = {}

    def show_and_note(panel, snapshot):
        show(panel, snapshot)
        count = sum(result.n_sweeps + result.n_rejected for result in snapshot.results)
        if count not in painted:
            QApplication.processEvents()  # The scene's changes, and then the painting they ask for.
            QApplication.processEvents()
            painted[count] = time.perf_counter()
            log.write_text(json.dumps(painted))

    with patch.object(Panel, "show_snapshot", show_and_note):
        process.main(inbox, outbox)


def main(*as_worker) -> None:
    if as_worker:
        return timed_panel(*as_worker)
    os.environ["QT_QPA_PLATFORM"] = "xcb"
    read, reads = VirtualSource.read, []

    def read_and_note(source, timeout_s):
        chunk = read(source, timeout_s)
        if len(chunk.samples):
            reads.append((chunk.times_s[-1], time.perf_counter()))
        return chunk

    with TemporaryDirectory() as scratch, hidden_screen():
        session, log = Path(scratch, "session"), Path(scratch, "painted.json")

        def worker(name, *rest):
            return Worker(name, *((__name__, log) if name == "panel" else rest))

        protocol = load_protocol("reversal").short_visit(50)
        with (
            patch.object(live, "Worker", worker),
            patch.object(VirtualSource, "read", read_and_note),
        ):
            live.record(
                live.Request(session, virtual_rig(SFREQ_HZ), protocol, "B", auto_start=True)
            )
        job = prepare(session, Options())
        ends = [m.sample + job.settings.offsets[-1] for m in job.marks if m.kind == "stimulus"]
        sampled_s = np.fromfile(session / folder.STAMPS)[ends]
        painted = {int(count): at_s for count, at_s in json.loads(log.read_text()).items()}
    painted_s = np.array(
        [min(at_s for count, at_s in painted.items() if count > n) for n in range(len(ends))]
    )
    newest_s, read_s = np.array(reads).T
    arrived_s = read_s[np.searchsorted(newest_s, sampled_s)]
    print(f"{len(ends)} sweeps, sampled to painted: {spread_ms(painted_s - sampled_s)}")
    print(f"Of that, arrived to painted: {spread_ms(painted_s - arrived_s)}")
    print(f"Baseline, sampled to arrived: {spread_ms(arrived_s - sampled_s)}")
