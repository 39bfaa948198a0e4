"""What the steps share: the rig file's draft, one job at a time, and a form of questions."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, QTimer, pyqtSignal
from PyQt6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from acquisition.drivers import Answers, Question
from stimulus.player import Command
from vepscope.drawing.screen.style import BAD, CAUTION, DIM, GOOD
from vepscope.drawing.screen.widgets import column, form, label, paragraph, say
from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.gui.tasks import explain
from vepscope.language import current_language, tr, translate
from vepscope.recording.commissioning.doctor import Finding
from vepscope.recording.commissioning.questions import QUESTIONS, Ask, parse_answer
from vepscope.recording.commissioning.rig_file import Draft
from vepscope.recording.commissioning.support import note_checks
from vepscope.recording.commissioning.survey import Survey
from vepscope.recording.workers import Exit, Worker

_POLL_MS = 40
_COLOURS = {"ok": GOOD, "warning": CAUTION, "failed": BAD, "skipped": DIM}
_SIGNS = {"ok": "✓", "warning": "!", "failed": "✗", "skipped": "–"}


class Room(QObject):
    """`found` is what is attached, and `sessions` where they will be written."""

    changed = pyqtSignal(arguments=[])

    def __init__(self, path: Path, home: Path, sessions: Path) -> None:
        super().__init__()
        self.draft, self.home, self.sessions = Draft(path), home, sessions
        self.found = Survey()
        self._worker: Worker | None = None
        self._hear: Callable[[Any], object] = lambda news: None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        return self._worker is not None

    def start(self, hear: Callable[[Any], object], job: str, *args: object) -> None:
        """`hear` gets each piece of the job's news, and last its `Exit`."""
        self.stop()
        module = "vepscope.recording.commissioning.jobs"
        self._worker = Worker("set-up", module, current_language(), job, *args, has_children=True)
        self._hear = hear
        self._timer.start(_POLL_MS)
        self.changed.emit()

    def stop(self) -> None:
        if worker := self._worker:
            self._worker = None
            self._timer.stop()
            worker.send(Command.STOP)
            for _ in range(30):  # It must be heard out, or it could not end in order.
                worker.receive(0.1)
            worker.close()
            self.changed.emit()

    def _poll(self) -> None:
        for news in self._worker.receive() if self._worker else ():
            if isinstance(news, Exit):
                self.stop()
            self._hear(news)


