"""The figures beside the review's plots, and the runs that can be left out."""

from PyQt6.QtCore import QRegularExpression, Qt, pyqtSignal
from PyQt6.QtGui import QRegularExpressionValidator
from PyQt6.QtWidgets import QCheckBox, QFrame, QGridLayout, QLineEdit

from vepscope.drawing.screen.style import CAUTION, DIM, EYE_COLOURS, INK
from vepscope.drawing.screen.widgets import button, column, label, paragraph, row, say
from vepscope.gui.reviewer import Sight, TraceView
from vepscope.gui.verdict import Verdict
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.screen import words
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.interface.marks import Reading, Trace

_RUNS_PER_ROW = 2


def _describe_origin(peak: Reading) -> str:
    """The interval, or for a mark placed by hand, what it replaced."""
    if not peak.manual:
        return f"({text.describe_interval(peak.latency_ci_ms)})"
    if peak.latency_ci_ms:
        return tr("chosen")
    if peak.automatic is None:
        return tr("manual")
    return tr("manual; was {ms:.1f}", ms=peak.automatic.latency_ms)


def _describe_unconfirmed(trace: Trace) -> str:
    is_ambiguous = len(trace.result.candidates) > 1
    return words.describe_headline(trace.result) if is_ambiguous else text.describe_trace(trace)


class EyeCard(QFrame):
    moved = pyqtSignal(object, str, float, arguments=["trace", "name", "latency_ms"])
    reset = pyqtSignal(object, arguments=["trace"])
    restored = pyqtSignal(object, arguments=["trace"])
    run_ticked = pyqtSignal(int, bool, arguments=["number", "is_used"])

    def __init__(self, view: TraceView, peak_names: tuple[str, ...], editable: bool) -> None:
        super().__init__()
        self.setObjectName("card")
        self._trace = trace = view.trace
        result = trace.result
        heading = label(name="heading")
        say(heading, text.describe_eye(result.eye or ""), EYE_COLOURS.get(result.eye, INK))
        self.automatic = button(tr("Automatic marks"), lambda: self.reset.emit(trace))
        self.restore = button(tr("Place them again"), lambda: self.restored.emit(trace))
        self.finding = paragraph(text.describe_trace(trace))
        if trace.needs_confirmation:
            self.finding.setText(f"{words.FLAG_SIGN} {_describe_unconfirmed(trace)}")
        self.finding.setStyleSheet(
            f"font-size: 16px; color: {CAUTION if trace.needs_confirmation else INK}"
        )
        self.verdict = Verdict(trace, editable)
        self.sides = paragraph()
        self.run_key = paragraph(words.describe_runs(result, [DIM] * len(result.by_run)))
        self.run_key.setTextFormat(Qt.TextFormat.RichText)
        self.latencies: dict[str, QLineEdit] = {}
        self.runs: dict[int, QCheckBox] = {}
        source = f"{tr('channel {name}', name=result.channel)}, {result.method}"
        notes = (text.describe_sweeps(result), text.describe_quality(result))
        lapsed = paragraph()
        layout = column(
            row(heading, paragraph(source, "hint"), 1),
            self.finding,
            self.verdict,
            self._lay_out_peaks(peak_names if result.response_present else (), editable),
            lapsed,
            row(self.automatic, self.restore, None),
            self._lay_out_runs(view, editable),
            self.run_key,
            self.sides,
            paragraph("\n".join(filter(None, notes)), "hint"),
        )
        layout.setContentsMargins(12, 8, 12, 8)
        layout.setSpacing(4)
        self.setLayout(layout)
        say(lapsed, " ".join(text.describe_lapsed(trace)), CAUTION)
        self.verdict.setVisible(bool(result.flags or result.warnings))
        self.run_key.setVisible(bool(result.by_run))
        sides = result.asymmetry
        say(
            self.sides, words.describe_sides(sides), CAUTION if sides and sides.significant else DIM
        )
        self.restore.setVisible(editable and bool(trace.lapsed) and result.response_present)
        is_manual = any(peak.manual for peak in trace.peaks.values())
        self.automatic.setVisible(editable and (is_manual or bool(trace.lapsed)))

    def _lay_out_peaks(self, names: tuple[str, ...], editable: bool) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        grid.setHorizontalSpacing(8)
        grid.setColumnStretch(3, 1)
        number = QRegularExpressionValidator(QRegularExpression("[0-9]{1,3}([.,][0-9]?)?"), self)
        for line, name in enumerate(names):
            peak = self._trace.peaks.get(name)
            field = self.latencies[name] = QLineEdit(f"{peak.latency_ms:.1f}" if peak else "")
            field.setValidator(number)
            field.setFixedWidth(58)
            field.setStyleSheet("padding: 2px")
            field.setReadOnly(not editable)
            field.editingFinished.connect(lambda name=name: self._typed(name))
            origin = label(_describe_origin(peak) if peak else "", "hint")
            if peak and peak.manual:
                origin.setStyleSheet(f"color: {CAUTION}")
            size = label(f"{peak.amplitude_uv:.1f} µV" if peak else "")
            for place, cell in enumerate((label(name), field, label("ms"), origin, size)):
                grid.addWidget(cell, line, place)
        return grid

    def _lay_out_runs(self, view: TraceView, editable: bool) -> QGridLayout:
        grid = QGridLayout()
        for index, run in enumerate(view.runs):
            box = self.runs[run.number] = QCheckBox(
                tr("Run {number} ({count} sweeps)", number=run.repeat, count=run.n_sweeps)
            )
            box.setChecked(not run.left_out)
            box.setEnabled(editable)
            box.setToolTip(tr("Untick to leave this run out"))
            box.clicked.connect(lambda on, number=run.number: self.run_ticked.emit(number, on))
            grid.addWidget(box, *divmod(index, _RUNS_PER_ROW))
        return grid

    def _typed(self, name: str) -> None:
        field = self.latencies[name]
        if field.isModified():
            field.setModified(False)
            self.moved.emit(self._trace, name, float(field.text().replace(",", ".")))


class RunsCard(QFrame):
    """For a test that has no traces by eye."""

    run_ticked = pyqtSignal(int, bool, arguments=["number", "is_used"])

    def __init__(self, sight: Sight, editable: bool) -> None:
        super().__init__()
        self.setObjectName("card")
        self.runs: dict[int, QCheckBox] = {}
        protocol = sight.info.protocol
        for block in sight.info.blocks.values():
            name = text.describe_eye(block.eye)
            if protocol and protocol.stimulus.cued:
                name = translate(protocol.conditions[block.condition].name)
            box = self.runs[block.number] = QCheckBox(f"{name}, {block.run}".replace("&", "&&"))
            box.setChecked(block.number not in sight.record.leave_out_runs)
            box.setEnabled(editable)
            box.setToolTip(tr("Untick to leave this run out"))
            box.clicked.connect(lambda on, number=block.number: self.run_ticked.emit(number, on))
        layout = column(label(tr("Runs"), "heading"), *self.runs.values())
        layout.setContentsMargins(12, 8, 12, 8)
        layout.setSpacing(0)
        self.setLayout(layout)
