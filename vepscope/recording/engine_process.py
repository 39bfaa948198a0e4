"""The engine process: it follows the session's files as they grow.

It reads what the recorder wrote and nothing else. So it can be slow, die or be restarted at no
cost to the recording, and it sees exactly what `analyze` will see.
"""

import gc
import time
from multiprocessing.connection import Connection
from pathlib import Path

from acquisition.brainvision import Reader
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.runner import Run
from vepscope.paradigms.interface.findings import Analysis

_POLL_S = 0.001
_REFRESH_S = 0.04


class Follower:
    def __init__(self, folder: Path, options: Options) -> None:
        self._folder = folder
        self._options = options
        self._restart()

    def n_recorded(self) -> int:
        return self._reader.n_samples()

    def poll(self) -> None:
        n_samples = self._reader.n_samples()  # First, so that the marks are at least as new.
        self.run.add_marks(self._reader.new_marks())
        if self.run.has_late_marks:
            self._restart()
        self.run.advance(n_samples)

    def finish(self) -> Analysis:
        """Call once the recorder has closed the files."""
        self.poll()
        self.run.job = prepare(self._folder, self._options)  # Its warnings are complete now.
        return self.run.finish()

    def _restart(self) -> None:
        job = prepare(self._folder, self._options)
        self._reader = Reader(self._folder, len(job.recording.channels))
        self.run = Run(job, self._reader.new_marks())


def main(inbox: Connection, outbox: Connection, options: Options, refresh_eeg: bool) -> None:
    """Waits for the session's folder, then follows it until any other message comes."""
    follower = Follower(inbox.recv(), options)
    gc.freeze()  # Or a collection would walk every loaded library, and hold a sweep up.
    due_s, n_samples = time.monotonic(), 0
    while not inbox.poll(_POLL_S):
        # Work is done as a block of samples lands, so that it is over before the next one does.
        now_s, before, n_samples = time.monotonic(), n_samples, follower.n_recorded()
        if n_samples == before and now_s < due_s + _REFRESH_S:
            continue
        follower.poll()
        if is_due := now_s >= due_s:
            due_s = max(due_s + _REFRESH_S, now_s + _REFRESH_S / 2)
        if follower.run.engine.has_new_sweep() or (refresh_eeg and is_due):
            outbox.send(follower.run.snapshot())
    inbox.recv()
    analysis = follower.finish()
    outbox.send(follower.run.snapshot())
    outbox.send(analysis)
