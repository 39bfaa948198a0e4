"""Files that only this account can read.

Windows ignores mode bits, and needs an access list. And where it may not write, its `tempfile`
tries name after name almost for ever, so drafts get their names here.
"""

import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_FILE_PERSISTENT_ACLS = 0x8


def make_private(path: Path) -> None:
    """Of a file, or of a folder with all that it holds. A memory stick may not allow it."""
    if sys.platform == "win32":
        _restrict_access(path)
        return
    for each in (path, *path.rglob("*")):
        each.chmod(0o700 if each.is_dir() else 0o600)


def close_folder(path: Path) -> None:
    """Keep others out of a folder, without going through what it holds."""
    path.chmod(0o700)
    _restrict_access(path)


def private_folder(path: Path) -> Path:
    """Make it if it is not there. One that exists is its owner's, and is left as it is."""
    if not path.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.mkdir(0o700, exist_ok=True)
        _restrict_access(path)
    return path


def draft_folder(parent: Path) -> Path:
    path = parent / f".new-{secrets.token_hex(4)}"
    path.mkdir(0o700)
    _restrict_access(path)
    return path


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A draft folder. What is not moved out of it is deleted."""
    path = draft_folder(parent)
    try:
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


def draft_file(parent: Path, suffix: str = "") -> Path:
    path = parent / f".new-{secrets.token_hex(4)}{suffix}"
    path.touch(0o600, exist_ok=False)
    _restrict_access(path)
    return path


def _restrict_access(path: Path) -> None:
    """To this account, the system and administrators. What a folder holds inherits that."""
    if sys.platform != "win32":
        return
    import win32api
    import win32security as security

    with suppress(win32api.error):  # A share may not say. Then the attempt below tells.
        if not win32api.GetVolumeInformation(path.resolve().anchor)[3] & _FILE_PERSISTENT_ACLS:
            return  # FAT has no access lists.
    token = security.OpenProcessToken(win32api.GetCurrentProcess(), security.TOKEN_QUERY)
    user = security.ConvertSidToStringSid(
        security.GetTokenInformation(token, security.TokenUser)[0]
    )
    inherited = "OICI" if path.is_dir() else ""
    entries = "".join(f"(A;{inherited};FA;;;{who})" for who in (user, "SY", "BA"))
    described = security.ConvertStringSecurityDescriptorToSecurityDescriptor(f"D:P{entries}", 1)
    what = security.DACL_SECURITY_INFORMATION | security.PROTECTED_DACL_SECURITY_INFORMATION
    access = described.GetSecurityDescriptorDacl()
    try:
        security.SetNamedSecurityInfo(
            str(path), security.SE_FILE_OBJECT, what, None, None, access, None
        )
    except security.error as error:
        raise OSError(None, error.strerror, str(path), error.winerror) from None
