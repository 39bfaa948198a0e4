"""The room's settings, which are also the first screen of a first run."""

from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QLineEdit, QRadioButton

from vepscope.drawing.screen.widgets import (
    button,
    card,
    choice,
    column,
    form,
    label,
    paragraph,
    row,
)
from vepscope.errors import VepscopeError
from vepscope.gui.page import Page
from vepscope.gui.workplace import Workplace
from vepscope.language import set_language, tr
from vepscope.storage.archive import default_place
from vepscope.storage.preferences import VIRTUAL
from vepscope.version import __version__


class SettingsPage(Page):
    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        chosen = place.preferences
        self.language = choice([("English", "en"), ("Español", "es")])
        self.language.setCurrentIndex(self.language.findData(chosen.language))
        self.language.currentIndexChanged.connect(self._change_language)
        self.real = QRadioButton(tr("This room's rig file"))
        self.virtual = QRadioButton(tr("The virtual rig: a simulated patient, for practice only"))
        self.rig_file = QLineEdit()
        self.rig_file.textEdited.connect(lambda: self.real.setChecked(True))
        self.folder = QLineEdit()
        self.laboratory = QLineEdit()
        self.laboratory.setMaxLength(200)
        self.set_up_room = button(tr("Set up this room…"), self._set_up_room)
        self.support = button(tr("Save a bundle for support…"), self._save_bundle)
        self.save = button(tr("Save and continue"), self._save, "main")

        rig_hint = tr(
            "A rig file describes the screen, amplifier, triggers and camera. The set-up writes "
            "it, checks each part and calibrates the rig."
        )
        rig = card(
            tr("Rig"),
            row(self.real, self.rig_file, 1, button(tr("Choose…"), self._choose_rig)),
            self.virtual,
            row(paragraph(rig_hint, "hint"), 1, self.set_up_room),
        )
        folder = row(self.folder, 1, button(tr("Choose…"), self._choose_folder))
        archive = card(
            tr("Archive"),
            form((tr("Folder"), folder), (tr("Laboratory's name"), self.laboratory)),
            paragraph(tr("Patients and sessions are kept here. Back this folder up."), "hint"),
        )
        about = tr(
            "vepscope {version} is not a certified medical device. It reports measurements, never "
            "a diagnosis.",
            version=__version__,
        )
        content = column(
            label(tr("Settings") if place.is_set_up else tr("Welcome to vepscope"), "title"),
            card("Language · Idioma", row(self.language, None)),
            rig,
            archive,
            row(paragraph(about, "hint"), 1, self.support, self.save),
            None,
        )
        content.setContentsMargins(0, 16, 0, 0)
        self.setLayout(row(None, content, 3, None))

    def enter(self) -> None:
        place, chosen = self.place, self.place.preferences
        is_real = chosen.rig not in (None, VIRTUAL)
        (self.real if is_real else self.virtual).setChecked(True)
        self.rig_file.setText(chosen.rig if is_real else "")
        self.folder.setText(chosen.archive or str(default_place()))
        self.laboratory.setText(place.archive.laboratory if place.has_archive else "")

    def _change_language(self) -> None:
        language = self.language.currentData()
        set_language(language)
        self.place.remember(language=language)
        self.place.settings_changed.emit()
        self.place.go.emit("settings")

    def _choose_rig(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("This room's rig file"), "", "TOML (*.toml)")
        if path:
            self.rig_file.setText(path)
            self.real.setChecked(True)

    def _choose_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, tr("Archive"), self.folder.text()):
            self.folder.setText(path)

    def _set_up_room(self) -> None:
        place, typed = self.place, self.rig_file.text().strip()
        place.room_file = Path(typed).expanduser() if typed else place.home / "rig.toml"
        archive, laboratory = self.folder.text().strip(), self.laboratory.text().strip()
        if self.attempt(lambda: place.open_archive(archive, laboratory)):
            place.go.emit("room")

    def _save_bundle(self) -> None:
        from vepscope.recording.commissioning.support import write_bundle

        title, place = tr("Save a bundle for support…"), self.place
        path, _ = QFileDialog.getSaveFileName(self, title, "vepscope-support.zip", "Zip (*.zip)")
        rig = Path(self.rig_file.text().strip() or place.home / "rig.toml")
        if path and self.attempt(lambda: write_bundle(Path(path), place.home, rig)):
            place.tell(tr("Saved {path}. It holds nothing about any patient.", path=path))

    def _save(self) -> None:
        if self.attempt(self._set_up):
            self.place.settings_changed.emit()
            self.place.go.emit("patient")

    def _set_up(self) -> None:
        rig = VIRTUAL
        if self.real.isChecked():
            if not self.rig_file.text().strip():
                raise VepscopeError("Choose the rig file, or the virtual rig.")
            rig = str(Path(self.rig_file.text().strip()).expanduser().absolute())
        self.place.set_up(rig, self.folder.text().strip(), self.laboratory.text().strip())
