"""The multifocal solver, the live map, and our own work for each frame."""

import tracemalloc
from time import perf_counter, process_time

import numpy as np

from benchmarks.common import spread_ms
from stimulus.board import make_board, region_states
from stimulus.player import Player
from stimulus.schedule import make_schedule
from stimulus.sequences import run_events
from tests.doubles import fields
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.virtual.amplifier import Sight, virtual_rig
from vepscope.storage.flips import Flip, trigger_word
from vepscope.storage.settings_files import load_protocol


def recorded(protocol) -> fields.FieldRecording:
    recording = fields.record_field(
        protocol, fields.patient_waves(Patient(), protocol), adapts=True
    )
    recording.uv += np.random.default_rng(0).normal(0, 6, recording.uv.shape)
    return recording


def whole_sequence() -> None:
    protocol = fields.field_protocol(seconds=32767 / 60, layout="thesis-72")
    recording = recorded(protocol)
    began_s = perf_counter()
    recording.field()
    took_s = perf_counter() - began_s
    tracemalloc.start()
    recording.field()
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(
        f"72 sectors × 6 channels × 32,767 steps, samples to map: {took_s:.2f} s, {peak_mb:.0f} MB"
    )

    # The obvious way, on one channel and a sixteenth of the steps. Its cost grows in proportion.
    events = run_events(protocol, "right", 1)[:2048]
    regressors = np.kron(events, [[1], [0]]).astype(np.float32)
    began_s = perf_counter()
    design = np.hstack([np.roll(regressors, lag, axis=0) for lag in range(38)])
    design.T @ design
    scaled_s = (perf_counter() - began_s) * 16 * 6
    print(
        f"Baseline, dense normal equations: about {scaled_s:.0f} s, {design.nbytes * 16e-6:.0f} MB"
    )


def live_map() -> None:
    """The last minute of the second eye, when a refresh costs the most."""
    recording = recorded(fields.field_protocol(runs=8, eyes=("right", "left")))
    engine, block = recording.engine(), fields.SFREQ_HZ
    first = len(recording.uv) - 60 * block
    engine.add_marks(mark for mark in recording.marks if mark.sample < first)
    engine.push(recording.uv[:first])
    began_s = process_time()
    engine.field()
    cold_s, began_s = process_time() - began_s, process_time()
    for start in range(first, len(recording.uv), block):
        engine.add_marks([m for m in recording.marks[-4000:] if start <= m.sample < start + block])
        engine.push(recording.uv[start : start + block])
        engine.field()
    print(f"The live map, each second: {(process_time() - began_s) / 60:.0%} of a core")
    print(f"Baseline, both eyes from nothing each second: {cold_s:.0%}")


def per_frame() -> None:
    protocol = load_protocol("multifocal")
    schedule = make_schedule(protocol, 60)
    board = make_board(protocol, virtual_rig(protocol=protocol).screen)
    durations_s, began_s = [], perf_counter()
    for frame in Player(protocol, schedule, auto_start=True):
        word = trigger_word(frame, 0, protocol)
        if (states := region_states(protocol, schedule, frame)) is not None:
            board.palette(states).tobytes()
            Sight.of_board(0.0, frame, states, word)
            Flip.of(frame, 1, 0.0, word, False)
            durations_s.append(perf_counter() - began_s)
        began_s = perf_counter()
    print(f"Our work for a frame, up to OpenGL: {spread_ms(durations_s)}")
    began_s = perf_counter()
    for _ in range(100):
        board.palette(np.ones(60, np.int8))[board.numbers]
    print(f"Baseline, filling in the pixels: {(perf_counter() - began_s) * 10:.2f} ms")


def main() -> None:
    whole_sequence()
    live_map()
    per_frame()


if __name__ == "__main__":
    main()
