"""Child processes that talk through pipes, and whose failure is always heard of."""

import logging
import multiprocessing.connection
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from acquisition.messages import Message, message_of
from vepscope.errors import USER_ERRORS

# The only start method that Windows has, and the only safe one beside threads and OpenGL.
_CONTEXT = multiprocessing.get_context("spawn")
_MAX_RESTARTS = 3
_PIPE_BYTES = 1 << 16


@dataclass(frozen=True)
class Exit:
    """A worker's last message. `error` is None if it ended as it should.

    The `trace` of a fault is for its parent to log. On Windows a worker that has no console has
    no standard streams either.
    """

    error: str | None
    trace: str = ""


def pipe() -> tuple[Connection, Connection]:
    """(receiving end, sending end). A two-way pipe would be a socket."""
    if sys.platform == "win32":
        # Python's 8 KiB hold half a second of the stimulus's reports. A reader held up for longer
        # would stop the pattern. This is what Linux gives.
        vars(multiprocessing.connection)["BUFSIZE"] = _PIPE_BYTES
    ends: Any = _CONTEXT.Pipe(duplex=False)  # On Windows, of another class.
    return ends


class Worker:
    """Runs `main(inbox, outbox, *args)` of a module in a new process.

    The module is named, not imported, so that this process loads none of its libraries. The
    worker's `inbox` reports end of file when this process dies.
    """

    def __init__(self, name: str, module: str, *args: Any, has_children: bool = False) -> None:
        self.name = name
        self.ended = False
        their_inbox, self._outbox = pipe()
        self.inbox, their_outbox = pipe()
        self._process = _CONTEXT.Process(
            target=_run, args=(name, module, their_inbox, their_outbox, *args), name=name
        )
        self._process.daemon = not has_children
        self._process.start()
        their_inbox.close()
        their_outbox.close()
        self._latest: LatestSender | None = None

    def send(self, message: object) -> None:
        """For rare, small messages. A dead worker is found out by `receive`."""
        with suppress(OSError):
            self._outbox.send(message)

    def show(self, message: object) -> None:
        """For frequent messages, of which only the newest of each type matters. Never blocks."""
        self._latest = self._latest or LatestSender(self._outbox)
        self._latest.send(message)

    def receive(self, timeout_s: float = 0.0) -> list[Any]:
        """The messages that have come. The very last one is always an `Exit`."""
        messages: list[Any] = []
        try:
            while not self.ended and self.inbox.poll(0 if messages else timeout_s):
                messages.append(self.inbox.recv())
                self.ended = isinstance(messages[-1], Exit)
                if self.ended and messages[-1].trace:
                    logging.getLogger("vepscope").error("%s\n%s", self.name, messages[-1].trace)
        except (EOFError, OSError):
            self.ended = True
            messages.append(Exit(Message("The {name} process died.", name=self.name)))
        return messages

    def wait_until_ended(self) -> None:
        """Discards its messages meanwhile."""
        while not self.ended:
            self.receive(0.2)

    def kill(self) -> None:
        self._process.kill()

    def close(self, grace_s: float = 0.0) -> None:
        self._process.join(grace_s)
        self._process.kill()
        self._process.join()
        if self._latest:
            self._latest.close()
        self._outbox.close()
        self.inbox.close()
        self.ended = True


class Helper:
    """A worker that the recording can do without, and that is started again if it dies."""

    def __init__(self, start: Callable[[], Worker]) -> None:
        self._start = start
        self._restarts_left = _MAX_RESTARTS
        self._greeting: object = None
        self.worker = start()

    def greet(self, message: object) -> None:
        """Send a message that each of its successors needs too."""
        self._greeting = message
        self.worker.send(message)

    def restart(self) -> bool:
        if not self._restarts_left:
            return False
        self._restarts_left -= 1
        self.worker.close()
        self.worker = self._start()
        if self._greeting is not None:
            self.worker.send(self._greeting)
        return True

    def close(self) -> None:
        self.worker.close()


class LatestSender:
    """Sends from a thread, so that a slow reader costs only stale messages."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._waiting: dict[type, object] = {}
        self._closing = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._pump, daemon=True)
        self._thread.start()

    def send(self, message: object) -> None:
        with self._changed:
            self._waiting[type(message)] = message
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join()

    def _pump(self) -> None:
        with suppress(OSError):  # The reader is gone.
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._waiting or self._closing)
                    if self._closing:
                        return
                    messages, self._waiting = self._waiting, {}
                for message in messages.values():
                    self._connection.send(message)


def _run(name: str, module: str, inbox: Connection, outbox: Connection, *args: Any) -> None:
    # Ctrl+C reaches every process, and it is for the parent to end the session in order.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    with suppress(OSError):  # Libraries print, and standard output is kept for results.
        os.dup2(2, 1)
    main: Callable[..., None]
    error, trace = None, ""
    try:
        main = import_module(module).main
        main(inbox, outbox, *args)
    except (EOFError, BrokenPipeError):
        return  # The parent is gone.
    except USER_ERRORS as known:
        error = message_of(known)
    except Exception as unknown:
        trace = traceback.format_exc()
        error = Message(
            "The {name} process failed ({kind}: {cause}).",
            name=name,
            kind=type(unknown).__name__,
            cause=unknown,
        )
    with suppress(OSError):
        outbox.send(Exit(error, trace))
