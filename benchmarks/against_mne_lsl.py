"""From an LSL stream to an updated average: our CPU time and delay beside mne-lsl's live epochs.

Each follows the same 4 channels at 2 kHz in turn, filters 1–40 Hz, and averages 2 sweeps a second.
"""

import time
from contextlib import closing
from multiprocessing.connection import Connection

import numpy as np

from benchmarks.common import SFREQ_HZ, spread_ms
from tests.doubles.lsl import outlet, running, unique_name
from vepscope.paradigms.defaults.virtual_patient.patient import CHANNELS, Patient, Scalp
from vepscope.recording.workers import Worker

_BLOCK, _PERIOD, _SWEEP = SFREQ_HZ // 50, SFREQ_HZ // 2, round(0.4 * SFREQ_HZ)
_N_SWEEPS, _N_UNTIMED = 64, 4


def follow_with_ours(name: str, method: str):
    from acquisition.edges import EdgeFinder
    from acquisition.lsl import LslSettings, LslSource
    from acquisition.types import Mark
    from realtime.engine import Engine
    from realtime.settings import Group, Settings

    source, edges = LslSource(LslSettings(stream=name)), EdgeFinder(SFREQ_HZ)
    source.open()
    engine = Engine(Settings(SFREQ_HZ, CHANNELS, {"1": Group(None, "1")}, method=method))
    n_seen = 0
    while True:
        samples = source.read(0.02).samples
        found = edges.push(samples[:, -1].astype(np.uint8))
        engine.add_marks(Mark("stimulus", edge.sample, "1") for edge in found if edge.word)
        engine.push(samples[:, :-1])
        # A result is also worked out anew when its older sweeps become final.
        results = engine.results() if engine.has_new_sweep() else []
        if results and results[0].n_sweeps + results[0].n_rejected > n_seen:
            n_seen = results[0].n_sweeps + results[0].n_rejected
            yield results


def follow_with_mne_lsl(name: str, poll_s: float):
    from mne_lsl import set_log_level
    from mne_lsl.stream import EpochsStream, StreamLSL

    set_log_level("ERROR")
    stream = StreamLSL(bufsize=5, name=name).connect(poll_s, timeout=10)
    stream.set_channel_types({"TRIG": "stim"}, on_unit_change="ignore")
    stream.filter(1, 40, picks="eeg").notch_filter(50, picks="eeg")
    epochs = EpochsStream(stream, _N_SWEEPS + 8, 1, "TRIG", tmin=-0.1, tmax=0.4, picks="eeg")
    epochs.connect(poll_s)
    while True:
        time.sleep(poll_s)
        if epochs.n_new_epochs:
            yield epochs.get_data().mean(axis=0)


FOLLOWERS = {
    "vepscope, auto": (follow_with_ours, "auto"),
    "vepscope, mean": (follow_with_ours, "mean"),
    "mne-lsl as it comes, polling each 1 ms": (follow_with_mne_lsl, 0.001),
    "mne-lsl polling each 20 ms": (follow_with_mne_lsl, 0.02),
}


def follower(inbox: Connection, outbox: Connection, label: str, name: str) -> None:
    follow, setting = FOLLOWERS[label]
    updates = []
    for _ in follow(name, setting):
        updates.append((time.perf_counter(), time.process_time()))
        if len(updates) == _N_SWEEPS:
            return outbox.send(updates[_N_UNTIMED:])


def main(*as_worker) -> None:
    if as_worker:
        return follower(*as_worker)
    name, ends_s = unique_name(), []
    channels = [*((label, "microvolts", "eeg") for label in CHANNELS), ("TRIG", "", "stim")]
    sender = outlet(name, channels, SFREQ_HZ)
    eeg_uv = Scalp(Patient(), "reversal", SFREQ_HZ, 0).render(300 * SFREQ_HZ)
    rows = np.column_stack([eeg_uv, (np.arange(len(eeg_uv)) - 10) % _PERIOD < _BLOCK])

    def send(done) -> None:
        began_s = time.perf_counter()
        for start in range(0, len(rows), _BLOCK):
            if done.wait(began_s + start / SFREQ_HZ - time.perf_counter()):
                return
            if (10 + _SWEEP - start) % _PERIOD < _BLOCK:
                ends_s.append(time.perf_counter())
            sender.push_chunk(rows[start : start + _BLOCK])

    with running(send):
        for label in FOLLOWERS:
            with closing(Worker(label, "benchmarks.against_mne_lsl", label, name)) as worker:
                at_s, cpu_s = np.array(worker.receive(120)[0]).T
            delays_s = at_s - np.array(ends_s)[np.searchsorted(ends_s, at_s) - 1]
            print(f"{label}: {np.ptp(cpu_s) / np.ptp(at_s):.1%} of a core; {spread_ms(delays_s)}")


if __name__ == "__main__":
    main()
