"""A session's newest alarms, until the operator has seen them."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from vepscope.drawing.screen.widgets import button, paragraph, row
from vepscope.language import tr, translate

_N_SHOWN = 3


class AlarmBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._alarms: tuple[str, ...] = ()
        self._n_seen = 0
        self.text = paragraph(name="alarm")
        self.seen = button(tr("Seen"), self._clear)
        self.seen.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setLayout(row(self.text, 1, self.seen))
        self.hide()

    def show_alarms(self, alarms: tuple[str, ...]) -> None:
        """`alarms` are all of the session's so far, in English."""
        if alarms != self._alarms:
            self._alarms = alarms
            new = alarms[self._n_seen :]
            self.text.setText("\n".join(map(translate, new[-_N_SHOWN:])))
            self.setVisible(bool(new))

    def reset(self) -> None:
        """For another session."""
        self._alarms = ()
        self._clear()

    def _clear(self) -> None:
        self._n_seen = len(self._alarms)
        self.hide()
