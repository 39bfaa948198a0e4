"""From the buffer swap to the serial write, with a real window and the sketch in simavr.

The baseline is a bare write to the same port, straight after the swap.
"""

import os
from contextlib import closing
from time import perf_counter
from unittest.mock import patch

import numpy as np

from acquisition.arduino import ArduinoLink
from acquisition.serial_frames import Kind, encode
from benchmarks.common import spread_ms
from firmware.simulator import SimulatedBoard
from stimulus.pictures import render_pictures
from stimulus.presenter import Presenter
from vepscope.recording.display import hidden_screen, raise_priority
from vepscope.recording.stimulus_process import Stage
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.settings_files import load_protocol

N_FLIPS = 1200


def measure() -> None:
    screen = virtual_rig().screen
    pictures = render_pictures(load_protocol("reversal"), screen)
    with (
        SimulatedBoard() as board,
        closing(ArduinoLink(board.port)) as link,
        closing(Presenter(screen, pictures)) as presenter,
    ):
        from pyglet import gl

        link.open()
        raise_priority()
        finish, write = gl.glFinish, link._serial.write
        swapped_s, entered_s, rows, bare_s = [0.0], [0.0], [], []

        def note_swap():  # PsychoPy learns of the swap when glFinish returns.
            finish()
            swapped_s[0] = perf_counter()

        def note_write(frame):
            entered_s[0] = perf_counter()
            return write(frame)

        stage = Stage(presenter, [link])
        with (
            patch.object(gl, "glFinish", note_swap),
            patch.object(link._serial, "write", note_write),
        ):
            for frame in range(N_FLIPS):
                stage.show((0, bool(frame // 30 % 2)), frame // 30 % 256)
                rows.append((entered_s[0] - swapped_s[0], stage.sent_s - swapped_s[0]))
            for _ in range(N_FLIPS // 4):
                presenter.draw(None)
                presenter.flip(lambda: os.write(link._serial.fd, encode(Kind.SET, 0)))
                bare_s.append(perf_counter() - swapped_s[0])
    to_call_s, to_return_s = np.array(rows).T
    print(f"To the call of pyserial's write: {spread_ms(to_call_s)}")
    print(f"To its return: {spread_ms(to_return_s)}")
    print(f"Baseline, to a bare write's return: {spread_ms(bare_s)}")


def main(*as_worker) -> None:
    """The window and its raised priority stay in a process of their own."""
    if as_worker:
        return measure()
    from vepscope.recording.workers import Worker

    with hidden_screen(), closing(Worker("benchmark", __name__)) as worker:
        (end,) = worker.receive(300)
        worker.close(grace_s=5)
    if end.error:
        raise SystemExit(end.error)
