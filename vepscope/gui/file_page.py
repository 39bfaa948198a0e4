"""Another program's file: see what was understood of it, correct that, and then measure it."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QLocale, Qt
from PyQt6.QtWidgets import QDoubleSpinBox, QFileDialog, QLineEdit, QListWidget, QListWidgetItem

from acquisition.files import open_recording
from acquisition.recording import Recording
from acquisition.types import Floats
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.sweeps import read_job
from vepscope.drawing.screen.plots import quiet_plot
from vepscope.drawing.screen.style import BAD, CAUTION, INK
from vepscope.drawing.screen.widgets import (
    button,
    card,
    choice,
    column,
    form,
    offer,
    paragraph,
    row,
    say,
    scrolled,
)
from vepscope.errors import USER_ERRORS, VepscopeError
from vepscope.gui.page import Page
from vepscope.gui.tasks import explain
from vepscope.gui.workplace import Workplace
from vepscope.language import tr, translate
from vepscope.paradigms import registry, response_of
from vepscope.paradigms.interface.findings import EYES
from vepscope.paradigms.interface.job import Job
from vepscope.storage import layouts

_SHOWN_S, _MAX_LISTED = 4.0, 12


@dataclass(frozen=True)
class Understood:
    """`problem` is why nothing can be measured yet. The trace starts before the first event."""

    lines: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    problem: str = ""
    trace: tuple[Floats, Floats, list[float]] | None = None


def understand(path: Path, options: Options) -> Understood:
    try:
        job = prepare(path, options)
    except USER_ERRORS as error:
        return Understood(problem=explain(error))
    settings, recording = job.settings, job.recording
    onsets = [m.sample for m in job.marks if m.kind == "stimulus"]
    counts = Counter(_event_name(m.label, job) for m in job.marks if m.kind == "stimulus")
    events = ", ".join(f"{label} × {n}" for label, n in counts.most_common(_MAX_LISTED))
    used = [recording.channels[index] for index in job.columns]
    lines: tuple[str, ...] = (
        tr("Rate: {hz:g} Hz", hz=settings.sfreq_hz),
        tr(
            "Channels: {names}",
            names=", ".join(f"{c.name} ({options.unit or c.unit})" for c in used[:_MAX_LISTED]),
        ),
        tr("An average, with no sweeps behind it")
        if recording.is_averaged
        else tr("Events: {events}", events=events),
    )
    if n_rests := sum(mark.kind == "rest" for mark in job.marks):
        n_runs = len(settings.groups) // len({each.condition for each in settings.groups.values()})
        lines += (tr("Runs: {runs}. Rests: {rests}.", runs=n_runs, rests=n_rests),)
    start = max(0, min(onsets, default=0) - settings.samples(0.5))
    uv = read_job(job, start, start + settings.samples(_SHOWN_S))[:, settings.reported_channel]
    times_s = (start + np.arange(len(uv))) / settings.sfreq_hz
    events_s = [at / settings.sfreq_hz for at in onsets if start <= at < start + len(uv)]
    trace = times_s, uv - np.nan_to_num(np.median(uv)), events_s
    return Understood(lines, tuple(map(translate, job.warnings)), trace=trace)


def _event_name(label: str, job: Job) -> str:
    groups = job.settings.groups
    group = groups.get(label) or groups.get(label.partition(":")[0])  # A map's step.
    if group and group.eye:
        return f"{group.condition} ({tr(EYES[group.eye])})"
    return group.condition if group else label


class FilePage(Page):
    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self._recording: Recording | None = None
        self._beside: dict[str, Path] = {}  # Other files, by their field of `Options`.
        self._asked: object = None
        self.name = paragraph(name="title")
        self.rate = QDoubleSpinBox()
        self.rate.setLocale(QLocale.c())
        self.rate.setRange(0, 200_000)
        self.rate.setSpecialValueText(tr("As the file says"))
        self.rate.setKeyboardTracking(False)
        self.unit = choice([(tr("As the file says"), None), ("µV", "uV"), ("mV", "mV"), ("V", "V")])
        kinds = (each for each in registry().values() if each.response)
        self.kind = choice(
            (f"{tr(each.title)}: {response_of(each.name).main}", each.name)
            for each in sorted(kinds, key=lambda each: each.response != response_of(""))
        )
        self.trigger, self.channels = choice(), QListWidget()
        self.blink_line = choice()
        self.eyes = choice(
            [
                (tr("As the file says"), None),
                (tr("Right, then left"), "right,left"),
                (tr("Left, then right"), "left,right"),
                *((tr(name), eye) for eye, name in EYES.items()),
            ]
        )
        titles = {
            "events": tr("Events file"),
            "sector_order": tr("Order of sectors"),
            "video": tr("Video"),
        }
        self.files = {
            name: button(tr("Choose…"), partial(self._choose_beside, name, title))
            for name, title in titles.items()
        }
        self.events = self.files["events"]
        self.led_lead = QDoubleSpinBox()
        self.led_lead.setLocale(QLocale.c())
        self.led_lead.setRange(-0.05, 60)
        self.led_lead.setSingleStep(0.05)
        self.led_lead.setSpecialValueText(tr("From the blinks"))
        self.understood, self.notes, self.findings = paragraph(), paragraph(), paragraph()
        self.plot = quiet_plot("s")
        self.plot.setLabel("left", "µV")
        self.measure = button(tr("Measure, and save the report…"), self._measure, "main")
        self.patient, self.day = QLineEdit(), QLineEdit()
        self.patient.setPlaceholderText(tr("Patient code"))
        self.day.setPlaceholderText(tr("Recorded on YYYY-MM-DD"))
        self.keep = button(tr("Add to the archive"), lambda: self.attempt(self._keep))
        self._allow(False)
        self.rate.valueChanged.connect(self._look)
        self.channels.itemChanged.connect(self._look)
        for box in (self.unit, self.kind, self.trigger, self.blink_line, self.eyes):
            box.currentIndexChanged.connect(self._look)
        fields = form(
            (tr("Sampling rate, Hz"), self.rate),
            (tr("Unit"), self.unit),
            (tr("Peaks"), self.kind),
            (tr("Trigger channel"), self.trigger),
            (tr("Blink line"), self.blink_line),
            (tr("Eyes"), self.eyes),
            *((titles[name], widget) for name, widget in self.files.items()),
            (tr("LED lead, s"), self.led_lead),
        )
        hint = paragraph(tr("Tick the channels to use, or none for all that are EEG."), "hint")
        words = scrolled(self.understood, self.notes, self.findings)
        cards = row(
            *(card(tr("Correct it"), fields, hint, self.channels, 1), 1),
            *(card(tr("What was understood"), self.plot, 1, words, 1), 2),
        )
        foot = row(
            button(tr("Open a file…"), self.choose),
            None,
            self.patient,
            self.day,
            self.keep,
            self.measure,
        )
        self.setLayout(column(self.name, cards, 1, foot))

    def enter(self) -> None:
        if self._recording is None:
            self.choose()

    def choose(self) -> None:
        if path := QFileDialog.getOpenFileName(self, tr("Open a file…"))[0]:
            self.later(lambda: open_recording(Path(path)), self._show, tr("Reading the file…"))

    def _show(self, recording: Recording) -> None:
        self._recording, self._beside = None, {}  # Filling the fields must not read the file.
        found: list[layouts.Choice | None] = []
        self.attempt(lambda: found.append(layouts.remembered(self.place.home, recording)))
        before = next(iter(found), None)
        chosen, names = before or layouts.Choice(), [each.name for each in recording.channels]
        self.name.setText(recording.path.name)
        self.rate.setValue(chosen.rate_hz or 0)
        self.unit.setCurrentIndex(max(0, self.unit.findData(chosen.unit)))
        self.kind.setCurrentIndex(max(0, self.kind.findData(chosen.kind)))
        triggers = [(tr("As the file says"), None), *zip(names, names, strict=True)]
        offer(self.trigger, triggers, chosen.trigger)
        offer(self.blink_line, [triggers[0], (tr("None"), "off"), *triggers[1:]], chosen.blink_line)
        self.eyes.setCurrentIndex(0)  # The next file's order may be another.
        self.led_lead.setValue(self.led_lead.minimum())
        self.patient.clear()
        self.day.clear()
        self.channels.clear()
        for name in names:
            item = QListWidgetItem(name)
            is_used = name in chosen.channels
            item.setCheckState(Qt.CheckState.Checked if is_used else Qt.CheckState.Unchecked)
            self.channels.addItem(item)
        for widget in self.files.values():
            widget.setText(tr("Choose…"))
        self.place.tell(tr("Read as you chose for the last file of this layout.") if before else "")
        self._recording = recording
        self._look()

    def _choice(self) -> layouts.Choice:
        items = filter(None, map(self.channels.item, range(self.channels.count())))
        return layouts.Choice(
            rate_hz=self.rate.value() or None,
            unit=self.unit.currentData(),
            channels=tuple(i.text() for i in items if i.checkState() == Qt.CheckState.Checked),
            trigger=self.trigger.currentData(),
            kind=self.kind.currentData(),
            blink_line=self.blink_line.currentData(),
        )

    def _options(self) -> Options:
        lead_s = self.led_lead.value()
        return Options(
            **self._choice().model_dump(exclude={"format_version"}),
            **self._beside,
            eyes=self.eyes.currentData(),
            led_lead_s=lead_s if lead_s >= 0 and "video" in self._beside else None,
        )

    def _choose_beside(self, name: str, title: str) -> None:
        self._beside.pop(name, None)
        if path := QFileDialog.getOpenFileName(self, title)[0]:
            self._beside[name] = Path(path)
        self.files[name].setText(Path(path).name if path else tr("Choose…"))
        self._look()

    def _look(self) -> None:
        if self._recording is None:
            return
        # A video takes minutes to read, and so waits for the measurement.
        options = replace(self._options(), video=None, led_lead_s=None)
        asked = self._asked = self._recording.path, options
        self._allow(False)
        self.findings.clear()
        self.later(
            lambda: understand(*asked),
            lambda found: self._draw(found) if asked is self._asked else None,
            tr("Reading the file…"),
        )

    def _draw(self, found: Understood) -> None:
        self.understood.setText("\n".join(found.lines))
        say(
            self.notes,
            found.problem or "\n".join(found.warnings),
            BAD if found.problem else CAUTION,
        )
        self._allow(not found.problem)
        self.plot.clear()
        if found.trace:
            times_s, uv, events_s = found.trace
            self.plot.plot(times_s, uv, pen=INK, connect="finite")
            for at_s in events_s[:100]:
                self.plot.addLine(x=at_s, pen=CAUTION)
            self.plot.autoRange()

    def _allow(self, is_understood: bool) -> None:
        self.measure.setEnabled(is_understood)
        self.keep.setEnabled(is_understood and self.place.has_archive)

    def _keep(self) -> None:
        def work() -> str:
            from vepscope.clinic.archive.filing import file_recording

            entry = file_recording(archive, recording.path, options, patient, day, notes=notes)
            return archive.folder(entry).name

        def show(name: str) -> None:
            self.findings.setText("\n".join(map(translate, notes)))
            self.place.tell(tr("Added to the archive as {name}", name=name))

        try:
            day = date.fromisoformat(text) if (text := self.day.text().strip()) else None
        except ValueError:
            raise VepscopeError("Write the day of the recording as YYYY-MM-DD.") from None
        assert self._recording
        archive, recording, options = self.place.archive, self._recording, self._options()
        patient = self.patient.text().strip()
        notes: list[str] = []
        self.later(work, show, tr("Writing the report…"))

    def _measure(self) -> None:
        def work() -> str:
            from vepscope.clinic.report.pdf import write_unreviewed

            analysis = write_unreviewed(recording.path, options, Path(path))
            layouts.remember(self.place.home, recording, chosen)
            return "\n".join(analysis.paradigm.text.describe(analysis))

        def show(text: str) -> None:
            self.findings.setText(text)
            self.place.tell(tr("Saved as {path}", path=path))

        assert self._recording
        recording, options, chosen = self._recording, self._options(), self._choice()
        name = str(recording.path.with_name(f"{recording.path.stem}-report.pdf"))
        if path := QFileDialog.getSaveFileName(self, self.measure.text(), name, "PDF (*.pdf)")[0]:
            self.later(work, show, tr("Writing the report…"))
