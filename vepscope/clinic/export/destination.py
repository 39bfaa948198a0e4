"""Exported files appear whole, private, and never in place of another."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from acquisition.append_file import replace_patiently
from vepscope.errors import VepscopeError
from vepscope.storage.private import draft_file, private_folder


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise VepscopeError(
            "{path} already exists, and is not overwritten. Remove it, or choose another place.",
            path=path,
        )


@contextmanager
def new_file(path: Path, *, replace: bool = False) -> Iterator[Path]:
    """A draft, which becomes `path` if the block ends well."""
    if not replace:
        refuse_existing(path)
    draft = draft_file(private_folder(path.parent), path.suffix)
    try:
        yield draft
        replace_patiently(draft, path)
    finally:
        draft.unlink(missing_ok=True)
