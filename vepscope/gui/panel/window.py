"""The operator's window. It shows what it is told, and says which button was pressed."""

from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QCheckBox, QPushButton, QWidget

from stimulus.player import Command
from vepscope.drawing.screen.plots import name_checks
from vepscope.drawing.screen.style import STYLE
from vepscope.drawing.screen.widgets import button, column, label, plain_label, row
from vepscope.gui.panel.alarm_bar import AlarmBar
from vepscope.gui.panel.camera_view import CameraView
from vepscope.gui.panel.eeg import EegView
from vepscope.gui.panel.eyes import EyesView
from vepscope.gui.panel.result_views import ResultViews
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.interface.findings import Snapshot
from vepscope.recording.messages import Status

# After a new sweep the EEG waits this long, so that the averages are painted first.
_EEG_WAIT_MS = 12


class Panel(QWidget):
    """
    Attributes
    ----------
    buttons : Start, Pause and Stop, by command. `run_buttons` act on one run of a live session.
    """

    command = pyqtSignal(str, arguments=["command"])

    def __init__(self, *, embedded: bool = False) -> None:
        """An `embedded` panel leaves its style, its title and Escape to the window around it."""
        super().__init__()
        self._is_other = False
        self._snapshot: Snapshot | None = None
        self._eeg_timer = QTimer(self)
        self._eeg_timer.setSingleShot(True)
        self._eeg_timer.timeout.connect(self._draw_eeg)

        self.title = plain_label(name="hint")
        self.state = plain_label(name="title")
        self.state.setText(tr("Checking the rig"))
        self.time_left = label(name="title")
        self.time_left.setContentsMargins(16, 0, 16, 0)
        self._alarms = AlarmBar()
        self.alarm = self._alarms.text
        self.footer = plain_label(name="hint")
        self.eyes = EyesView()
        self.views = self.eyes.views
        self.conditions, self.plain_mean = self.eyes.conditions, self.eyes.plain_mean
        self.stop_rule = QCheckBox(tr("End each run once it is precise enough"))
        self.stop_rule.hide()
        self.stop_rule.clicked.connect(
            lambda on: self.command.emit(Command.RULE_ON if on else Command.RULE_OFF)
        )
        self.buttons = self._buttons(start=tr("Start"), pause=tr("Pause"), stop=tr("Stop"))
        self.run_buttons = self._buttons(
            repeat=tr("Repeat this run (Ctrl+R)"), next=tr("End this run (Ctrl+N)")
        )
        self.run_buttons["repeat"].setToolTip(tr("Set this run's sweeps aside, and show it again"))
        self.run_buttons["next"].setToolTip(tr("Keep this run's sweeps so far, and go on"))
        self._keys = label(tr("Space: start or pause.  Esc: stop."), "hint")
        self.eeg = EegView()
        self.camera = CameraView()
        self.camera.hide()
        self.camera.command.connect(self.command)
        self._lay_out(embedded)
        self._bind_keys(embedded)

    def show_status(self, status: Status) -> None:
        ended = status.phase in ("stopped", "finished")
        self.title.setText(status.title)
        detail = (
            f"  ·  {name_checks(translate(status.detail))}" if status.detail and not ended else ""
        )
        self.state.setText(text.describe_phase(status.phase) + detail)
        left = text.describe_time_left(status.time_left_s)
        self.time_left.setText("" if ended else tr("{time} left", time=left))
        self.buttons["start"].setEnabled(status.phase in ("waiting", "prompt", "paused"))
        self.buttons["pause"].setEnabled(status.phase in ("stimulus", "rest"))
        self.buttons["stop"].setEnabled(not ended)
        live = status.condition is not None and not ended  # A replay names no condition.
        self.run_buttons["repeat"].setEnabled(live)
        self.run_buttons["next"].setEnabled(live and status.phase in ("stimulus", "paused"))
        self.stop_rule.setVisible(status.stop_rule is not None and not ended)
        self.stop_rule.setChecked(bool(status.stop_rule))
        self._alarms.show_alarms(status.alarms)
        self.camera.show_eye(None if ended else status.eye)
        key = tr("Thin lines: plain means. Band and intervals: 95%")
        notes = [translate(status.timing), "" if self._is_other else key]
        if status.triggers:
            received, sent = status.triggers
            counts = tr(
                "Triggers: {received} received of {sent} sent", received=received, sent=sent
            )
            notes.insert(0, counts)
        self.footer.setText("  ·  ".join(note for note in notes if note))
        self.eyes.show_status(status)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._is_other = self.result_views.show_other(snapshot)
        has_changed = self.eyes.show_snapshot(None if self._is_other else snapshot)
        if not has_changed or not self.eeg.traces:
            self._draw_eeg()
        elif not self._eeg_timer.isActive():
            self._eeg_timer.start(_EEG_WAIT_MS)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.command.emit(Command.STOP)  # Never leave a stimulus running that no one can stop.
        super().closeEvent(event)

    def _draw_eeg(self) -> None:
        self._eeg_timer.stop()
        if self._snapshot:
            self.eeg.show_snapshot(self._snapshot)

    def _buttons(self, **texts: str) -> dict[str, QPushButton]:
        def make(name: str) -> QPushButton:
            made = button(texts[name], lambda: self.command.emit(Command(name)), name)
            made.setEnabled(False)
            return made

        return {name: make(name) for name in texts}

    def _start_or_pause(self) -> None:
        self.buttons["start" if self.buttons["start"].isEnabled() else "pause"].click()

    def _bind_keys(self, embedded: bool) -> None:
        keys = {
            "Space": self._start_or_pause,
            "Ctrl+R": self.run_buttons["repeat"].click,
            "Ctrl+N": self.run_buttons["next"].click,
            "M": self.plain_mean.click,
        }
        if not embedded:
            keys["Esc"] = lambda: self.command.emit(Command.STOP)
        for key, act in keys.items():
            QShortcut(QKeySequence(key), self, act).setAutoRepeat(False)

    def _lay_out(self, embedded: bool) -> None:
        tools = (self.conditions, self.plain_mean, *self.run_buttons.values(), self.stop_rule)
        for widget in (*self.buttons.values(), *tools):
            # Or focus would pass from a disabled Pause to Stop, and a key would end the visit.
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        names = column(self.title, self.state)
        names.setSpacing(0)
        self.result_views = ResultViews(self.eyes)
        head = row(names, 1, self.time_left, *self.buttons.values())
        layout = column(head, self._alarms, row(*tools, None, self._keys))
        layout.addWidget(self.result_views, 3)
        layout.addWidget(self.result_views.extras, 2)
        layout.addLayout(row(self.eeg, 1, self.camera), 1)
        layout.addWidget(self.footer)
        self.setLayout(layout)
        if not embedded:
            layout.setContentsMargins(11, 11, 11, 11)
            self.setObjectName("panel")
            self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
            self.setWindowTitle("vepscope")
            self.setStyleSheet(STYLE)
            self.resize(1280, 720)
