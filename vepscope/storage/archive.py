"""An archive on disk: its settings, patients and sessions."""

import filecmp
import os
import secrets
import shutil
from contextlib import AbstractContextManager, nullcontext
from datetime import date, datetime
from pathlib import Path

from filelock import FileLock
from platformdirs import user_data_path
from pydantic import Field

from acquisition.append_file import replace_patiently
from acquisition.messages import message_of
from vepscope.errors import VepscopeError
from vepscope.storage.entry import ORIGIN, Entry, Origin, read_entry
from vepscope.storage.index import Index, Query, fold
from vepscope.storage.patient import PatientRecord, make_patient
from vepscope.storage.private import close_folder, make_private, private_folder, scratch_folder
from vepscope.storage.records import JsonFile, read_record, write_record

PLACE_VARIABLE = "VEPSCOPE_ARCHIVE"
_SETTINGS = "archive.json"


class ArchiveSettings(JsonFile):
    """`id` is random. It keeps our patients apart from those of a laboratory of the same name."""

    id: str = Field(min_length=1)
    laboratory: str = ""


def default_place() -> Path:
    chosen = os.environ.get(PLACE_VARIABLE)
    return Path(chosen) if chosen else user_data_path("vepscope", appauthor=False) / "archive"


def archive_of(session: Path) -> Path | None:
    """The archive that holds this session, if any does."""
    home = session.absolute().parent
    return home.parent if home.name == "sessions" and (home.parent / _SETTINGS).is_file() else None


