"""The processes that analyse a cohort's inputs."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from vepscope.analysis.api import analyze
from vepscope.analysis.options import Options
from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.paradigms.interface.findings import Analysis


class _Worker:
    """A process that takes one input at a time, so that its death points to one."""

    def __init__(self, options: Options) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, options), daemon=True)
        self.process.start()
        theirs.close()

    def end(self) -> int | None:
        self.process.kill()
        self.process.join()
        self.pipe.close()
        return self.process.exitcode


def as_finished(
    paths: Sequence[Path], options: Options, jobs: int
) -> Generator[tuple[int, Analysis | Exception], None, None]:
    waiting = deque(range(len(paths)))
    busy: dict[Any, tuple[_Worker, int]] = {}

    def give(worker: _Worker) -> None:
        index = waiting.popleft()
        busy[worker.pipe] = worker, index
        with suppress(OSError):  # If it has died, reading from it will tell.
            worker.pipe.send(paths[index])

    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                give(_Worker(options))
            for pipe in wait(list(busy)):
                worker, index = busy[pipe]
                try:
                    outcome = worker.pipe.recv()
                except (EOFError, OSError):
                    del busy[pipe]
                    outcome = VepscopeError(
                        "The process analysing {paths} died (exit code {worker}). Try that input "
                        "alone; if memory ran out, lower --jobs.",
                        paths=paths[index],
                        worker=worker.end(),
                    )
                else:
                    del busy[pipe]
                    if waiting:
                        give(worker)
                    else:
                        worker.end()
                yield index, outcome
    finally:
        for worker, _ in busy.values():
            worker.end()


def _serve(pipe: Any, options: Options) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears it, and ends us.
    os.dup2(2, 1)  # Standard output belongs to the results.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(pipe.recv(), options))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _attempt(path: Path, options: Options) -> Analysis | Exception:
    try:
        return analyze(path, options)
    except (*USER_ERRORS, OSError) as error:
        return error
    except Exception as error:
        return VepscopeError(
            "{path} could not be analysed ({name}: {cause}). Check the file; `vepscope analyze` "
            "on it alone shows where this happened.",
            path=path,
            name=type(error).__name__,
            cause=error,
        )
