"""The SQLite index of the session folders. It holds nothing that they do not."""

import os
import sqlite3
import time
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock

from vepscope.storage.entry import Entry, read_entry
from vepscope.storage.messages import from_cell, to_cell

T = TypeVar("T")

_VERSION = 3
_COLUMNS = ", ".join(Entry._fields)
_KEYS = ("session", "patient", "laboratory", "protocol", "signal")
_SCHEMA = f"""
    CREATE TABLE sessions ({_COLUMNS}, {", ".join(f"{key}_key" for key in _KEYS)}, stamp,
        messages, PRIMARY KEY (session));
    CREATE INDEX by_start ON sessions (started);
    CREATE INDEX by_stamp ON sessions (stamp);
    CREATE TABLE listing (stamp);
    PRAGMA user_version = {_VERSION};
"""
_N_WATCHED = 100
_COARSEST_CLOCK_NS = 2_000_000_000  # FAT's.


@dataclass(frozen=True, kw_only=True)
class Query:
    """Every field that is set must match. Case and accents are ignored.

    Attributes
    ----------
    text : each of its words is part of any of the fields below, or of the date.
    patient, protocol, session, laboratory : part of that field.
    signal : part of the kind of stimulus, or of an EEG channel's name.
    since, until : the first and the last day.
    code, origin : exactly this patient.
    """

    text: str = ""
    patient: str = ""
    protocol: str = ""
    signal: str = ""
    session: str = ""
    laboratory: str = ""
    since: date | None = None
    until: date | None = None
    code: str | None = None
    origin: str | None = None
    limit: int | None = None


def fold(text: str) -> str:
    parts = unicodedata.normalize("NFKD", text.strip().casefold())
    return "".join(part for part in parts if unicodedata.category(part) not in ("Mn", "Cs"))


class Index:
    """A session's files are replaced by renaming, so its folder's time tells when to read it."""

    def __init__(self, path: Path, sessions: Path) -> None:
        self._path = path
        self._sessions = sessions

    def search(self, query: Query, laboratory: str) -> list[Entry]:
        """Newest first. `laboratory` stands in for the name that our own sessions may lack."""
        tests, values = _conditions(query, fold(laboratory))
        shown = "CASE WHEN origin = '' AND laboratory = '' THEN ? ELSE laboratory END"
        select = (
            f"SELECT {_COLUMNS.replace('laboratory', shown)}, messages FROM sessions WHERE {tests} "
            "ORDER BY started DESC, session DESC LIMIT ?"
        )
        limit = -1 if query.limit is None else query.limit

        def work(db: sqlite3.Connection) -> list[Entry]:
            self._catch_up(db)
            return list(map(_entry_from, db.execute(select, [laboratory, *values, limit])))

        return self._use(work)

    def refresh(self) -> None:
        self._use(self._refresh)

    def rebuild(self) -> None:
        self._use(self._refresh, anew=True)

    def update(self, name: str) -> None:
        self._use(lambda db: self._read_changed(db, [(name, None)]))

    def _use(self, work: Callable[[sqlite3.Connection], T], anew: bool = False) -> T:
        """One process at a time, so that a damaged file can safely be replaced."""
        with suppress(OSError, sqlite3.DatabaseError), FileLock(f"{self._path}.lock", mode=0o600):
            if not anew:
                with suppress(sqlite3.DatabaseError):
                    return _run(self._path, work)
            for ending in ("-journal", ""):
                Path(f"{self._path}{ending}").unlink(missing_ok=True)
            return _run(self._path, work)
        return _run(None, work)  # A full disk, or a backup that cannot be written.

    def _catch_up(self, db: sqlite3.Connection) -> None:
        """Notice folders that came or went, and changes in those that were changed last."""
        latest = "SELECT session, stamp FROM sessions ORDER BY stamp DESC LIMIT ?"
        self._read_changed(db, db.execute(latest, [_N_WATCHED]).fetchall())
        if db.execute("SELECT stamp FROM listing").fetchone() != (_time_ns(self._sessions),):
            known = {name for (name,) in db.execute("SELECT session FROM sessions")}
            self._read_changed(db, ((name, None) for name in known ^ self._list(db)))

    def _refresh(self, db: sqlite3.Connection) -> None:
        # A damaged session is read again in any case: it may have been mended in place.
        stamps = "SELECT session, CASE problem WHEN '' THEN stamp END FROM sessions"
        known = dict(db.execute(stamps))
        self._read_changed(db, ((name, known.get(name)) for name in {*known, *self._list(db)}))

    def _list(self, db: sqlite3.Connection) -> set[str]:
        """The folders' names. Notes how things stood when they were listed."""
        db.execute("DELETE FROM listing")
        db.execute("INSERT INTO listing VALUES (?)", [_stamp(_time_ns(self._sessions))])
        if not self._sessions.is_dir():
            return set()
        with os.scandir(self._sessions) as items:
            return {item.name for item in items if _may_be_session(item)}

    def _read_changed(
        self, db: sqlite3.Connection, stamps: Iterable[tuple[str, int | None]]
    ) -> None:
        home = f"{self._sessions}{os.sep}"
        for name, stamp in stamps:
            time_ns = _time_ns(home + name)
            if time_ns is None:
                db.execute("DELETE FROM sessions WHERE session = ?", [name])
            elif time_ns != stamp:
                stamp = _stamp(time_ns)
                entry = read_entry(self._sessions / name)
                texts = entry._replace(signal=f"{entry.signal}, {entry.channels}")
                keys = (fold(getattr(texts, key)) for key in _KEYS)
                row = [*entry, *keys, stamp, to_cell(entry.problem)]
                db.execute(f"REPLACE INTO sessions VALUES ({', '.join('?' * len(row))})", row)


