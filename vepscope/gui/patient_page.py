"""Step 1: who the patient is, their consent, and whether they may be shown flicker."""

from itertools import islice
from pathlib import Path

from PyQt6.QtCore import QRegularExpression
from PyQt6.QtGui import QRegularExpressionValidator
from PyQt6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QFileDialog,
    QLineEdit,
    QPlainTextEdit,
    QRadioButton,
)

from vepscope.drawing.screen.style import BAD
from vepscope.drawing.screen.widgets import (
    Table,
    button,
    card,
    choice,
    column,
    form,
    label,
    paragraph,
    row,
    say,
)
from vepscope.gui.page import Page
from vepscope.gui.workplace import Workplace
from vepscope.language import tr, translate
from vepscope.storage.index import fold
from vepscope.storage.order import describe_bar
from vepscope.storage.patient import PatientRecord, make_patient
from vepscope.storage.visit import Answer, Visit

_MAX_LISTED = 500


def _sexes() -> dict[str | None, str]:
    return {None: "", "female": tr("Female"), "male": tr("Male"), "other": tr("Other")}


def _line(example: str, width_px: int = 0) -> QLineEdit:
    line = QLineEdit()
    line.setPlaceholderText(example)
    line.setMaxLength(200)
    if width_px:
        line.setFixedWidth(width_px)
    return line


