"""Real LSL outlets on loopback."""

import threading
import uuid
from contextlib import contextmanager

import numpy as np

from acquisition.lsl import LslSettings, LslSource
from acquisition.lsl_config import load_pylsl
from tests.doubles.counting import expected_rows


def unique_name():
    return f"test-{uuid.uuid4().hex[:8]}"


def outlet(name, channels, sfreq_hz=2000.0):
    """`channels` are (label, unit, type)."""
    pylsl = load_pylsl()
    info = pylsl.StreamInfo(name, "EEG", len(channels), sfreq_hz, "double64", unique_name())
    table = info.desc().append_child("channels")
    for label, unit, kind in channels:
        entry = table.append_child("channel")
        for key, value in (("label", label), ("unit", unit), ("type", kind)):
            entry.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


@contextmanager
def running(work):
    """Call `work(done)` in a thread; `done` is set on leaving."""
    done = threading.Event()
    thread = threading.Thread(target=work, args=(done,))
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def lsl_source():
    """Yield an unopened source of `counting.expected_rows`, sent in ragged pieces."""
    name = unique_name()
    channels = [("count", "microvolts", "EEG"), ("Oz", "uV", "EEG"), ("TRIG", "", "Trigger")]
    sender = outlet(name, channels)

    def send(done):
        rng = np.random.default_rng(0)
        rows, start = expected_rows(200_000), 0
        while not done.wait(0.01):
            stop = start + int(rng.integers(1, 40))
            sender.push_chunk(rows[start:stop].tolist())
            start = stop

    source = LslSource(LslSettings(stream=name))
    with running(send):
        try:
            yield source
        finally:
            source.close()
