"""Results to standard output; progress and errors to standard error."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from acquisition.messages import Message
from vepscope.cli.terminal import enter_was_pressed, is_attended

if TYPE_CHECKING:
    from vepscope.paradigms.interface.findings import Analysis, Snapshot
    from vepscope.recording.messages import Status

_LOG_INTERVAL_S = 5.0


def user_errors() -> tuple[type[Exception], ...]:
    from vepscope.errors import USER_ERRORS

    return (*USER_ERRORS, OSError)


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def complain(error: Exception | str) -> None:
    if isinstance(error, OSError):
        subject = f"{error.filename}: " if error.filename else ""
        error = Message(
            "{subject}{cause}. Check the path, its permissions and the disk.",
            subject=subject,
            cause=error.strerror or error,
        )
    say(f"Error: {error}")


def print_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False), flush=True)


def print_analysis(analysis: Analysis, as_json: bool) -> None:
    from vepscope.paradigms.defaults.wording.text import describe

    if as_json:
        print_json(analysis.to_json())
    else:
        print(describe(analysis), end="\n\n", flush=True)


def for_each_input(inputs: Sequence[Path], as_json: bool, work: Callable[[Path], None]) -> bool:
    """Go on past a bad input, and return whether all were good.

    Among several inputs a bad one gets a JSON line too, so that lines and inputs stay paired.
    """
    all_good = True
    for path in inputs:
        try:
            work(path)
        except user_errors() as error:
            all_good = False
            report_bad_input(path, error, as_json and len(inputs) > 1)
    return all_good


def report_bad_input(path: Path, error: Exception, with_json: bool) -> None:
    complain(error)
    if with_json:
        print_json({"format_version": 1, "input": str(path), "error": str(error)})


def exit_unless(all_good: bool) -> None:
    if not all_good:
        raise typer.Exit(2)


class Progress:
    """One line that is redrawn on a terminal, and a line every few seconds in a log."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._n_alarms = 0
        self._phase = ""
        self._due_s = 0.0
        self._width = 0

    def __call__(self, status: Status, snapshot: Snapshot | None) -> None:
        from vepscope.paradigms.defaults.wording import text

        for alarm in status.alarms[self._n_alarms :]:
            self.clear()
            say(f"ALARM: {alarm}")
        self._n_alarms = len(status.alarms)
        if status.phase == self._phase and time.monotonic() < self._due_s:
            return
        self._phase = status.phase
        self._due_s = time.monotonic() + (0.5 if self._terminal else _LOG_INTERVAL_S)
        parts = [f"{text.describe_time_left(status.time_left_s)} left", text.PHASES[status.phase]]
        if status.phase not in ("stopped", "finished"):
            parts.append(status.detail)
        if snapshot and snapshot.results:
            parts.append(f"{sum(result.n_sweeps for result in snapshot.results)} sweeps")
        line = " | ".join(part for part in parts if part)
        if self._terminal:
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)
        else:
            say(line)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0


def keep_panel_open(with_panel: bool) -> bool:
    """A person at a terminal gets to look at the final traces; a script is never kept waiting."""
    keep = with_panel and is_attended()
    if keep:
        say("Close the panel to end.")
    return keep


class EnterKey:
    """Starts and pauses a session that has no panel, since the patient's window takes no keys."""

    def __init__(self, on_update: Progress, *, listen: bool) -> None:
        self._on_update = on_update
        self._running = False
        self._listen = listen

    def see(self, status: Status, snapshot: Snapshot | None) -> None:
        self._running = status.phase in ("stimulus", "rest")
        self._on_update(status, snapshot)

    def commands(self) -> list[str]:
        from stimulus.player import Command

        if self._listen and enter_was_pressed():
            return [Command.PAUSE if self._running else Command.START]
        return []
