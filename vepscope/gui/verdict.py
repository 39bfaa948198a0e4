"""The clinician's answer to a flagged trace: confirm its main peak, or choose a candidate."""

from functools import partial

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QPushButton, QWidget

from realtime.reading.flags import doubts
from vepscope.drawing.screen.style import CAUTION, GOOD
from vepscope.drawing.screen.widgets import button, column, paragraph, row, tint
from vepscope.language import tr
from vepscope.paradigms.defaults.screen.flag_box import FlagBox
from vepscope.paradigms.interface.marks import Trace


class Verdict(QWidget):
    """
    Attributes
    ----------
    candidates : a button for each, in order of latency.
    confirm, withdraw : at most one is shown. A peak placed by hand is undone with its mark.
    """

    chose = pyqtSignal(int, arguments=["index"])
    confirmed = pyqtSignal(bool, arguments=["is_confirmed"])

    def __init__(self, trace: Trace, editable: bool) -> None:
        super().__init__()
        main, is_ambiguous = trace.main, len(trace.result.candidates) > 1
        self.flags, self.state = FlagBox(), paragraph(_describe(trace))
        tint(self.state, GOOD if trace.confirmed else CAUTION)
        self.candidates: list[QPushButton] = []
        for index, peak in enumerate(trace.result.candidates if is_ambiguous else ()):
            words = tr("Use {ms:.1f} ms ({uv:.1f} µV)", ms=peak.latency_ms, uv=peak.amplitude_uv)
            choose = button(words, partial(self.chose.emit, index))
            choose.setCheckable(True)
            choose.setChecked(
                bool(trace.confirmed and main and abs(main.latency_ms - peak.latency_ms) < 0.1)
            )
            choose.setEnabled(editable)
            self.candidates.append(choose)
        self.confirm = button(tr("Confirm this peak"), lambda: self.confirmed.emit(True))
        self.withdraw = button(tr("Withdraw confirmation"), lambda: self.confirmed.emit(False))
        pairs = (row(*self.candidates[i : i + 2]) for i in range(0, len(self.candidates), 2))
        layout = column(self.flags, self.state, *pairs, row(self.confirm, self.withdraw, None))
        layout.setSpacing(4)
        self.setLayout(layout)
        self.flags.show_flags(trace.result)
        self.state.setVisible(bool(doubts(trace.flags) and (main or is_ambiguous)))
        is_open = bool(editable and doubts(trace.flags) and main and not main.manual)
        self.confirm.setVisible(is_open and not trace.confirmed and not is_ambiguous)
        self.withdraw.setVisible(is_open and trace.confirmed)


def _describe(trace: Trace) -> str:
    if trace.confirmed:
        return tr("Confirmed by the reviewer, so it is compared like any other.")
    return tr("Until confirmed, it is compared with no range, no other eye and no other visit.")
