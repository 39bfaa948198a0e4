"""A zip for whoever gives support. Logs can name patients, so only what is allowed goes in."""

import json
import platform
import re
import zipfile
from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import distributions
from pathlib import Path

from acquisition.append_file import write_atomically
from vepscope.clinic.export.destination import new_file
from vepscope.recording.commissioning.doctor import Finding
from vepscope.storage.folder import now
from vepscope.storage.preferences import LOG
from vepscope.version import __version__

_CHECKS = "checks.json"
_PLACE = re.compile(r'\s*File ".*?((?:[\\/]\w+){1,3}\.py)", (line \d+, in [\w<>]+)')
_ERROR = re.compile(r"([\w.]+(?:Error|Exception|Warning))\b")
_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d|Traceback")
_MOST_LINES = 2000


def note_checks(home: Path, findings: Iterable[Finding]) -> None:
    """Keep each part's newest finding."""
    path = home / _CHECKS
    try:
        kept = dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        kept = {}
    kept |= {finding.part: asdict(finding) | {"time": now()} for finding in findings}
    write_atomically(path, json.dumps(kept, indent=2).encode())


def write_bundle(path: Path, home: Path, rig: Path | None) -> None:
    packages = sorted(f"{each.name}=={each.version}" for each in distributions())
    versions = [
        f"vepscope {__version__}",
        platform.platform(),
        f"Python {platform.python_version()}",
    ]
    with new_file(path, replace=True) as draft, zipfile.ZipFile(draft, "w") as bundle:
        bundle.writestr("versions.txt", "\n".join([*versions, "", *packages]))
        for name, source in (("rig.toml", rig), (_CHECKS, home / _CHECKS)):
            if source and source.is_file():
                bundle.write(source, name)
        # "station" is the stored name of the detached recording process's folder and log.
        for name, log in (("window.log", home / LOG), ("station.log", home / "station" / LOG)):
            if log.is_file():
                lines = log.read_text("utf-8", "replace").splitlines()[-_MOST_LINES:]
                bundle.writestr(name, "\n".join(filter(None, map(_allowed, lines))))


def _allowed(line: str) -> str:
    """A time, a place in the code, or an error's type. Its text may hold anything."""
    if place := _PLACE.match(line):
        return f"  {place[1]}, {place[2]}"
    if error := _ERROR.match(line):
        return error[1]
    return time[0] if (time := _TIME.match(line)) else ""
