"""Time and memory at ten times the usual length, channels and marks.

The baseline of each is the usual size in the same run. `python -m benchmarks.scale 2` takes two
minutes for the usual length, in place of 22.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import psutil  # type: ignore[import-untyped]

from acquisition import brainvision
from acquisition.files import open_recording
from acquisition.files.events import read_events
from acquisition.types import Channel, Mark
from vepscope.analysis.api import analyze
from vepscope.analysis.options import Options
from vepscope.recording.engine_process import Follower
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.recording.writer import SessionWriter
from vepscope.storage import folder
from vepscope.storage.settings_files import load_protocol

SFREQ_HZ = 1000
CHANNELS = 4
MARKS = 100_000
SNAPSHOT_EVERY_S = 20


def record(session: Path, minutes: float, n_channels: int) -> tuple[float, float, float]:
    """Write a session second by second while the live engine follows it.

    Returns the CPU seconds, and the memory in MB after a tenth of it and at its end.
    """
    names = tuple(f"E{number}" for number in range(n_channels))
    channels = tuple(Channel(name, "uV", "eeg") for name in names)
    layout = folder.Layout(sfreq_hz=SFREQ_HZ, channels=channels, eeg=names)
    protocol = load_protocol("reversal").short_visit(60)
    info = folder.SessionInfo.new("scale", 0, protocol, virtual_rig(SFREQ_HZ), 60.0, layout)
    folder.create(session, info, np.empty((0, n_channels)))
    rng = np.random.default_rng(0)
    response_uv = 8 * np.exp(-(((np.arange(SFREQ_HZ) % 500 - 100) / 15) ** 2))[:, None]
    writer = SessionWriter(session, layout)
    follower = Follower(session, Options())
    n_seconds = round(60 * minutes)
    memory_mb = []
    began_s = process_time()
    for second in range(n_seconds):
        writer.add_samples(response_uv + rng.normal(0, 15, (SFREQ_HZ, n_channels)))
        writer.add_marks(Mark("stimulus", second * SFREQ_HZ + lag, "1") for lag in (0, 500))
        writer.flush()
        follower.poll()
        if second % SNAPSHOT_EVERY_S == 0:
            follower.run.snapshot()
        if second in (n_seconds // 10, n_seconds - 1):
            memory_mb.append(psutil.Process().memory_info().rss / 1e6)
    writer.close()
    return process_time() - began_s, memory_mb[0], memory_mb[-1]


def cpu_s(work: Callable[[], object]) -> float:
    began_s = process_time()
    work()
    return process_time() - began_s


def session_figures(minutes: float, n_channels: int) -> tuple[float, float, float, float]:
    with TemporaryDirectory() as scratch:
        session = Path(scratch, "session")
        return (*record(session, minutes, n_channels), cpu_s(lambda: analyze(session)))


def mark_figures(n_marks: int) -> tuple[float, float]:
    """CPU seconds to load marks from a session's marker file, and from a table of events."""
    with TemporaryDirectory() as scratch:
        home = Path(scratch)
        brainvision.create(home, [Channel("Oz", "uV")], 75.0, np.zeros((n_marks, 1)))
        recording = open_recording(home / brainvision.HEADER)
        writer = brainvision.Writer(home, 1)
        writer.add_marks(Mark("stimulus", n, str(n % 60)) for n in range(n_marks))
        for file in writer.files:
            file.flush()
            file.close()
        rows = "".join(f"{n / 75:.4f}\t0\t{n % 60}\n" for n in range(n_marks))
        (home / "events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}", "utf-8")
        return (
            cpu_s(brainvision.Reader(home, 1).new_marks),
            cpu_s(lambda: read_events(home / "events.tsv", recording, 75.0)),
        )


def main(minutes: float = 22.0) -> None:
    sizes = [(minutes, CHANNELS), (10 * minutes, CHANNELS), (minutes, 10 * CHANNELS)]
    # A new process for each, so that none inherits another's memory.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        sessions = [pool.submit(session_figures, *size).result() for size in sizes]
    usual_live_s, *_, usual_analyze_s = sessions[0]
    for (length, n_channels), figures in zip(sizes, sessions, strict=True):
        live_s, early_mb, late_mb, analyze_s = figures
        print(
            f"{length:g} min, {n_channels} channels: live {live_s:.1f} s "
            f"(× {live_s / usual_live_s:.1f}), memory {early_mb:.0f} MB after a tenth and "
            f"{late_mb:.0f} MB at the end; analyze {analyze_s:.1f} s "
            f"(× {analyze_s / usual_analyze_s:.1f})"
        )
    for n_marks in (MARKS, 10 * MARKS):
        session_s, table_s = mark_figures(n_marks)
        print(f"{n_marks:,} marks: from a session {session_s:.2f} s, from a table {table_s:.2f} s")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
