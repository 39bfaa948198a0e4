"""The sketch in simavr, on Linux and under Wine.

simavr runs on Linux only. So `run.py test-windows` starts this module there, on the tests' own
loopback network, and it lends a board to each test that connects. Wine opens the board's
pseudo-terminal as a serial port, and pyserial's Windows code does the rest.
"""

import json
import os
import queue
import select
import signal
import socket
import socketserver
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from firmware.build import SKETCH
from firmware.simulator import SimulatedBoard

_LENDER = ("127.0.0.1", int(os.environ.get("VEPSCOPE_BOARD_PORT", 0)))


class OwnBoard(SimulatedBoard):
    def hang(self):
        os.kill(self._process.pid, signal.SIGSTOP)


class LentBoard:
    def __init__(self, sketch=SKETCH, **options):
        self._request = json.dumps(options | {"sketch": str(sketch)})
        self._changes, self._answers = queue.SimpleQueue(), queue.SimpleQueue()

    def __enter__(self):
        self._line = socket.create_connection(_LENDER)
        self._reader = threading.Thread(target=self._collect, daemon=True)
        self._reader.start()
        self.port = str(PureWindowsPath("Z:", self._ask(self._request)))
        return self

    def __exit__(self, *exception):
        with self._line:
            self._line.shutdown(socket.SHUT_WR)
            self._reader.join()

    def changes(self, timeout_s):
        found = []
        with suppress(queue.Empty):
            found.append(self._changes.get(timeout=timeout_s))
            while True:
                found.append(self._changes.get_nowait())
        return found

    def hang(self):
        self._ask("hang")

    def unplug(self):
        self._ask("unplug")

    def _ask(self, text):
        self._line.sendall(f"{text}\n".encode())
        return self._answers.get(timeout=120)

    def _collect(self):
        with self._line.makefile() as replies:
            for reply in map(json.loads, replies):
                if isinstance(reply, str):
                    self._answers.put(reply)
                else:
                    self._changes.put(tuple(reply))


def simulated_board(**options):
    if sys.platform == "linux":
        return OwnBoard(**options)
    if "VEPSCOPE_UNDER_WINE" in os.environ:
        return LentBoard(**options)
    import pytest

    pytest.skip("Linux only: simavr")


class Lender(socketserver.StreamRequestHandler):
    rbufsize, disable_nagle_algorithm = 0, True

    def handle(self):
        options = json.loads(self.rfile.readline())
        drive, *parts = PureWindowsPath(options.pop("sketch")).parts
        sketch = Path(os.environ["WINEPREFIX"], "dosdevices", drive[:2].lower(), *parts)
        with OwnBoard(sketch=sketch, **options) as board, suppress(ConnectionError):
            self.reply(board.port)
            while True:
                # Wine's `perf_counter` is the raw clock.
                ahead_s = time.clock_gettime(time.CLOCK_MONOTONIC_RAW) - time.perf_counter()
                for time_s, word in board.changes(0.01):
                    self.reply([time_s + ahead_s, word])
                if select.select([self.rfile], [], [], 0)[0]:
                    if not (order := self.rfile.readline().strip()):
                        return
                    {b"hang": board.hang, b"unplug": board.unplug}[order]()
                    self.reply("done")

    def reply(self, value):
        self.wfile.write(f"{json.dumps(value)}\n".encode())


if __name__ == "__main__":
    socketserver.ThreadingTCPServer(_LENDER, Lender).serve_forever()
