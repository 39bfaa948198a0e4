"""The imaginary amplifier and trigger box of docs/adding-a-driver.md, with a patient."""

import select
import socket
import time
from contextlib import contextmanager, suppress

from acquisition import lines
from tests.doubles.lsl import running
from tests.doubles.rigs import CLEAR_PATIENT
from vepscope.recording.virtual.amplifier import Sight, VirtualAmplifier
from vepscope.storage.rig import VirtualSettings


@contextmanager
def acme_server():
    """Yield the amplifier's port and the box's. The patient answers each reversal announced."""
    amplifier = VirtualAmplifier(
        VirtualSettings(), CLEAR_PATIENT, "reversal", 0, time.perf_counter()
    )
    kinds = [channel.kind for channel in amplifier.info.channels]
    columns = [0, 1, 2, kinds.index("trigger")]
    samples_server, box_server = (socket.create_server(("127.0.0.1", 0)) for _ in range(2))
    listeners, boxes = [], []

    def serve(done):
        previous = lines.IDLE
        while not done.is_set():
            for ready in select.select([samples_server, box_server, *boxes], [], [], 0.005)[0]:
                if ready in (samples_server, box_server):
                    (boxes if ready is box_server else listeners).append(ready.accept()[0])
                    continue
                if not (words := ready.recv(4096)):
                    boxes.remove(ready)
                    ready.close()
                for word in words:
                    changed = word & previous & lines.STIMULATING and word ^ previous
                    amplifier.see(Sight(time.perf_counter(), word, bool(changed & lines.CONTRAST)))
                    previous = word
            samples = amplifier.samples_until(time.perf_counter() - 0.02).samples
            for listener in listeners:
                with suppress(OSError):  # It has closed.
                    listener.sendall(samples[:, columns].astype("<f4").tobytes())
        for link in (*listeners, *boxes):
            link.close()

    with samples_server, box_server, running(serve):
        yield samples_server.getsockname()[1], box_server.getsockname()[1]