class Step(QWidget):
    """
    Attributes
    ----------
    fields : by name. One of `QUESTIONS` takes its label from there.
    body, below : over and under the verdict. What is tall goes under, or it would hide that.
    """

    def __init__(self, room: Room, title: str, advice: str) -> None:
        super().__init__()
        self.room, self.title = room, title
        self.fields: dict[str, QLineEdit | QComboBox] = {}
        self._labels: dict[str, str] = {}
        self._as_entered: dict[str, str] = {}
        self.form: QFormLayout = form()
        self.verdict = paragraph()
        self.findings: list[Finding] = []
        self._lines = column()
        self.body = column(label(title, "title"), paragraph(advice, "hint"), self.form)
        self.below = column()
        self.setLayout(column(self.body, self.verdict, self._lines, self.below, None))

    def enter(self) -> None:
        """Fill the form from the draft."""

    def apply(self) -> None:
        """Put the answers into the draft, or raise."""

    def add_field(
        self,
        name: str,
        text: str = "",
        options: Iterable[tuple[str, str]] | None = None,
        at: int = -1,
    ) -> None:
        """With `options`, each a text and its value, it is a list. `at` is its row."""
        field = self.fields[name] = QLineEdit() if options is None else QComboBox()
        field.setMaximumWidth(460)
        self.offer(name, options or ())
        self._labels[name] = text or translate(QUESTIONS[name].text)
        self.form.insertRow(at, label(self._labels[name], "hint"), field)

    def offer(self, name: str, options: Iterable[tuple[str, str]]) -> None:
        if isinstance(box := self.fields[name], QComboBox):
            before = box.currentData()
            box.clear()
            for text, value in options:
                box.addItem(text, value)
            box.setCurrentIndex(max(0, box.findData(before)))

    def fill(self, **values: object) -> None:
        """These are then the answers that `is_edited` compares with."""
        for name, value in values.items():
            self._put(name, value)
        self._as_entered = {name: self.text(name) for name in self.fields}

    def _put(self, name: str, value: object) -> None:
        field = self.fields[name]
        if isinstance(value, list):
            value = ",".join(map(str, value))
        text = "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
        if isinstance(field, QLineEdit):
            field.setText(text)
        elif text:
            if field.findData(text) < 0:
                field.addItem(text, text)
            field.setCurrentIndex(field.findData(text))

    @property
    def is_edited(self) -> bool:
        """If not, what someone has written into the file by hand is left alone."""
        return self._as_entered != {name: self.text(name) for name in self.fields}

    def text(self, name: str) -> str:
        field = self.fields[name]
        return (field.text() if isinstance(field, QLineEdit) else field.currentData() or "").strip()

    def ask(self, name: str, question: Question) -> Any:
        answer = parse_answer(question, text := self.text(name))
        if answer is None and (text or not question.optional):
            raise VepscopeError("Fill in: {question}.", question=self._labels[name])
        return answer

    def number(self, name: str) -> float | None:
        return self.ask(name, Question("", float, optional=True))

    def attempt(self, act: Callable[[], object]) -> bool:
        say(self.verdict, "")
        try:
            act()
        except (*USER_ERRORS, OSError) as error:
            say(self.verdict, explain(error), BAD)
            return False
        return True

    def run(self, hear: Callable[[Any], object] | None, job: str, *args: object) -> None:
        """Findings are listed, and a failure is shown. `hear` gets any other news."""
        self.findings = []
        while (item := self._lines.takeAt(0)) and (line := item.widget()):
            line.deleteLater()
        say(self.verdict, tr("Working… Escape stops."), DIM)

        def dispatch(news: Any) -> None:
            if isinstance(news, Finding):
                self.list_finding(news)
            elif not isinstance(news, Exit):
                self.attempt(lambda: hear and hear(news))
            elif news.error or self.verdict.text() == tr("Working… Escape stops."):
                say(self.verdict, translate(news.error or ""), BAD)

        self.room.start(dispatch, job, *args)

    def list_finding(self, finding: Finding) -> None:
        self.findings.append(finding)
        note_checks(self.room.home, [finding])
        self._lines.addWidget(line := paragraph())
        text = f"{_SIGNS[finding.state]}  {translate(finding.part)}: {translate(finding.text)}"
        say(line, text, _COLOURS[finding.state])


class DriverStep(Step):
    """Has a field for each question that its drivers ask, given the answers so far.

    Attributes
    ----------
    asked : those questions, by name. Their rows begin at `first_row`.
    """

    first_row = 0

    def __init__(self, room: Room, title: str, advice: str) -> None:
        super().__init__(room, title, advice)
        self.asked: dict[str, Question] = {}

    def follow_answers(self) -> None:
        """Call `show_questions`. It is called whenever an answer has changed."""

    def forget_answers(self) -> None:
        self.show_questions(lambda ask: None, {})

    def show_questions(self, ask_all: Callable[[Ask], object], saved: Answers) -> None:
        """`ask_all` puts the drivers' questions. A new field is filled from `saved`."""
        before, self.asked = self.asked, {}

        def show(name: str, question: Question) -> Any:
            if before.get(name) != question:
                self._remove(name)
                self._add(name, question, saved.get(name))
            self.asked[name] = question
            return parse_answer(question, self.text(name))

        with suppress(*USER_ERRORS):  # A path may be half typed. `apply` says what is wrong.
            ask_all(show)
        for name in before.keys() - self.asked.keys():
            self._remove(name)
        in_rows = sorted(self.fields.values(), key=lambda f: self.form.getWidgetPosition(f)[0] or 0)
        for first, second in pairwise(in_rows):
            self.setTabOrder(first, second)

    def _add(self, name: str, question: Question, saved: object) -> None:
        labels = question.labels or {each: str(each) for each in question.among}
        options = [(translate(text), str(value)) for value, text in labels.items()]
        if options and (question.optional or question.default is None):
            options.insert(0, ("", ""))
        row = self.first_row + len(self.asked)
        self.add_field(name, translate(question.text), options or None, row)
        self._put(name, question.default if saved is None else saved)
        self._follow(self.fields[name])

    def _follow(self, field: QLineEdit | QComboBox) -> None:
        changed = field.textChanged if isinstance(field, QLineEdit) else field.currentIndexChanged
        changed.connect(self.follow_answers)

    def _remove(self, name: str) -> None:
        if name in self.fields:
            self.form.removeRow(self.fields.pop(name))
