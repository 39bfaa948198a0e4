"""Step 5: look at a session, and correct it. Each change is stored beside the automatic values."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QComboBox, QFileDialog

from vepscope.analysis.options import Options
from vepscope.drawing.screen.plots import name_checks
from vepscope.drawing.screen.style import CAUTION
from vepscope.drawing.screen.widgets import (
    button,
    choice,
    column,
    confirm,
    discard,
    holder,
    label,
    offer,
    paragraph,
    row,
    say,
    scrolled,
)
from vepscope.gui.eye_card import EyeCard, RunsCard
from vepscope.gui.page import Page
from vepscope.gui.panel.result_views import ResultViews
from vepscope.gui.review_plots import SpectrumView, SweepsView, TracesView
from vepscope.gui.reviewer import Sight, TraceView
from vepscope.gui.session_header import SessionHeader
from vepscope.gui.workplace import Workplace
from vepscope.language import tr, translate
from vepscope.paradigms.defaults.reference import eye_difference
from vepscope.paradigms.defaults.screen.words import FLAG_SIGN, describe_channel_choice
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.interface.findings import titled_warnings
from vepscope.paradigms.interface.marks import Trace
from vepscope.storage.entry import read_entry


def _describe_difference(traces: list[Trace]) -> str:
    """`traces` are of one condition."""
    if len(traces) < 2:
        return ""
    if apart := eye_difference(traces, traces[0].result.condition):
        return tr("Left minus right: {ms:+z.1f} ms", ms=apart.latency_ms)
    if all(trace.main for trace in traces) and any(trace.needs_confirmation for trace in traces):
        return tr("Left minus right: waits for confirmation")
    return ""


class ReviewPage(Page):
    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self.reviewer = reviewer = place.reviewer
        self.go_on = button(tr("Continue"), lambda: place.go.emit("report"), "main")
        self.header = SessionHeader(reviewer, self.go_on)
        self.add_eeg = button(tr("Add the other program's recording…"), self._add_eeg, "main")
        self.condition, self.method, self.channel = choice(), choice(), choice()
        self.eyes = choice(
            [(tr("Both eyes"), None), (tr("Right eye"), "right"), (tr("Left eye"), "left")]
        )
        self.with_runs = QCheckBox(tr("Show the runs"))
        self.with_runs.setChecked(True)
        self.traces, self.spectrum = TracesView(), SpectrumView()
        self.sweeps = {eye: SweepsView() for eye in ("right", "left")}
        self.cards: dict[str | None, EyeCard | RunsCard] = {}
        self.difference, self.warnings = paragraph(name="heading"), paragraph()
        self.settings = paragraph(name="hint")
        self.notices = paragraph(name="caution")
        self.reanalyse = button(tr("Analyse again…"), self._ask_to_reanalyse)
        self._lay_out()
        for signal in (self.condition.activated, self.eyes.activated, self.with_runs.clicked):
            signal.connect(self._draw)
        self.method.activated.connect(self._choose_method)
        self.channel.activated.connect(self._choose_channel)
        self.traces.moved.connect(self._move_peak)
        reviewer.changed.connect(self._show)

    def enter(self) -> None:
        self._show()
        if not self._lacks_eeg():
            self.reviewer.look()

    def leave(self) -> None:
        self.reviewer.save_report()

    def _lacks_eeg(self) -> bool:
        entry = read_entry(self.reviewer.session) if self.reviewer.session else None
        return bool(entry and not entry.channels and not entry.problem)

    def _show(self) -> None:
        if not self.is_up:
            return
        sight = self.reviewer.sight
        self.header.refresh()
        self._body.setVisible(sight is not None)
        self.go_on.setEnabled(sight is not None)
        self.add_eeg.setVisible(sight is None and self._lacks_eeg())
        say(self.notices, " ".join(sight.notices) if sight else "")
        self.reanalyse.setVisible(bool(sight and sight.signed and sight.notices))
        if sight is None:
            return
        conditions = dict.fromkeys(view.trace.result.condition for view in sight.views)
        flagged = {v.trace.result.condition for v in sight.views if v.trace.needs_confirmation}
        options = (
            (f"{FLAG_SIGN} {name_checks(name)}" if name in flagged else name_checks(name), name)
            for name in conditions
        )
        offer(self.condition, options, self.condition.currentData())
        automatic = [(tr("Automatic"), None)]
        offer(self.method, [*automatic, *((m, m) for m in sight.methods)], sight.record.method)
        offer(self.channel, [*automatic, *((c, c) for c in sight.channels)], sight.record.channel)
        for box in (self.method, self.channel):
            box.setEnabled(box.count() > 1 and not self.reviewer.is_locked)
        marked = tuple(view.trace.as_marked() for view in sight.views)
        is_other = self.result_views.show_other(replace(sight.analysis, results=marked))
        self._tools.setVisible(not is_other)
        self._side.setFixedWidth(260 if is_other else 410)
        choice_note = "" if is_other else describe_channel_choice(sight.analysis.channel_choice)
        self.settings.setText(f"{choice_note} {text.describe_settings(sight.analysis)}".strip())
        self._draw()

    def _draw(self) -> None:
        sight, condition = self.reviewer.sight, self.condition.currentData()
        if sight is None:
            return
        is_vep = not self._tools.isHidden()
        views = [v for v in sight.views if is_vep and v.trace.result.condition == condition]
        shown = [v for v in views if self.eyes.currentData() in (None, v.trace.result.eye)]
        limits = sight.reference.limits.get(condition)
        self.traces.show_traces(
            shown,
            limits.latency_ms if limits else None,
            with_runs=self.with_runs.isChecked(),
            movable=bool(sight.peak_names) and not self.reviewer.is_locked,
        )
        self.spectrum.show_spectra(shown)
        by_eye = {view.trace.result.eye: view for view in shown}
        for eye, sweeps in self.sweeps.items():
            sweeps.setVisible(eye in by_eye)
            if eye in by_eye:
                sweeps.show_sweeps(by_eye[eye], max(view.image.limit_uv for view in views))
        self._show_cards(sight, views)
        results = (view.trace.result for view in views)
        on_cards = set(titled_warnings(results))
        others = (warning for warning in sight.analysis.warnings if warning not in on_cards)
        say(self.warnings, "\n\n".join(map(translate, others)), CAUTION)

    def _show_cards(self, sight: Sight, views: list[TraceView]) -> None:
        for old in self.cards.values():
            discard(old)
        self.cards = {}
        for view in views:
            card = EyeCard(view, sight.peak_names, not self.reviewer.is_locked)
            card.moved.connect(self._move_peak)
            card.reset.connect(self._reset_peaks)
            card.restored.connect(self._restore_marks)
            card.verdict.chose.connect(partial(self._choose_candidate, view.trace))
            card.verdict.confirmed.connect(partial(self._confirm, view.trace))
            card.run_ticked.connect(self._tick_run)
            self.cards[view.trace.result.eye] = card
            self._card_places.addWidget(card)
        if self._tools.isHidden():
            runs = self.cards[None] = RunsCard(sight, not self.reviewer.is_locked)
            runs.run_ticked.connect(self._tick_run)
            self._card_places.addWidget(runs)
        say(self.difference, _describe_difference([view.trace for view in views]))

    def _ask_to_reanalyse(self) -> None:
        question = tr(
            "Replace the signed figures with this version's? If they differ, the signature lapses. "
            "The signed ones are kept in the session's folder."
        )
        change = partial(self.reviewer.change, lambda review: review.reanalyse())
        confirm(self, question, tr("Analyse again"), change)

    def _choose_method(self) -> None:
        method = self.method.currentData()
        self.reviewer.change(lambda review: review.choose_method(method))

    def _choose_channel(self) -> None:
        channel = self.channel.currentData()
        self.reviewer.change(lambda review: review.choose_channel(channel))

    def _move_peak(self, trace: Trace, name: str, latency_ms: float) -> None:
        self.reviewer.change(lambda review: review.move_peak(trace, name, latency_ms))

    def _choose_candidate(self, trace: Trace, index: int) -> None:
        self.reviewer.change(lambda review: review.choose_candidate(trace, index))

    def _confirm(self, trace: Trace, is_confirmed: bool) -> None:
        self.reviewer.change(lambda review: review.confirm(trace, is_confirmed))

    def _reset_peaks(self, trace: Trace) -> None:
        self.reviewer.change(lambda review: review.reset_peaks(trace))

    def _restore_marks(self, trace: Trace) -> None:
        self.reviewer.change(lambda review: review.restore_marks(trace))

    def _tick_run(self, number: int, is_used: bool) -> None:
        self.reviewer.change(lambda review: review.leave_out(number, not is_used))

    def _add_eeg(self) -> None:
        session, language = self.reviewer.session, self.place.preferences.language
        paths, _ = QFileDialog.getOpenFileNames(self, self.add_eeg.text())

        def add(session: Path) -> None:
            from vepscope.analysis.api import analyze
            from vepscope.recording.importer import import_recordings
            from vepscope.recording.results import save_results

            import_recordings([Path(path) for path in paths], session, Options())
            save_results(session, analyze(session), language)

        if paths and session:
            self.later(lambda: add(session), lambda _: self.enter(), tr("Importing…"))

    def _lay_out(self) -> None:
        for box in (self.condition, self.method, self.channel):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._tools = holder(
            row(
                *(self.condition, self.eyes, self.with_runs, None),
                *(label(tr("Estimator"), "hint"), self.method),
                *(label(tr("Channel"), "hint"), self.channel),
            )
        )
        small = row(self.sweeps["right"], 1, self.sweeps["left"], 1, self.spectrum, 1)
        self.result_views = ResultViews(holder(column(self.traces, 2, small, 1)))
        self._card_places = column()
        self._side = scrolled(self.difference, self._card_places, self.warnings, self.settings)
        main = column(self._tools, self.result_views, 2, self.result_views.extras, 1)
        self._body = holder(row(main, 1, self._side))
        notices = row(self.notices, 1, self.reanalyse)
        self.setLayout(column(self.header, notices, self._body, 100, row(self.add_eeg, None), None))
