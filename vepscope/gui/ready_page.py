"""Step 3: the rig is running and the pattern is not. Mend the electrodes, and aim the camera."""

from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication, QCheckBox

from realtime.signal_quality import ElectrodeQuality
from stimulus.player import Command
from vepscope.analysis.prepare import prepare
from vepscope.drawing.screen.style import BAD, CAUTION, DIM, GOOD
from vepscope.drawing.screen.widgets import (
    button,
    card,
    column,
    confirm,
    discard,
    paragraph,
    plain_label,
    row,
    say,
    scrolled,
)
from vepscope.gui.electrode_table import ElectrodeTable, judge
from vepscope.gui.montage import MontageView, draw_montage
from vepscope.gui.page import Page
from vepscope.gui.panel.alarm_bar import AlarmBar
from vepscope.gui.panel.camera_view import CameraView
from vepscope.gui.panel.eeg import EegView
from vepscope.gui.workplace import Workplace
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.wording.placement import describe_moves
from vepscope.paradigms.interface.findings import Snapshot
from vepscope.recording.detached.electrodes import ElectrodeWatch
from vepscope.recording.messages import Status
from vepscope.storage import folder
from vepscope.storage.rig import Rig
from vepscope.storage.visit import MAX_IMBALANCE_KOHM, MAX_IMPEDANCE_KOHM

_MEASURE_MS = 700


def _describe_rig(session: Path) -> list[tuple[str, str]]:
    """Four lines, each with its colour."""
    info = folder.read_info(session)
    screen, calibration = info.rig.screen, info.rig.calibration
    delay_ms = calibration.display_delay_ms
    if info.layout:  # The analysis knows when a stored delay does not hold.
        timing = prepare(session).timing
        delay_ms = timing.delay_ms if timing.calibrated else None
    stale = info.rig.stale_calibration(info.refresh_hz, info.monitor)
    if stale and not info.rig.signals.photodiode:
        delay = tr("Stale. {cause} Measure it again.", cause=stale), BAD
    elif delay_ms is None:
        delay = tr("UNCALIBRATED: latencies will include the screen's delay."), BAD
    elif calibration.date:
        delay = (
            tr("Delay calibrated on {date}: {ms:.1f} ms", date=calibration.date, ms=delay_ms),
            GOOD,
        )
    else:
        delay = tr("Delay calibrated: {ms:.1f} ms", ms=delay_ms), GOOD
    light = tr("Luminance not measured"), CAUTION
    if screen.white_cd_m2:
        white, black = screen.white_cd_m2, screen.black_cd_m2
        light = tr("White {white:g}, black {black:g} cd/m²", white=white, black=black), GOOD
    seat = tr(
        "Screen at {hz:.1f} Hz. Seat the patient at {cm:g} cm.",
        hz=info.refresh_hz,
        cm=screen.distance_cm,
    )
    external = tr("Start the other program's recording before you press Start.")
    return [delay, light, (seat, ""), ("" if info.layout else external, CAUTION)]


def _describe_one_screen(rig: Rig) -> str:
    if len(QApplication.screens()) > 1 or not rig.screen.fullscreen:
        return ""
    return tr(
        "There is one screen. From Start on, the pattern covers this window. Space pauses and "
        "brings it back, and so does each change of eye. Escape stops."
    )


