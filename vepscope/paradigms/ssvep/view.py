"""An SSVEP test: the newest decision and its evidence or, once it has finished, the tally."""

from collections.abc import Sequence

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout

from vepscope.drawing.screen.plots import quiet_plot
from vepscope.drawing.screen.style import CAUTION, DIM, FAINT, GOOD, INK
from vepscope.drawing.screen.widgets import plain_label
from vepscope.language import tr, translate
from vepscope.paradigms.interface.findings import Analysis, Snapshot
from vepscope.paradigms.ssvep.outcome import SsvepOutcome
from vepscope.paradigms.ssvep.trials import Decision

_LEAST_TOP = 8.0


class SsvepView(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self._drawn: tuple[SsvepOutcome | None, bool] | None = None
        self.heading = plain_label("font-weight: 600")
        self.finding = plain_label()
        self.cue = plain_label("font-size: 15px")
        self.tally = plain_label(f"color: {DIM}")
        self._plot = quiet_plot("")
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
        self.show_ssvep(None)

    def show_ssvep(self, outcome: SsvepOutcome | None, *, finished: bool = False) -> None:
        if (outcome, finished) == self._drawn:
            return
        self._drawn = outcome, finished
        self.heading.setText(outcome.describe()[0] if outcome else "SSVEP")
        self.tally.setText("\n".join(outcome.describe_tally()) if outcome else "")
        self._plot.setVisible(outcome is not None)
        self._threshold.setVisible(not finished)
        if outcome is None:
            self._headline(*_finding(None))
        elif finished:
            self._draw_tally(outcome)
        else:
            self._draw_newest(outcome)

    def _draw_newest(self, outcome: SsvepOutcome) -> None:
        newest, names = outcome.newest, outcome.targets
        finding, colour = _finding(newest)
        cue = ""
        if newest:
            cue = tr("Cued: {name}", name=translate(newest.cued)) if newest.cued else tr("At rest")
        self._headline(finding, colour, cue)
        evidence = newest.evidence if newest and newest.evidence else (0.0,) * len(names)
        colours = [colour if newest and name == newest.named else FAINT for name in names]
        self._draw_bars(outcome, evidence, colours, max(_LEAST_TOP, *evidence))
        self._threshold.setValue(outcome.threshold)
        self._plot.setLabel("left", tr("Evidence (z)"))
        self._plot.setLabel(
            "bottom", tr("To be named, a target must pass the line and clearly lead")
        )

    def _draw_tally(self, outcome: SsvepOutcome) -> None:
        right, trials = outcome.n_named_correct, outcome.n_trials
        self._headline(
            tr("Named rightly in {right} of {trials} trials", right=right, trials=trials), INK
        )
        counts = [row[place] for place, row in enumerate(outcome.confusion)]
        self._draw_bars(outcome, counts, [GOOD] * len(counts), max(1, *map(sum, outcome.confusion)))
        self._plot.setLabel("left", tr("Trials named rightly"))
        self._plot.setLabel("bottom", tr("Cued target"))

    def _headline(self, finding: str, colour: str, cue: str = "") -> None:
        self.finding.setText(finding)
        self.finding.setStyleSheet(f"font-size: 28px; color: {colour}")
        self.cue.setText(cue)

    def _draw_bars(
        self, outcome: SsvepOutcome, values: Sequence[float], colours: list[str], top: float
    ) -> None:
        names = outcome.targets
        heights = [max(0.0, value) for value in values]
        self.bars.setOpts(x=list(range(len(names))), height=heights, brushes=colours)
        ticks = [
            (place, f"{translate(name)}  {rate_hz:.2f} Hz")
            for place, (name, rate_hz) in enumerate(zip(names, outcome.rates_hz, strict=True))
        ]
        self._plot.getAxis("bottom").setTicks([ticks])
        self._plot.setXRange(-0.5, len(names) - 0.5, padding=0)
        self._plot.setYRange(0, top, padding=0.03)


def _finding(newest: Decision | None) -> tuple[str, str]:
    if newest is None:
        return tr("No decision yet"), INK
    if newest.best is None:
        return tr("No usable signal"), CAUTION
    if newest.named is None:
        return tr("No target"), INK
    colour = GOOD if newest.named == newest.cued else CAUTION
    return tr("Target: {name}", name=translate(newest.named)), colour


make_view = SsvepView


def show(view: SsvepView, source: Snapshot | Analysis) -> None:
    view.show_ssvep(source.findings["ssvep"], finished=isinstance(source, Analysis))
