"""The newest SSVEP decision, the evidence for each target, and the tally so far."""

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout

from vepscope.language import tr, translate
from vepscope.panel.plots import quiet_plot
from vepscope.panel.style import CAUTION, DIM, FAINT, GOOD, INK
from vepscope.panel.widgets import plain_label
from vepscope.research.ssvep.outcome import SsvepOutcome
from vepscope.research.ssvep.trials import Decision

_LEAST_TOP = 8.0


class SsvepView(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self._drawn: SsvepOutcome | None = None
        self.heading = plain_label("font-weight: 600")
        self.finding = plain_label()
        self.cue = plain_label("font-size: 15px")
        self.tally = plain_label(f"color: {DIM}")
        self._plot = quiet_plot("")
        self._plot.setLabel("left", tr("Evidence (z)"))
        self.bars = pg.BarGraphItem(x=[], height=[], width=0.6, pen=None)
        self._threshold = pg.InfiniteLine(0, 0, pen=pg.mkPen(DIM, style=Qt.PenStyle.DashLine))
        self._plot.addItem(self.bars)
        self._plot.addItem(self._threshold)
        words = QVBoxLayout()
        for label in (self.heading, self.finding, self.cue, self.tally):
            label.setWordWrap(True)
            words.addWidget(label)
        words.insertStretch(3)
        layout = QHBoxLayout(self)
        layout.addLayout(words, 1)
        layout.addWidget(self._plot, 1)
        self._draw(None)

    def show_ssvep(self, outcome: SsvepOutcome | None) -> None:
        if outcome != self._drawn:
            self._draw(outcome)

    def _draw(self, outcome: SsvepOutcome | None) -> None:
        self._drawn = outcome
        newest = outcome.newest if outcome else None
        finding, colour = _finding(newest)
        self.finding.setText(finding)
        self.finding.setStyleSheet(f"font-size: 28px; color: {colour}")
        cue = ""
        if newest:
            cue = tr("Cued: {name}", name=translate(newest.cued)) if newest.cued else tr("At rest")
        self.cue.setText(cue)
        self.heading.setText(outcome.describe()[0] if outcome else "SSVEP")
        self.tally.setText("\n".join(outcome.describe_tally()) if outcome else "")
        self._plot.setVisible(outcome is not None)
        if outcome is None:
            return

        names = outcome.targets
        evidence = newest.evidence if newest and newest.evidence else (0.0,) * len(names)
        self.bars.setOpts(
            x=list(range(len(names))),
            height=[max(0.0, value) for value in evidence],
            brushes=[colour if newest and name == newest.named else FAINT for name in names],
        )
        ticks = [
            (place, f"{translate(name)}  {rate_hz:.2f} Hz")
            for place, (name, rate_hz) in enumerate(zip(names, outcome.rates_hz, strict=True))
        ]
        self._plot.getAxis("bottom").setTicks([ticks])
        self._plot.setLabel(
            "bottom", tr("To be named, a target must pass the line and clearly lead")
        )
        self._threshold.setValue(outcome.threshold)
        self._plot.setXRange(-0.5, len(names) - 0.5, padding=0)
        self._plot.setYRange(0, max(_LEAST_TOP, *evidence), padding=0.03)


def _finding(newest: Decision | None) -> tuple[str, str]:
    if newest is None:
        return tr("No decision yet"), INK
    if newest.best is None:
        return tr("No usable signal"), CAUTION
    if newest.named is None:
        return tr("No target"), INK
    colour = GOOD if newest.named == newest.cued else CAUTION
    return tr("Target: {name}", name=translate(newest.named)), colour