def _entry_from(row: tuple[Any, ...]) -> Entry:
    *texts, simulated, analysed, problem, flagged, messages = row
    problem = problem and from_cell(problem, messages)
    return Entry._make((*texts, simulated == 1, analysed == 1, problem, flagged == 1))


def _run(path: Path | None, work: Callable[[sqlite3.Connection], T]) -> T:
    if path and not path.exists():
        path.touch(0o600)
    with closing(sqlite3.connect(path or ":memory:")) as db, db:
        if db.execute("PRAGMA user_version").fetchone() != (_VERSION,):
            db.executescript(_SCHEMA)  # Fails on another version's tables, which are then replaced.
        return work(db)


def _conditions(query: Query, laboratory: str) -> tuple[str, list[Any]]:
    def holds(key: str, part: str) -> str:
        test = f"instr({key}_key, ?)"
        if key == "laboratory" and part in laboratory:
            test += " OR (origin = '' AND laboratory = '')"
        return f"({test})"

    tests = ["1"]
    values: list[Any] = []
    for key in _KEYS:
        if part := fold(getattr(query, key)):
            tests.append(holds(key, part))
            values.append(part)
    for word in list(dict.fromkeys(fold(query.text).split()))[:20]:
        anywhere = " OR ".join(holds(key, word) for key in _KEYS)
        tests.append(f"({anywhere} OR instr(substr(started, 1, 10), ?))")
        values += [word] * (len(_KEYS) + 1)
    for test, value in (
        ("started >= ?", query.since and query.since.isoformat()),
        ("started BETWEEN '0' AND ? || 'U'", query.until and query.until.isoformat()),
        ("patient_key = ?", query.code and fold(query.code)),
        ("origin = ?", query.origin),
    ):
        if value is not None:
            tests.append(test)
            values.append(value)
    return " AND ".join(tests), values


def _may_be_session(item: os.DirEntry[str]) -> bool:
    return item.is_dir() and not item.name.startswith(".") and item.name.isprintable()


def _time_ns(path: str | Path) -> int | None:
    try:
        return os.stat(path).st_mtime_ns  # noqa: PTH116 (Path objects would double the time.)
    except OSError:
        return None


def _stamp(time_ns: int | None) -> int | None:
    """A folder changed just now could change again under the same time, so must not match."""
    fresh = time_ns is not None and abs(time.time_ns() - time_ns) < _COARSEST_CLOCK_NS
    return time_ns + 1 if fresh and time_ns else time_ns
