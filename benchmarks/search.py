"""Search an archive of 10,000 sessions, against reading every session's files."""

import json
import os
import time
from collections.abc import Callable
from datetime import date, datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.archive import Archive
from vepscope.storage.entry import read_entry
from vepscope.storage.folder import INFO, SessionInfo
from vepscope.storage.index import Query
from vepscope.storage.settings_files import load_protocol

N_SESSIONS, N_PATIENTS = 10_000, 2_500
QUERIES = {
    "a patient": Query(patient="P1234"),
    "a protocol and a month": Query(
        protocol="flash", since=date(2021, 3, 1), until=date(2021, 3, 31)
    ),
    "words in any field": Query(text="onset 2022"),
    "everything": Query(),
}


def fill(archive: Archive) -> None:
    """The index reads no samples, so the sessions have none."""
    infos = [
        SessionInfo.new("P", 0, load_protocol(name), virtual_rig(), 60, None).model_dump(
            mode="json"
        )
        for name in ("reversal", "onset", "flash")
    ]
    for number in range(N_SESSIONS):
        code = f"P{number % N_PATIENTS:04d}"
        started = datetime(2020, 1, 1) + timedelta(hours=4 * number)
        folder = archive.new_session(code, started)
        folder.mkdir()
        info = infos[number % 3] | {"patient": code, "started": started.isoformat()}
        (folder / INFO).write_text(json.dumps(info), "utf-8")
        os.utime(folder, (started.timestamp(),) * 2)
    os.utime(archive.sessions, (started.timestamp(),) * 2)


def report(what: str, work: Callable[[], object], repeats: int = 1) -> None:
    wall_s, cpu_s = [], []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        found = work()
        wall_s.append(time.perf_counter() - wall)
        cpu_s.append(time.process_time() - cpu)
    count = f", {len(found)} found" if isinstance(found, list) else ""
    print(f"{what}: {median(wall_s) * 1000:.0f} ms ({median(cpu_s) * 1000:.0f} of CPU){count}")


def main() -> None:
    with TemporaryDirectory() as scratch:
        archive = Archive(Path(scratch, "archive"))
        fill(archive)
        report(
            "Baseline, a patient without the index",
            lambda: [it for it in archive.sessions.iterdir() if read_entry(it).patient == "P1234"],
        )
        report("Rebuilding the index", archive.rebuild)
        for name, query in QUERIES.items():
            report(f"Search for {name}", lambda query=query: archive.search(query), 15)

        def after_a_new_session() -> object:
            archive.new_session("NEW").mkdir()
            return archive.search(QUERIES["a patient"])

        report("Checking every folder for changes", archive.refresh, 5)
        report("Search for a patient just after a new session", after_a_new_session, 5)


if __name__ == "__main__":
    main()