class PatientPage(Page):
    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self._everyone: list[PatientRecord] = []
        self._listed: list[PatientRecord] = []
        self._known: PatientRecord | None = None
        self._shows_visit = False

        self.search = _line(tr("Search by code or notes"))
        self.search.textChanged.connect(self._list)
        self.patients = Table(tr("Code"), tr("Age"), tr("Sex"), tr("Notes"))
        self.patients.itemSelectionChanged.connect(self._choose)
        self.new = button(tr("New patient"), self._clear)
        self.heading = label(name="heading")
        self.code = _line(tr("Such as P017. Never a name"), 260)
        self.age = _line(tr("years"), 70)
        self.age.setValidator(QRegularExpressionValidator(QRegularExpression("[0-9]{0,3}")))
        self.sex = choice((text, sex) for sex, text in _sexes().items())
        self.acuity_right, self.acuity_left = _line("", 110), _line("", 110)
        self.correction = _line(tr("The glasses or lenses worn for the test"))
        self.notes = QPlainTextEdit()
        self.notes.setTabChangesFocus(True)
        self.notes.setMinimumHeight(40)
        self.keep = button(tr("Save patient"), self._keep)

        self.consent = QCheckBox(tr("The patient has been told about the test, and consents to it"))
        self.answers: dict[Answer, QRadioButton] = {
            "no": QRadioButton(tr("No")),
            "yes": QRadioButton(tr("Yes")),
            "unknown": QRadioButton(tr("Not sure")),
        }
        self._answer_group = QButtonGroup(self)
        for answer in self.answers.values():
            self._answer_group.addButton(answer)
        self.verdict = paragraph()
        self.operator = _line("", 260)
        self.operator.setText(place.preferences.operator)
        self.go_on = button(tr("Continue"), self._go_on, "main")
        self._lay_out()
        self.code.textEdited.connect(self._reconsider)
        self.consent.clicked.connect(self._reconsider)
        self._answer_group.buttonClicked.connect(self._reconsider)
        self.course.finished.connect(self._clear)
        self._show(None)

    def enter(self) -> None:
        self.course.expire()
        visit = self.course.visit
        if visit and not self._shows_visit:
            self._show(visit.patient, visit)
        elif self._shows_visit and not visit:
            self._show(None)
        self._load()
        (self.search if self._known else self.code).setFocus()

    def leave(self) -> None:
        """A correction reaches the visit also when the operator leaves by a tab."""
        if self._shows_visit and self.course.visit:
            self.attempt(self._keep_corrections)

    def _keep_corrections(self) -> None:
        if self._known and self._typed() != self._known.model_copy(update={"age_date": None}):
            self._save()
            self._admit()

    def _clear(self) -> None:
        self.search.clear()
        self._show(None)

    def _load(self) -> None:
        archive, problems = self.place.archive, list[str]()

        def done(everyone: list[PatientRecord]) -> None:
            self._everyone = everyone
            self._list()
            if problems:
                self.place.complain(problems[0])

        self.later(lambda: archive.patients(problems=problems), done)

    def _list(self) -> None:
        wanted = fold(self.search.text())
        found = (each for each in self._everyone if wanted in fold(f"{each.code}\n{each.notes}"))
        self._listed = list(islice(found, _MAX_LISTED))
        sexes = _sexes()
        self.patients.fill(
            (each.code, _text_of(each.age_years), sexes[each.sex], each.notes[:200])
            for each in self._listed
        )

    def _choose(self) -> None:
        for index in self.patients.chosen():
            self._show(self._listed[index])

    def _show(self, patient: PatientRecord | None, visit: Visit | None = None) -> None:
        """No answer is ever carried over from another patient, or from an earlier visit."""
        self._name(patient)
        shown = patient or PatientRecord(code="0")
        self.code.setText(patient.code if patient else "")
        self.age.setText(_text_of(shown.age_years))
        self.sex.setCurrentIndex(list(_sexes()).index(shown.sex))
        self.acuity_right.setText(shown.acuity_right)
        self.acuity_left.setText(shown.acuity_left)
        self.correction.setText(shown.correction)
        self.notes.setPlainText(shown.notes)
        self.consent.setChecked(visit is not None)
        self._answer_group.setExclusive(False)
        for name, answer in self.answers.items():
            answer.setChecked(visit is not None and name == visit.photosensitive_epilepsy)
        self._answer_group.setExclusive(True)
        if patient is None:
            self.patients.clearSelection()
            self.code.setFocus()
        self._shows_visit = visit is not None
        self._judge()
        if visit is None and self.is_up:
            self.course.withdraw()

    def _name(self, patient: PatientRecord | None) -> None:
        self._known = patient
        self.code.setReadOnly(patient is not None)
        self.heading.setText(
            tr("Patient {code}", code=patient.code) if patient else tr("New patient")
        )

    def _answer(self) -> Answer | None:
        return next((name for name, answer in self.answers.items() if answer.isChecked()), None)

    def _reconsider(self) -> None:
        self._shows_visit = False
        self.course.withdraw()
        self._judge()

    def _judge(self) -> None:
        barred = self._answer() not in (None, "no")
        self.go_on.setEnabled(not barred)
        say(self.verdict, translate(describe_bar()) if barred else "", BAD)

    def _typed(self) -> PatientRecord:
        return make_patient(
            self.code.text(),
            age_years=int(self.age.text()) if self.age.text() else None,
            sex=self.sex.currentData(),
            acuity_right=self.acuity_right.text(),
            acuity_left=self.acuity_left.text(),
            correction=self.correction.text(),
            notes=self.notes.toPlainText(),
        )

    def _save(self) -> None:
        self._name(self.place.archive.save_patient(self._typed(), new=self._known is None))
        self._load()

    def _keep(self) -> None:
        if self.attempt(self._save) and self._known:
            if self.course.visit:
                self._admit()
            self.place.tell(tr("Patient {code} is saved.", code=self._known.code))

    def _admit(self) -> None:
        operator = self.operator.text().strip()
        self.course.admit(
            Visit(
                patient=self._known,
                consent=self.consent.isChecked(),
                photosensitive_epilepsy=self._answer(),
                operator=operator,
                laboratory=self.place.archive.laboratory,
            )
        )
        self._shows_visit = True
        self.place.remember(operator=operator)

    def _go_on(self) -> None:
        if not self.code.text().strip():
            self.place.complain(tr("Choose a patient, or type a new patient's code."))
        elif self.attempt(self._save) and self.attempt(self._admit):
            self.place.go.emit("tests")

    def _import_list(self) -> None:
        from vepscope.clinic.archive.patient_list import Imported, import_patients

        def done(imported: Imported) -> None:
            self._load()
            self.place.tell(
                tr(
                    "Patients added: {added}. Already here, and left as they were: {known}.",
                    added=len(imported.added),
                    known=len(imported.unchanged) + len(imported.kept),
                )
            )

        archive = self.place.archive
        path, _ = QFileDialog.getOpenFileName(self, tr("Import a list…"), "", "CSV (*.csv *.txt)")
        if path:
            self.later(lambda: import_patients(archive, Path(path)), done, tr("Importing…"))

    def _lay_out(self) -> None:
        find = card(
            tr("Find a patient"),
            self.search,
            *(self.patients, 1),
            row(self.new, None, button(tr("Import a list…"), self._import_list)),
        )
        eyes = (label(tr("Right eye")), self.acuity_right, label(tr("Left eye")), self.acuity_left)
        details = card(
            "",
            row(self.heading, None, self.keep),
            form(
                (tr("Code"), self.code),
                (tr("Age and sex"), row(self.age, self.sex, None)),
                (tr("Visual acuity"), row(*eyes, None)),
                (tr("Correction"), self.correction),
                (tr("Notes"), self.notes),
            ),
        )
        question = tr(
            "Has the patient ever had photosensitive epilepsy, or a seizure set off by flashing "
            "lights or patterns?"
        )
        answers = row(*self.answers.values(), None)
        answers.setSpacing(28)
        ask = card(
            tr("Ask at every visit"), self.consent, paragraph(question), answers, self.verdict
        )
        foot = row(label(tr("Operator"), "hint"), self.operator, None, self.go_on)
        self.setLayout(row(find, 2, column(details, 1, ask, foot), 3))


def _text_of(age_years: int | None) -> str:
    return "" if age_years is None else str(age_years)
