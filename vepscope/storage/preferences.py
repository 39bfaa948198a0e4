"""What the application remembers from one day to the next."""

import os
from pathlib import Path

from platformdirs import user_data_path

from vepscope.language import Language
from vepscope.storage.private import private_folder
from vepscope.storage.records import JsonFile, read_record, write_record

HOME_VARIABLE = "VEPSCOPE_HOME"
VIRTUAL = "virtual"
LOG = "log.txt"
_FILE = "preferences.json"


class Preferences(JsonFile):
    """
    Attributes
    ----------
    rig : a rig file's path, or `virtual`. None until someone has chosen.
    archive : None for the default place.
    """

    language: Language = "en"
    rig: str | None = None
    archive: str | None = None
    operator: str = ""


def default_home() -> Path:
    chosen = os.environ.get(HOME_VARIABLE)
    return Path(chosen) if chosen else user_data_path("vepscope", appauthor=False) / "application"


def read_preferences(home: Path) -> Preferences:
    return read_record(Preferences, home / _FILE) if (home / _FILE).is_file() else Preferences()


def write_preferences(home: Path, preferences: Preferences) -> None:
    write_record(private_folder(home) / _FILE, preferences)
