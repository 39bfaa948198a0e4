"""Step 2: which tests are run, in which order, and with what changes."""

from PyQt6.QtCore import QLocale, Qt
from PyQt6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFileDialog,
    QListWidget,
    QListWidgetItem,
    QSpinBox,
    QWidget,
)

from stimulus.protocol import Protocol, builtin_protocols
from vepscope.drawing.screen.style import BAD, CAUTION
from vepscope.drawing.screen.widgets import (
    button,
    card,
    choice,
    column,
    form,
    label,
    offer,
    paragraph,
    restyle,
    row,
    say,
)
from vepscope.gui.page import Page
from vepscope.gui.plan import PlannedTest
from vepscope.gui.questions import QUESTIONS, in_order
from vepscope.gui.sector_picker import SectorPicker
from vepscope.gui.workplace import Workplace
from vepscope.language import tr, translate
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.defaults.wording.placement import describe_placement, title_of
from vepscope.storage.settings_files import load_protocol

_USUAL = "reversal"
_STANDARD = "iscev-"
_N_CENTRAL_RINGS = 3


def _rank(name: str) -> tuple[bool, str, bool]:
    """The usual test first, and each standard one after its quick twin."""
    twin = name.removeprefix(_STANDARD)
    return not twin.startswith(_USUAL), twin, twin != name


def _minutes(duration_s: float) -> str:
    minutes, seconds = divmod(round(duration_s), 60)
    return f"{minutes} min {seconds:02d} s"


