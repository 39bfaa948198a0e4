"""Sessions to and from other laboratories, as zips."""

import secrets
import zipfile
from pathlib import Path

from acquisition.append_file import replace_patiently
from acquisition.messages import Message, message_of
from vepscope.clinic.archive.unzip import MAX_UNPACKED_MB, unpack_session
from vepscope.clinic.export.destination import new_file
from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.storage.archive import Archive, check_session, is_plain_name, is_same_recording
from vepscope.storage.entry import ORIGIN, Entry, Origin, read_entry
from vepscope.storage.private import make_private
from vepscope.storage.records import read_record


def send(archive: Archive, session: Path, path: Path) -> None:
    """Write a zip of `session` with no name, notes, comment, report, photo or video in it."""
    from vepscope.clinic.export.anonymous import write_anonymous_copy

    entry = check_session(session)
    if entry.origin:
        origin = read_record(Origin, session / ORIGIN)
    else:
        inside = session.resolve().parent == archive.sessions.resolve()
        named = None if inside or not entry.laboratory else archive.origin_named(entry.laboratory)
        origin = named or Origin(id=archive.settings.id, laboratory=archive.laboratory)
    with new_file(path) as draft_zip, archive.draft() as copy:
        write_anonymous_copy(session, copy)
        archive.set_origin(copy, origin)
        with zipfile.ZipFile(draft_zip, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
            for file in sorted(copy.iterdir()):
                bundle.write(file, f"{plain_name(entry)}/{file.name}")


def receive(archive: Archive, path: Path, max_mb: int = MAX_UNPACKED_MB) -> Entry:
    """Unpack a zip into the waiting room, where no search or history sees it."""
    with archive.draft() as draft:
        unpack_session(path, draft, max_mb)
        try:
            entry = check_session(draft)
        except USER_ERRORS as error:
            raise VepscopeError(
                "The session in {file} does not open. Ask for it again. {cause}",
                file=path.name,
                cause=renamed(message_of(error), str(draft), path.name),
            ) from None
        if not entry.origin:  # Zipped by hand, so only the operator can say whose it is.
            unknown = Origin(id=f"unknown:{secrets.token_hex(4)}", laboratory=entry.laboratory)
            archive.set_origin(draft, unknown)
        make_private(draft)
        with archive.locked():
            archive.refuse_duplicate(draft)
            for other in waiting(archive):
                if is_same_recording(draft, archive.waiting / other.session):
                    raise VepscopeError(
                        "This recording is already waiting for approval, as {name}.",
                        name=other.session,
                    )
            archive.waiting.mkdir(0o700, exist_ok=True)
            folder = archive.waiting / f"{plain_name(entry)}_{secrets.token_hex(2)}"
            replace_patiently(draft, folder)
    return _waiting_entry(archive, folder)


def waiting(archive: Archive) -> list[Entry]:
    folders = sorted(archive.waiting.glob("[!.]*"))
    return [_waiting_entry(archive, folder) for folder in folders if folder.is_dir()]


def approve(archive: Archive, name: str, laboratory: str | None = None) -> Entry:
    """Admit a waiting session. `laboratory` names the sender of a zip that does not say."""
    folder = _waiting_folder(archive, name)
    origin = read_record(Origin, folder / ORIGIN)
    archive.refuse_duplicate(folder)
    if origin.id == archive.settings.id:
        archive.set_origin(folder, None)
    elif laboratory and laboratory.strip():
        named = Origin(id=origin.id, laboratory=laboratory)
        unknown = origin.id.startswith("unknown:")
        archive.set_origin(folder, archive.origin_named(laboratory) if unknown else named)
    try:
        return archive.take(folder)
    except BaseException:
        if folder.is_dir():
            archive.set_origin(folder, origin)
        raise


def reject(archive: Archive, name: str) -> None:
    """Delete the unpacked copy. The zip itself is left where it was."""
    with archive.locked(), archive.draft() as draft:
        replace_patiently(_waiting_folder(archive, name), draft / name)


def plain_name(entry: Entry) -> str:
    return entry.stem


def _waiting_entry(archive: Archive, folder: Path) -> Entry:
    """A zip that would join our own patients shows it, whatever name it bears."""
    entry = read_entry(folder)
    if entry.origin == archive.settings.id:
        return entry._replace(origin="", laboratory=archive.laboratory)
    return entry


def _waiting_folder(archive: Archive, name: str) -> Path:
    if not is_plain_name(name) or not (archive.waiting / name).is_dir():
        raise VepscopeError(
            "No session “{name}” is waiting for approval. Look at the list of those that are.",
            name=name,
        )
    return archive.waiting / name


def renamed(message: str, old: str, new: str) -> str:
    if not isinstance(message, Message):
        return message.replace(old, new)
    texts = {k: renamed(v, old, new) for k, v in message.values.items() if isinstance(v, str)}
    return Message(message, **texts)
