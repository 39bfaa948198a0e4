"""Unpack the one session in a zip that somebody else made."""

import re
import shutil
import stat
import zipfile
import zlib
from pathlib import Path

from vepscope.errors import VepscopeError

MAX_UNPACKED_MB = 4000
MAX_FILES = 1000
_SPARE_BYTES = 200 << 20  # What a recording asks to find free.
_CHUNK_BYTES = 1 << 20
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"|?*\x00-\x1f]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)', re.IGNORECASE
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError)


def unpack_session(path: Path, folder: Path, max_mb: int = MAX_UNPACKED_MB) -> None:
    """Only plain files are written, only below `folder`, and no more than `max_mb` of them."""
    try:
        with zipfile.ZipFile(path) as bundle:
            members = _session_members(bundle, path)
            n_bytes = sum(member.file_size for member in members.values())
            if n_bytes > max_mb << 20:
                raise VepscopeError(
                    "{file} unpacks to more than {most} MB. Ask for it without its video.",
                    file=path.name,
                    most=max_mb,
                )
            if n_bytes + _SPARE_BYTES > shutil.disk_usage(folder).free:
                raise VepscopeError(
                    "The disk has no room for {file}. Free some space, and try again.",
                    file=path.name,
                )
            for parts, member in members.items():
                target = folder.joinpath(*parts)
                target.parent.mkdir(parents=True, exist_ok=True)
                # zipfile stops at the size that the member states, and checks its CRC.
                with bundle.open(member) as source, target.open("xb") as file:
                    shutil.copyfileobj(source, file, _CHUNK_BYTES)
    except (*_DAMAGE, FileExistsError, NotADirectoryError, NotImplementedError):
        raise VepscopeError(
            "{file} is not a zip, or is damaged. Ask for it again.", file=path.name
        ) from None


def _session_members(bundle: zipfile.ZipFile, path: Path) -> dict[tuple[str, ...], zipfile.ZipInfo]:
    """The files beside and below `session.json`, by their path from there."""
    if len(bundle.infolist()) > MAX_FILES:
        raise VepscopeError(
            "{file} holds more than {most} files. Ask for one session per zip.",
            file=path.name,
            most=MAX_FILES,
        )
    files = {}
    for member in bundle.infolist():
        name = member.filename.replace("\\", "/")
        parts = tuple(part for part in name.split("/") if part not in ("", "."))
        special = stat.S_IFMT(member.external_attr >> 16) not in (0, stat.S_IFREG, stat.S_IFDIR)
        if special or name.startswith("/") or any(map(_NOT_ON_WINDOWS.search, parts)):
            raise VepscopeError(
                "{file} holds {name}, which is no plain file of a session. Ask for a new zip.",
                file=path.name,
                name=ascii(name),
            )
        hidden = any(part.startswith(".") or part == "__MACOSX" for part in parts)
        if not parts or hidden or name.endswith("/"):
            continue
        # Python unpacks bzip2 and LZMA without a bound on memory.
        if member.flag_bits & 1 or member.compress_type > zipfile.ZIP_DEFLATED:
            raise VepscopeError(
                "{file} has a password or an unusual compression. Unpack it, and zip it plainly.",
                file=path.name,
            )
        if parts in files:
            raise zipfile.BadZipFile
        files[parts] = member
    homes = [parts[:-1] for parts in files if parts[-1] == "session.json"]
    if len(homes) != 1:
        raise VepscopeError(
            "{file} holds {number} sessions. Ask for a zip of one session's folder.",
            file=path.name,
            number=len(homes),
        )
    depth = len(homes[0])
    return {parts[depth:]: item for parts, item in files.items() if parts[:depth] == homes[0]}