def _number(low: float, high: float, decimals: int, unit: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setLocale(QLocale.c())
    box.setDecimals(decimals)
    box.setRange(low, high)
    box.setSuffix(f" {unit}")
    return box


class TestsPage(Page):
    """
    Attributes
    ----------
    offered : one for each row of `list`. `plan` holds the ticked rows, in the order ticked.
    """

    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self.offered: list[PlannedTest] = []
        self.plan: list[int] = []
        self._patient: str | None = None
        self._filling = False

        self.title = label(name="title")
        self.list = QListWidget()
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setWordWrap(True)
        self.list.currentRowChanged.connect(self._show_test)
        self.list.itemChanged.connect(self._tick)
        self.question = choice(
            [(tr("Choose the tests yourself"), None), *((tr(q), q) for q in QUESTIONS)]
        )
        self.question.activated.connect(self._propose)
        self.quick = button("", lambda: self._swap(standard=False))
        self.by_standard = button("", lambda: self._swap(standard=True))
        self.name, self.description = paragraph(name="heading"), paragraph(name="hint")
        self.eyes = choice()
        self.rate, self.length = _number(0.2, 100, 2, "/s"), _number(1, 600, 0, "s")
        self.runs = QSpinBox()
        self.runs.setRange(1, 100)
        self.shown_rate, self.duration = label(name="hint"), label()
        self.placement = label()
        self.sectors = SectorPicker()
        self.note, self.outlook = paragraph(), paragraph()
        self.standard = button(tr("Back to the standard settings"), self._reset)
        self.open_file = button(tr("Open a protocol file…"), self._open_file)
        self.summary = paragraph()
        self.video = QCheckBox(tr("Keep the video of the eye"))
        self.go_on = button(tr("Continue"), self._go_on, "main")
        self.rate.valueChanged.connect(lambda rate_hz: self._adjust(rate_hz=rate_hz))
        self.length.valueChanged.connect(lambda run_s: self._adjust(run_s=run_s))
        self.runs.valueChanged.connect(lambda runs: self._adjust(runs=runs))
        self.eyes.currentIndexChanged.connect(
            lambda: self._adjust(eyes=tuple(self.eyes.currentData().split()))
        )
        self.sectors.changed.connect(
            lambda: self._adjust(sectors=tuple(sorted(self.sectors.chosen)))
        )
        self._lay_out()
        for name in sorted(builtin_protocols(), key=_rank):
            self.add(load_protocol(name))

    @property
    def test(self) -> PlannedTest:
        return self.offered[self.list.currentRow()]

    def enter(self) -> None:
        assert self.course.visit and self.course.visit.patient
        code = self.course.visit.patient.code
        self.title.setText(tr("Tests for {code}", code=code))
        self.video.setVisible(self.place.rig is not None and self.place.rig.camera is not None)
        if code != self._patient:  # One patient's changes must not pass to the next.
            self._patient = code
            self.video.setChecked(False)
            self.question.setCurrentIndex(0)
            for index, test in enumerate(self.offered):
                test.reset()
                self.set_ticked(index, index == 0)
            self.list.setCurrentRow(0)
        self._show_test()

    def add(self, protocol: Protocol) -> None:
        self.offered.append(PlannedTest(protocol, self.place.rig_for(protocol)))
        item = QListWidgetItem(f"{title_of(protocol)}\n{translate(protocol.description)}")
        item.setCheckState(Qt.CheckState.Unchecked)
        self.list.addItem(item)

    def set_ticked(self, index: int, ticked: bool) -> None:
        if item := self.list.item(index):
            item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)

    def _row_of(self, name: str) -> int | None:
        return next((i for i, test in enumerate(self.offered) if test.standard.name == name), None)

    def _propose(self) -> None:
        if (question := self.question.currentData()) is None:
            return
        rows = [row for name in QUESTIONS[question] if (row := self._row_of(name)) is not None]
        for index in list(self.plan):
            self.set_ticked(index, False)
        for index in in_order(
            [(i, self.offered[i].placed) for i in rows if not self.offered[i].fault]
        ):
            self.set_ticked(index, True)
        lacking = (self.offered[index] for index in rows if self.offered[index].fault)
        self.place.tell(
            " ".join(
                tr(
                    "This rig cannot run {name}. {cause}",
                    name=title_of(each.standard),
                    cause=each.fault,
                )
                for each in lacking
            )
        )

    def _twins(self) -> tuple[int, int] | None:
        """The rows of the quick and of the standard form of the test that is shown."""
        name = self.test.standard.name.removeprefix(_STANDARD)
        quick, standard = self._row_of(name), self._row_of(_STANDARD + name)
        return None if quick is None or standard is None else (quick, standard)

    def _swap(self, *, standard: bool) -> None:
        if twins := self._twins():
            self.set_ticked(twins[not standard], False)
            self.set_ticked(twins[standard], True)
            self.list.setCurrentRow(twins[standard])

    def _show_twins(self) -> None:
        twins = self._twins()
        self._form.setRowVisible(self._twin_row, twins is not None)
        if twins:
            quick, standard = (self.offered[index] for index in twins)
            most = "≤ " * quick.protocol.stops_early
            self.quick.setText(tr("Quick: {time}", time=most + _minutes(quick.duration_s)))
            self.by_standard.setText(tr("Standard: {time}", time=_minutes(standard.duration_s)))
            restyle(self.quick, "main" * (twins[0] in self.plan))
            restyle(self.by_standard, "main" * (twins[1] in self.plan))

    def _tick(self, item: QListWidgetItem) -> None:
        index = self.list.row(item)
        self.plan = [each for each in self.plan if each != index]
        if item.checkState() == Qt.CheckState.Checked:
            self.plan.append(index)
            self.list.setCurrentRow(index)
        self._show_outcome()

    def _show_test(self) -> None:
        test, standard = self.test, self.test.standard
        self._filling = True
        self.name.setText(title_of(standard))
        self.description.setText(translate(standard.description))
        eyes = {
            "right left": tr("Right, then left"),
            "left right": tr("Left, then right"),
            "right": tr("Right only"),
            "left": tr("Left only"),
        }
        if standard.stimulus.allows_both_eyes:
            eyes["both"] = tr("Both at once")
        eyes.setdefault(" ".join(standard.eyes), ", ".join(map(translate, standard.eyes)))
        offer(self.eyes, ((text, key) for key, text in eyes.items()), " ".join(test.eyes))
        self.rate.setValue(test.rate_hz)
        self._form.setRowVisible(self._rate_row, not standard.stimulus.cued)
        self.length.setValue(test.run_s)
        self.runs.setValue(test.runs)
        sectors = standard.stimulus.sectors(standard)
        self._board.setVisible(bool(sectors))
        if sectors:
            self.sectors.show_sectors(sectors, test.sectors or ())
        self._filling = False
        self._show_outcome()

    def _adjust(self, **changes: object) -> None:
        if self._filling:
            return
        for name, value in changes.items():
            setattr(self.test, name, value)
        self.test.check()
        self.set_ticked(self.list.currentRow(), True)
        self._show_outcome()

    def _reset(self) -> None:
        self.test.reset()
        self._show_test()

    def _show_outcome(self) -> None:
        test = self.test
        self._show_twins()
        shown = tr("This screen shows {rate_hz:.2f}/s", rate_hz=test.shown_hz)
        is_off = not test.fault and abs(test.shown_hz - test.rate_hz) > 0.005
        self.shown_rate.setText(shown if is_off else "")
        duration = _minutes(test.duration_s)
        if test.protocol.stops_early:
            duration = tr("{time}, or less if the answer is clear sooner", time=duration)
        self.duration.setText("" if test.fault else duration)
        self.placement.setText("" if test.fault else describe_placement(test.placed))
        outlook = paradigm_of(test.protocol.kind).text.describe_outlook(test.protocol)
        self.outlook.setText(" ".join(outlook))
        self.outlook.setVisible(bool(outlook) and not test.fault)
        self.standard.setEnabled(test.is_adjusted)
        if test.fault:
            say(self.note, test.fault, BAD)
        else:
            caution = tr("Reference values hold only for the rate that they were measured at.")
            say(self.note, caution * (test.rate_hz != test.standard.rate_hz), CAUTION)

        planned = [self.offered[index] for index in self.plan]
        faulty = [title_of(each.standard) for each in planned if each.fault]
        self.go_on.setEnabled(bool(planned) and not faulty)
        if faulty:
            say(self.summary, tr("Correct or untick {name}.", name=faulty[0]), BAD)
        elif planned:
            names = "  →  ".join(title_of(each.standard) for each in planned)
            total = _minutes(sum(each.duration_s for each in planned))
            say(self.summary, tr("{tests}: {time} in all", tests=names, time=total))
        else:
            say(self.summary, tr("Tick at least one test."), CAUTION)

    def _open_file(self) -> None:
        path, _ = QFileDialog.getOpenFileName(
            self, tr("Open a protocol file…"), "", "TOML (*.toml)"
        )
        if path and self.attempt(lambda: self.add(load_protocol(path))):
            self.set_ticked(len(self.offered) - 1, True)

    def _go_on(self) -> None:
        place = self.place
        protocols = [self.offered[index].protocol for index in self.plan]
        video = self.video.isChecked()
        if self.attempt(lambda: self.course.start(place.archive, protocols, save_video=video)):
            place.go.emit("ready")

    def _choose_central(self) -> None:
        board = self.sectors
        board.choose(each.number for each in board.sectors if each.ring <= _N_CENTRAL_RINGS)

    def _lay_out(self) -> None:
        board = self.sectors
        self._board = QWidget()
        shortcuts = column(
            paragraph(tr("Click a sector to turn it on or off. As the patient sees it."), "hint"),
            button(tr("All sectors"), lambda: board.choose(s.number for s in board.sectors)),
            button(tr("Central sectors"), self._choose_central),
            button(tr("No sectors"), lambda: board.choose(())),
            None,
        )
        self._board.setLayout(row(shortcuts, 1, board, 2))
        for field in (self.eyes, self.rate, self.length, self.runs):
            field.setFixedWidth(230 if field is self.eyes else 110)
        self._rate_row = row(self.rate, self.shown_rate, None)
        self._twin_row = row(self.quick, self.by_standard, None)
        self._form = form(
            (tr("Form"), self._twin_row),
            (tr("Eyes"), self.eyes),
            (tr("Rate"), self._rate_row),
            (tr("Runs"), row(self.runs, label(tr("of"), "hint"), self.length, None)),
            (tr("Duration"), self.duration),
            (tr("Seat and electrodes"), self.placement),
        )
        tests = card(
            tr("Tick the tests in the order to run them"),
            form((tr("Question"), self.question)),
            *(self.list, 1),
            row(self.open_file, None),
        )
        settings = card(
            "",
            row(self.name, 1, self.standard),
            self.description,
            self._form,
            self.outlook,
            self.note,
            *(self._board, 100),
            None,
        )
        foot = row(self.summary, 1, self.video, self.go_on)
        self.setLayout(column(self.title, row(tests, 1, settings, 1), 1, foot))
