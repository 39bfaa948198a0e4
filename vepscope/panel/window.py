"""The operator's window. It shows what it is told, and says which button was pressed."""

import numpy as np
from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from realtime.results import Result
from vepscope.analysis.run import Snapshot
from vepscope.panel.plots import BACKGROUND, CARD, DIM, INK, EegView, VepView, plain_label
from vepscope.report import text
from vepscope.session.messages import Status

_RANGES_UV = (2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 50.0, 100.0)
_N_ALARMS_SHOWN = 3
_STYLE = f"""
QWidget {{ color: {INK}; font-size: 13px; }}
#panel {{ background: {BACKGROUND}; }}
#card {{ background: {CARD}; border-radius: 6px; }}
#alarm {{ background: #7a1f1f; color: white; padding: 8px; border-radius: 6px; font-size: 14px; }}
QPushButton, QComboBox, QAbstractItemView {{
    background: #2a313a; border: none; border-radius: 6px; padding: 10px 22px; font-size: 15px;
}}
QPushButton#start {{ background: #23683f; }}
QPushButton#stop {{ background: #8a2c2c; }}
QPushButton:disabled, QPushButton#start:disabled, QPushButton#stop:disabled {{
    background: {CARD}; color: #555d67;
}}
"""


class Panel(QWidget):
    command = pyqtSignal(str, arguments=["command"])

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setWindowTitle("vepscope")
        self.setStyleSheet(_STYLE)
        self.resize(1280, 720)
        self._results: tuple[Result, ...] = ()
        self._condition_on_screen: str | None = None

        self.title = plain_label(f"color: {DIM}")
        self.state = plain_label("font-size: 20px")
        self.state.setText("Checking the rig")
        self.time_left = QLabel()
        self.time_left.setStyleSheet("font-size: 20px; padding: 0 16px")
        self.alarm = plain_label(name="alarm")
        self.alarm.setWordWrap(True)
        self.alarm.hide()
        self.footer = plain_label(f"color: {DIM}")
        self.conditions = QComboBox()
        self.conditions.hide()
        self.conditions.currentTextChanged.connect(self._draw_results)
        self.buttons = {name: self._button(name) for name in ("start", "pause", "stop")}
        self.eeg = EegView()
        self.views = {eye: VepView(eye) for eye in ("right", "left", None)}
        self.views[None].hide()
        QShortcut(QKeySequence(Qt.Key.Key_Escape), self, lambda: self.command.emit("stop"))
        self._lay_out()

    def show_status(self, status: Status) -> None:
        ended = status.phase in ("stopped", "finished")
        self.title.setText(status.title)
        detail = f"  ·  {status.detail}" if status.detail and not ended else ""
        self.state.setText(text.PHASES[status.phase] + detail)
        left = text.describe_time_left(status.time_left_s)
        self.time_left.setText("" if ended else f"{left} left")
        self.buttons["start"].setEnabled(status.phase in ("waiting", "prompt", "paused"))
        self.buttons["pause"].setEnabled(status.phase in ("stimulus", "rest"))
        self.buttons["stop"].setEnabled(not ended)
        self.alarm.setText("\n".join(status.alarms[-_N_ALARMS_SHOWN:]))
        self.alarm.setVisible(bool(status.alarms))
        counts = status.triggers and "Triggers: {} received of {} sent".format(*status.triggers)
        notes = (counts, status.timing, "Grey: plain mean. Band and intervals: 95%")
        self.footer.setText("  ·  ".join(note for note in notes if note))
        # Follow the stimulus to each new condition, and otherwise leave the choice alone.
        if status.condition and status.condition != self._condition_on_screen:
            self._condition_on_screen = status.condition
            self._offer(status.condition)
            self.conditions.setCurrentText(status.condition)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self.eeg.show_snapshot(snapshot)
        self._results = snapshot.results
        for result in snapshot.results:
            self._offer(result.condition)
        self._draw_results()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.command.emit("stop")  # Never leave a patient with a stimulus that no one can stop.
        super().closeEvent(event)

    def _draw_results(self) -> None:
        chosen = self.conditions.currentText()
        results = {result.eye: result for result in self._results if result.condition == chosen}
        peak_uv = max(
            (np.abs([r.waveform_uv, r.mean_uv]).max(initial=0) for r in results.values()),
            default=8.0,
        )
        # One scale for both eyes, so that they can be compared at a glance.
        range_uv = next((uv for uv in _RANGES_UV if uv >= 1.2 * peak_uv), 1.2 * peak_uv)
        for eye, view in self.views.items():
            view.setVisible((eye is None) == (None in results))
            view.show_result(results.get(eye), range_uv)

    def _offer(self, condition: str) -> None:
        if self.conditions.findText(condition) < 0:
            self.conditions.addItem(condition)
            self.conditions.setVisible(self.conditions.count() > 1)

    def _button(self, name: str) -> QPushButton:
        button = QPushButton(name.capitalize())
        button.setObjectName(name)
        button.setEnabled(False)
        # Or focus would pass from a disabled Pause to Stop, and the space bar would end the visit.
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.clicked.connect(lambda: self.command.emit(name))
        return button

    def _lay_out(self) -> None:
        names = QVBoxLayout()
        names.setSpacing(0)
        names.addWidget(self.title)
        names.addWidget(self.state)
        header = QHBoxLayout()
        header.addLayout(names, stretch=1)
        for widget in (self.time_left, self.conditions, *self.buttons.values()):
            header.addWidget(widget)
        eyes = QHBoxLayout()
        for view in self.views.values():
            eyes.addWidget(view, stretch=1)
        layout = QVBoxLayout(self)
        layout.addLayout(header)
        layout.addWidget(self.alarm)
        layout.addLayout(eyes, stretch=3)
        layout.addWidget(self.eeg, stretch=2)
        layout.addWidget(self.footer)
