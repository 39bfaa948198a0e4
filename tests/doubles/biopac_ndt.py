"""A counting MP36 behind a loopback stand-in for AcqKnowledge's Network Data Transfer."""

import contextlib
import random
import socket
import struct
import sys
import threading
import time
from xmlrpc.client import Fault
from xmlrpc.server import SimpleXMLRPCServer

from acquisition.biopac.network import NetworkSource
from acquisition.biopac.settings import NetworkSettings
from tests.doubles.counting import analog_value, trigger_word

LOOPBACK = "127.0.0.1"


class FakeAcqKnowledge:
    """A context manager. It starts as another client might leave it: all on, as shorts, by UDP.

    Set attributes before opening the source. After `n_bytes` the stream meets its `ending`:
    "close", "reset" or "stall". `answers` replaces the result of a method, or calls a function.
    """

    def __init__(self):
        self.enabled = {"analog": [0, 1, 2], "digital": list(range(8)), "calc": [0]}
        self.sfreq_hz = 2000.0
        self.dividers = {}
        self.answers = {}
        self.n_bytes = None
        self.ending = "close"
        self.connects_from = [LOOPBACK]
        self.acquiring = False
        self.options = {"TransportType": "udp", "DataConnectionMethod": "multiple"}
        self._delivered = {}
        self._formats = {}
        self._stop = threading.Event()
        self._sender = None

    def __enter__(self):
        self._server = SimpleXMLRPCServer((LOOPBACK, 0), logRequests=False)
        self._server.register_instance(self)
        self.port = self._server.server_address[1]
        self._serving = threading.Thread(target=self._server.serve_forever, args=(0.01,))
        self._serving.start()
        return self

    def __exit__(self, *exception):
        self._server.shutdown()
        self._serving.join()
        self._server.server_close()
        self._halt()

    def source(self, **settings):
        """An unopened source that closes on leaving its `with` block."""
        channels = [
            {"input": 1, "name": "count", "unit": "uV"},
            {"input": 2, "name": "Oz", "unit": "mV"},
        ]
        table = {"host": LOOPBACK, "control_port": self.port, "data_port": 0, "channels": channels}
        return contextlib.closing(NetworkSource(NetworkSettings(**table | settings)))

    def _dispatch(self, method, arguments):
        match method.removeprefix("acq."), *arguments:
            case name, *_ if name in self.answers:
                return self.answers[name]() if callable(self.answers[name]) else self.answers[name]
            case ("getMPUnitType",):
                return 36
            case ("getSamplingRate",):
                return self.sfreq_hz
            case ("getAcquisitionInProgress",):
                return self.acquiring
            case "getEnabledChannels", kind if kind in self.enabled:
                return self.enabled[kind]
            case "getDownsamplingDivider", {"type": kind, "index": index}:
                return self.dividers.get((kind, index), 1)
            case "changeDataDeliveryEnabled", {"type": kind, "index": index}, bool(on):
                self._delivered[kind, index] = on
            case "changeDataType", {"type": kind, "index": index}, {"type": "double", **rest}:
                self._formats[kind, index] = {"little": "<d", "big": ">d"}[rest["endian"]]
            case "setDataConnectionTimeoutSec", int():
                pass
            case name, value if name.startswith("change"):
                self.options[name.removeprefix("change")] = value
            case ("toggleAcquisition",) if self.acquiring:
                self._halt()
            case ("toggleAcquisition",):
                self._begin()
            case _:
                raise Fault(1, f"cannot {method}{arguments}")
        return 0

    def _begin(self):
        assert self.options["TransportType"] == "tcp"
        assert self.options["DataConnectionMethod"] == "single"
        assert self.options["DataConnectionHostname"] == LOOPBACK
        self._halt()
        self._stop.clear()
        self.acquiring = True
        self._sender = threading.Thread(target=self._connect)
        self._sender.start()

    def _halt(self):
        self._stop.set()
        if self._sender is not None:
            self._sender.join()
        self.acquiring = False

    def _connect(self):
        """Connect from each address in turn. Only the host's own sends samples."""
        target = (LOOPBACK, self.options["SingleConnectionModePort"])
        for address in self.connects_from:
            with (
                contextlib.suppress(OSError),
                socket.create_connection(target, 5, (address, 0)) as link,
            ):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if address == LOOPBACK:
                    self._send(link)
                else:
                    link.sendall(bytes(800))

    def _send(self, link):
        """Send in real time, in pieces that cut through values."""
        draw = random.Random(0)
        start_s, tick, n_sent, pending = time.perf_counter(), 0, 0, b""
        while n_sent != self.n_bytes and not self._stop.wait(0.002):
            due = int((time.perf_counter() - start_s) * self.sfreq_hz)
            pending += b"".join(map(self._frame, range(tick, due)))
            tick = due
            size = max(len(pending) - draw.randrange(100), 0)
            size = size if self.n_bytes is None else min(size, self.n_bytes - n_sent)
            link.sendall(pending[:size])
            n_sent, pending = n_sent + size, pending[size:]
        if self.ending == "stall":
            self._stop.wait()
        elif self.ending == "reset":
            linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
            link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
        else:
            self.acquiring = False

    def _frame(self, tick):
        frame = b""
        for kind, indices in self.enabled.items():
            for index in indices:
                count, remainder = divmod(tick, self.dividers.get((kind, index), 1))
                if remainder == 0 and self._delivered.get((kind, index), True):
                    if kind == "digital":
                        value = 5 * (int(trigger_word(count)) >> index % 8 & 1)
                    else:
                        value = analog_value(index + 1, count)
                    layout = self._formats.get((kind, index))
                    frame += struct.pack(layout, value) if layout else bytes(2)
        return frame


@contextlib.contextmanager
def network_source():
    """Yield an unopened source of `counting.expected_rows` at 2 kHz, sent in ragged pieces."""
    with FakeAcqKnowledge() as server, server.source() as source:
        yield source
