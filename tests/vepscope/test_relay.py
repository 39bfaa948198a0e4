"""The conductor hands each snapshot on as it comes."""

from queue import SimpleQueue
from types import SimpleNamespace

import numpy as np

from vepscope.paradigms.interface.findings import Snapshot
from vepscope.recording import conductor
from vepscope.recording.messages import Shown
from vepscope.recording.workers import Exit, pipe
from vepscope.storage import flips, folder


class ScriptedWorker:
    """Gives one batch of messages at each step, and then ends."""

    def __init__(self, *batches):
        self._batches = [*batches, [Exit(None)]]
        self.inbox, self._sender = pipe()
        self.ended = False

    def receive(self):
        batch = self._batches.pop(0) if self._batches else []
        self.ended = not self._batches
        return batch

    def send(self, message):
        pass


def test_a_watching_window_hears_of_each_snapshot_without_waiting_for_a_status(
    simulated, monkeypatch
):
    monkeypatch.setattr(conductor, "_STATUS_S", 3600)
    monkeypatch.setattr(conductor, "_DRAIN_S", 0)
    flip = next(iter(flips.read_log(simulated / folder.FRAMES)))
    snapshots = [Snapshot((), (name,), *[np.empty(0)] * 3) for name in "abc"]
    recorder = SimpleNamespace(inbox=SimpleQueue(), alarms=SimpleQueue(), healthy=True, marker=None)
    recorder.step = recorder.close = lambda *_: None
    heard = []
    conductor.Conductor(
        folder.read_info(simulated),
        recorder,
        ScriptedWorker([Shown(flip, 1.0)], [], [], []),
        SimpleNamespace(worker=ScriptedWorker([], *([snapshot] for snapshot in snapshots))),
        None,
        title="",
        timing="",
        unattended=False,
        on_update=lambda status, snapshot: heard.append(snapshot and snapshot.channels[0]),
    ).run()
    assert list(dict.fromkeys(heard)) == [None, "a", "b", "c"]