class ReadyPage(Page):
    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self._watch: ElectrodeWatch | None = None
        self._cancelled = False
        self._folder: Path | None = None
        self.qualities: dict[str, ElectrodeQuality] = {}
        self.title, self.state = plain_label(name="hint"), plain_label(name="title")
        self.failure = paragraph(name="alarm")
        self.alarms = AlarmBar()
        self.moves = paragraph(name="caution")
        self.moved = QCheckBox(tr("Done and checked"))
        self.moved.toggled.connect(self._allow_start)
        self.cancel = button(tr("Back to the tests"), self._cancel)
        self.again = button(tr("Check again"), lambda: self.attempt(self.course.try_again), "main")
        self.start = button(tr("Start"), self._ask_to_start, "start")
        self.montage, self.montage_caption = MontageView(), paragraph(name="hint")
        self.table: ElectrodeTable | None = None
        self.impedance_verdict = paragraph()
        self.rig_lines = [paragraph() for _ in range(4)]
        self.camera = CameraView()
        self.camera.command.connect(self.course.send)
        self.eeg = EegView()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._measure)
        self._lay_out()
        self.course.changed.connect(self._follow)
        self.course.status_came.connect(self._show_status)
        self.course.snapshot_came.connect(self._show_snapshot)

    def enter(self) -> None:
        self._follow()
        self._timer.start(_MEASURE_MS)

    def leave(self) -> None:
        self._timer.stop()

    def _follow(self) -> None:
        course, order = self.course, self.course.order
        if order is None or not self.is_up:
            return
        self.title.setText(course.describe_test())
        failure = course.ending and course.ending.failure
        say(self.failure, "\n".join(translate(failure or "").splitlines()[:5]))
        moves = describe_moves(order.rig, order.moves_from) if order.confirm else []
        say(self.moves, "\n".join(filter(None, [*moves, _describe_one_screen(order.rig)])))
        self.moved.setVisible(order.confirm)
        if order.folder != self._folder:
            self._folder = order.folder
            self.moved.setChecked(False)
        self.again.setVisible(not course.live)
        self.start.setVisible(course.live)
        self.cancel.setEnabled(True)
        if course.live and course.status:
            if self._watch is None:
                self._watch = ElectrodeWatch(order.folder)
                self._list_electrodes(self._watch.names or order.rig.signals.eeg)
                self.later(lambda: _describe_rig(order.folder), self._show_rig)
                self._measure()
            self._show_status(course.status)
            return
        self._watch, self.qualities = None, {}
        self._list_electrodes(order.rig.signals.eeg)
        self._show_rig([("", "")] * len(self.rig_lines))
        self.start.setEnabled(False)
        self.camera.show_eye(None)
        self.eeg.clear()
        self.alarms.reset()
        if course.live:
            self._cancelled = False
            self.state.setText(tr("Checking the rig…"))
        else:
            self.state.setText(tr("The rig is not ready") if failure else tr("Stopped"))
            if self._cancelled:
                self.place.go.emit("tests")

    def _show_status(self, status: Status) -> None:
        if not self.is_up or self._cancelled:
            return
        self.state.setText(translate(status.detail))
        self._allow_start()
        self.camera.show_eye(status.eye)
        self.alarms.show_alarms(status.alarms)

    def _allow_start(self) -> None:
        course = self.course
        waiting = course.live and course.status is not None and course.status.phase == "waiting"
        placed = self.moved.isChecked() or not (course.order and course.order.confirm)
        self.start.setEnabled(waiting and placed and not self._cancelled)

    def _show_snapshot(self, snapshot: Snapshot) -> None:
        if self.is_up:
            self.eeg.show_snapshot(snapshot)

    def _show_rig(self, lines: list[tuple[str, str]]) -> None:
        for shown, line in zip(self.rig_lines, lines, strict=True):
            say(shown, *line)

    def _list_electrodes(self, channels: tuple[str, ...]) -> None:
        if self.table:
            discard(self.table)
        visit = self.course.visit
        self.table = ElectrodeTable(channels, visit.impedances_kohm if visit else {})
        self.table.setEnabled(self._watch is not None)
        self.table.edited.connect(self._note_impedances)
        self._table_place.addWidget(self.table)
        next(iter(self.table.impedances.values())).setFocus()
        named = self.course.order.rig.montage if self.course.order else None
        montage = draw_montage(channels, named)
        self.montage.show_montage(montage, {})
        self.montage_caption.setText(montage.caption)
        self._judge_impedances()

    def _measure(self) -> None:
        if (watch := self._watch) and watch.names and not self.place.quick.doing:
            self.later(watch.measure, lambda qualities: self._show_quality(watch, qualities))

    def _show_quality(self, watch: ElectrodeWatch, qualities: dict[str, ElectrodeQuality]) -> None:
        if watch is self._watch and self.table:
            self.qualities = qualities
            self.table.show_quality(qualities)
            colours = {name: judge(qualities.get(name))[1] for name in watch.names}
            self.montage.show_montage(self.montage.montage, colours)

    def _note_impedances(self) -> None:
        if table := self.table:
            self.attempt(lambda: self.course.note_impedances(table.impedances_kohm()))
            self._judge_impedances()

    def _judge_impedances(self) -> None:
        assert self.table
        if faults := self.table.impedance_faults():
            say(self.impedance_verdict, " ".join(faults[-2:]), BAD)
        elif len(self.table.impedances_kohm()) == len(self.table.impedances):
            say(self.impedance_verdict, tr("The impedances are within the limits."), GOOD)
        else:
            hint = tr(
                "Type each impedance: under {most:g} kΩ, and within {gap:g} kΩ of the others.",
                most=MAX_IMPEDANCE_KOHM,
                gap=MAX_IMBALANCE_KOHM,
            )
            say(self.impedance_verdict, hint, DIM)

    def _ask_to_start(self) -> None:
        assert self.table
        doubts = self.table.impedance_faults()
        doubts += [f"{name}: {judge(q)[0]}." for name, q in self.qualities.items() if q.fault]
        if doubts:
            question = "\n".join([*doubts[:10], "", tr("Start all the same?")])
            confirm(self, question, tr("Start"), self._start)
        else:
            self._start()

    def _start(self) -> None:
        self.course.send(Command.START)

    def _cancel(self) -> None:
        if not self.course.live:
            self.place.go.emit("tests")
            return
        self._cancelled = True
        self.course.send(Command.STOP)
        self.state.setText(tr("Closing the rig…"))
        self.start.setEnabled(False)
        self.cancel.setEnabled(False)

    def _lay_out(self) -> None:
        names = column(self.title, self.state)
        names.setSpacing(0)
        self._table_place = column()
        top = row(
            *(card(tr("Montage"), self.montage, 1, self.montage_caption), 5),
            *(card(tr("Electrodes"), scrolled(self._table_place), 1, self.impedance_verdict), 10),
            *(card(tr("Rig"), *self.rig_lines, None), 5),
        )
        self.setLayout(
            column(
                row(names, 1, self.cancel, self.again, self.start),
                row(self.moves, 1, self.moved),
                self.failure,
                self.alarms,
                *(top, 3),
                *(row(self.eeg, 7, self.camera, 3), 2),
            )
        )