class Archive:
    """It keeps no file open, so any thread or process can use it, also several at once."""

    def __init__(self, place: str | Path | None = None) -> None:
        """Open the archive at `place` or the default place, making it if there is none."""
        self.root = Path(place or default_place()).expanduser().absolute()
        self.sessions = self.root / "sessions"
        self.waiting = self.root / "waiting"
        self._patients = self.root / "patients"
        self._index = Index(self.root / "index.sqlite", self.sessions)
        if not (self.root / _SETTINGS).is_file():
            self._create()

    @property
    def settings(self) -> ArchiveSettings:
        return read_record(ArchiveSettings, self.root / _SETTINGS)

    @property
    def laboratory(self) -> str:
        return self.settings.laboratory

    def set_laboratory(self, name: str) -> None:
        write_record(self.root / _SETTINGS, ArchiveSettings(id=self.settings.id, laboratory=name))

    def patient(self, code: str) -> PatientRecord | None:
        """One of our own patients, at today's age."""
        path = self._patient_file(code)
        return read_record(PatientRecord, path).on(date.today()) if path.is_file() else None

    def patients(self, text: str = "", problems: list[str] | None = None) -> list[PatientRecord]:
        """Those with `text` in their code or notes. A damaged record is noted in `problems`."""
        found = []
        for path in sorted(self._patients.glob("patient-*.json")):
            try:
                record = read_record(PatientRecord, path)
            except (VepscopeError, OSError) as error:
                if problems is not None:
                    problems.append(message_of(error))
                continue
            if not text or fold(text) in fold(f"{record.code}\n{record.notes}"):
                found.append(record.on(date.today()))
        return found

    def save_patient(self, record: PatientRecord, *, new: bool = False) -> PatientRecord:
        """Store `record`, whose age is today's. With `new`, a code in use is an error."""
        path, today = self._patient_file(record.code), date.today()
        with self.locked():
            if new and path.exists():
                raise VepscopeError(
                    "There is already a patient {code}. Open that one, or choose another code.",
                    code=record.code,
                )
            age = {"age_date": None if record.age_years is None else today}
            try:
                old = read_record(PatientRecord, path)
            except (VepscopeError, FileNotFoundError):
                if path.exists():
                    path.replace(path.with_suffix(f".{secrets.token_hex(2)}.unreadable"))
            else:
                # Or a patient who is saved twice a year would never grow older.
                if old.age_date and old.on(today).age_years == record.age_years:
                    age = old.model_dump(include={"age_years", "age_date"})
            record = record.model_copy(update=age)
            self._patients.mkdir(0o700, exist_ok=True)
            write_record(path, record)
            path.chmod(0o600)
        return record.on(today)

    def new_session(self, code: str, started: datetime | None = None) -> Path:
        """Where to record. The folder is not made, and is found by `search` once it is."""
        stem = f"{make_patient(code).code}_{started or datetime.now():%Y%m%d-%H%M%S}"
        return self._unused(stem)

    def _unused(self, stem: str) -> Path:
        self.sessions.mkdir(0o700, exist_ok=True)
        while (folder := self.sessions / f"{stem}_{secrets.token_hex(2)}").exists():
            pass
        return folder

    def folder(self, session: Entry | str) -> Path:
        name = session if isinstance(session, str) else session.session
        if not is_plain_name(name) or not (self.sessions / name).is_dir():
            raise VepscopeError(
                "The archive has no session “{name}”. Search for it, and give its whole name.",
                name=name,
            )
        return self.sessions / name

    def add(self, session: Path, laboratory: str | None = None) -> Entry:
        """Copy a session in. It is another laboratory's if it, or `laboratory`, says so."""
        from vepscope.storage import folder

        entry = check_session(session)
        self.refuse_duplicate(session)
        named = entry.laboratory if laboratory is None else laboratory
        with self.draft() as draft:
            skipped = shutil.ignore_patterns(".*")
            can_lock = (session / ".lock").exists() and os.access(session, os.W_OK)
            with folder.locked(session) if can_lock else nullcontext():
                shutil.copytree(session, draft, ignore=skipped, dirs_exist_ok=True)
            make_private(draft)
            if laboratory is not None or not entry.origin:
                self.set_origin(draft, self.origin_named(named) if named.strip() else None)
            elif entry.origin == self.settings.id:
                self.set_origin(draft, None)
            return self.take(draft)

    def search(self, query: Query | None = None) -> list[Entry]:
        """Newest first. It notices new and removed folders, and changes in the latest hundred."""
        return self._index.search(query or Query(), self.laboratory)

    def update(self, session: Path) -> None:
        """Read one of the archive's sessions again."""
        self._index.update(self.folder(session.name).name)

    def refresh(self) -> None:
        """Read again every session that has changed."""
        self._index.refresh()

    def rebuild(self) -> list[Entry]:
        """Make the index anew, and return every session."""
        self._index.rebuild()
        return self.search()

    def origin_named(self, laboratory: str) -> Origin | None:
        """The origin of a session that has only a laboratory's name to show. None is our own."""
        if fold(laboratory) == fold(self.laboratory):
            return None
        return Origin(id=f"laboratory:{fold(laboratory)}", laboratory=laboratory)

    @staticmethod
    def set_origin(session: Path, origin: Origin | None) -> None:
        if origin is None:
            (session / ORIGIN).unlink(missing_ok=True)
        else:
            write_record(session / ORIGIN, origin)
            (session / ORIGIN).chmod(0o600)

    def refuse_duplicate(self, session: Path) -> None:
        for other in self.search(Query(code=read_entry(session).patient)):
            if is_same_recording(session, self.sessions / other.session):
                raise VepscopeError(
                    "This recording is already in the archive, as {name}.", name=other.session
                )

    def take(self, session: Path) -> Entry:
        """Move a checked folder from elsewhere in the archive to its sessions."""
        with self.locked():
            self.refuse_duplicate(session)
            folder = self._unused(read_entry(session).stem)
            replace_patiently(session, folder)
        return self.search(Query(session=folder.name))[0]

    def draft(self) -> AbstractContextManager[Path]:
        """A private folder in which to assemble a session."""
        return scratch_folder(self.root)

    def locked(self) -> FileLock:
        return FileLock(self.root / ".lock", mode=0o600)

    def _patient_file(self, code: str) -> Path:
        # The prefix is for Windows, where CON and AUX cannot name a file.
        return self._patients / f"patient-{make_patient(code).code.lower()}.json"

    def _create(self) -> None:
        private_folder(self.root)
        ours = {_SETTINGS, "sessions", "patients", "waiting", "index.sqlite", "index.sqlite.lock"}
        ours |= {"norms", "lost+found", "desktop.ini", "Thumbs.db"}
        names = {path.name for path in self.root.iterdir() if not path.name.startswith(".")}
        if names - ours and _SETTINGS not in names:
            raise VepscopeError(
                "{root} is not an archive, and holds other files. Choose an archive, or a new or "
                "empty folder.",
                root=self.root,
            )
        close_folder(self.root)
        with self.locked():
            if not (self.root / _SETTINGS).is_file():
                self.sessions.mkdir(0o700, exist_ok=True)
                write_record(self.root / _SETTINGS, ArchiveSettings(id=secrets.token_hex(16)))


def check_session(session: Path) -> Entry:
    """Raise unless the session opens."""
    from vepscope.storage import folder

    if folder.read_any_info(session).layout is not None:
        folder.open_session(session)
    entry = read_entry(session)
    if entry.problem:
        raise VepscopeError(entry.problem)
    return entry


def is_same_recording(one: Path, other: Path) -> bool:
    first, second = read_entry(one), read_entry(other)
    if (first.patient, first.started) != (second.patient, second.started) or second.problem:
        return False
    name = "eeg.eeg" if (one / "eeg.eeg").is_file() else "frames.tsv"
    return bool(filecmp.cmpfiles(one, other, [name], shallow=False)[0])


def is_plain_name(name: str) -> bool:
    return bool(name) and not name.startswith(".") and not set(name) & set("/\\:\0")
