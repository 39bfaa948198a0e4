"""`vepscope ssvep`: classify the trials of a session or a recording."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.files.assembly import event_label
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Floats
from realtime.settings import Settings
from stimulus.kinds.ssvep import target_rates_hz
from vepscope.analysis.channels import eeg_columns, sampling_rate_hz
from vepscope.analysis.file_events import file_marks, trigger_columns
from vepscope.analysis.options import Options
from vepscope.analysis.origins import block_groups
from vepscope.analysis.prepare import open_input
from vepscope.errors import VepscopeError
from vepscope.paradigms.ssvep.classifier import METHODS, MIN_WINDOW_S, Classifier
from vepscope.paradigms.ssvep.outcome import SsvepOutcome, tally
from vepscope.paradigms.ssvep.trials import (
    DEFAULT_WINDOW_S,
    Decision,
    Trial,
    decide,
    run_window_s,
    session_trials,
    unless_spoilt,
)
from vepscope.storage import folder
from vepscope.version import __version__

DEFAULT_SKIP_S = 0.5
CURVE_WINDOWS_S = (0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 4.5)
_MANY_CHANNELS = 16
# Where a Muse takes its one electrode for the back of the head.
_MUSE_ELECTRODE = re.compile(r"(left|right) aux", re.IGNORECASE)


@dataclass(frozen=True)
class SsvepOptions:
    """`targets` maps event codes to rates in Hz, and `rest` is the code of trials with none."""

    reading: Options = field(default_factory=Options)
    targets: Mapping[str, float] | None = None
    rest: str | None = None
    window_s: float | None = None
    skip_s: float | None = None
    method: str | None = None


@dataclass(frozen=True, kw_only=True)
class Classification:
    """`curve` holds the same method's outcomes at other windows, if they were asked for."""

    input: str
    simulated: bool
    outcome: SsvepOutcome
    decisions: tuple[Decision, ...]
    curve: tuple[SsvepOutcome, ...]
    warnings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        keys = ("window_s", "n_trials", "n_correct", "accuracy", "bits_per_min")
        content = {
            "format_version": 1,
            "software_version": __version__,
            "input": self.input,
            "simulated": self.simulated,
            **asdict(self.outcome),
            "decisions": [asdict(decision) for decision in self.decisions],
            "curve": [{key: getattr(point, key) for key in keys} for point in self.curve],
            "warnings": self.warnings,
        }
        del content["newest"]
        return content

    def describe(self) -> str:
        rows = [self.input + (" (simulated)" if self.simulated else ""), *self.outcome.describe()]
        if self.curve:
            rows += ["", "Window (s)  Correct  Bits/min"]
            rows += [
                f"{point.window_s:10g}  {point.accuracy:7.0%}  {point.bits_per_min:8.1f}"
                for point in self.curve
            ]
        return "\n".join([*rows, *(f"Warning: {warning}" for warning in self.warnings)])


def parse_targets(text: str) -> dict[str, float]:
    targets: dict[str, float] = {}
    for pair in filter(str.strip, text.split(",")):
        code, _, rate = (part.strip() for part in pair.rpartition("="))
        try:
            rate_hz = float(rate)
        except ValueError:
            code = ""
        if not code or event_label(code) in targets:
            raise VepscopeError(
                "--targets cannot use {pair!r}. Give each event code once, with its rate in Hz, "
                "as in --targets 2=13,3=21.",
                pair=pair.strip(),
            )
        targets[event_label(code)] = rate_hz
    return targets


def classify(path: Path, options: SsvepOptions, *, curve: bool = False) -> Classification:
    if options.skip_s is not None and not 0 <= options.skip_s < math.inf:
        raise VepscopeError("--skip must be 0 or more seconds.")
    source = _Source(open_input(path), options)
    window_s = source.default_window_s if options.window_s is None else options.window_s
    outcome, decisions = source.classify(window_s)
    if outcome.n_trials == outcome.n_unusable:
        raise VepscopeError(
            "{path} has no usable trial of {window_s:g} s. Shorten --window or --skip, or name "
            "other --channels.",
            path=path,
            window_s=window_s,
        )
    warnings = source.warnings
    if window_s > source.room_s:
        warnings.append(
            Message(
                "Only {value:.1f} s lie between --skip and the next event, so windows run into "
                "the next trial. Shorten --window or --skip.",
                value=max(0, source.room_s),
            )
        )
    lengths_s = [length_s for length_s in CURVE_WINDOWS_S if curve and length_s <= source.room_s]
    points = (source.classify(length_s)[0] for length_s in lengths_s)
    return Classification(
        input=str(source.recording.path),
        simulated=source.simulated,
        outcome=outcome,
        decisions=tuple(decisions),
        curve=tuple(point for point in points if point.n_trials),
        warnings=tuple(warnings),
    )


class _Source:
    """An input's channels, targets and marks. No unit is needed, as no score has one."""

    def __init__(self, recording: Recording, options: SsvepOptions) -> None:
        self.recording, self._options = recording, options
        self.warnings = list(recording.warnings)
        self.simulated = False
        self.default_window_s = DEFAULT_WINDOW_S
        self.room_s = math.inf
        self._run_s: float | None = None
        sfreq_hz = sampling_rate_hz(recording, options.reading.rate_hz, self.warnings)
        if recording.path.is_dir():
            self._read_session(sfreq_hz)
        else:
            self._read_file(sfreq_hz)
        if len(self._columns) > _MANY_CHANNELS:
            self.warnings.append(
                Message(
                    "All {count} channels are used, and so many can fit noise. Name the occipital "
                    "ones with --channels.",
                    count=len(self._columns),
                )
            )

    def classify(self, window_s: float) -> tuple[SsvepOutcome, list[Decision]]:
        settings, rates_hz = self._settings, self._rates_hz
        method = self._options.method or METHODS[0]
        classifier = Classifier(
            method, list(rates_hz.values()), settings.sfreq_hz, window_s, settings.mains
        )
        length, n_recorded = classifier.n_samples, self.recording.n_samples
        bad = [mark for mark in self._marks if mark.kind == "bad"]
        decisions = []
        for trial in self._trials(length):
            window: Floats = np.empty((0, 0))
            if 0 <= trial.start <= n_recorded - length:
                window = self.recording.read(trial.start, trial.start + length)[:, self._columns].T
            decision = decide(classifier, list(rates_hz), trial, window)
            decisions.append(unless_spoilt(decision, trial, length, bad))
        channels = [self.recording.channels[index].name for index in self._columns]
        return tally(decisions, classifier, rates_hz, channels), decisions

    def _trials(self, length: int) -> list[Trial]:
        settings, skip_s = self._settings, self._options.skip_s
        if self._run_s:
            trials = session_trials(self._marks, settings, self._run_s, length, skip_s)
            return [trial for trial in trials if trial.start + length <= self.recording.n_samples]
        skip = settings.samples(DEFAULT_SKIP_S if skip_s is None else skip_s)
        return [
            Trial(mark.sample + skip, mark.label if mark.label in self._rates_hz else None)
            for mark in self._marks
            if mark.kind == "stimulus"
        ]

    def _read_session(self, sfreq_hz: float) -> None:
        path, options, reading = self.recording.path, self._options, self._options.reading
        info = folder.read_info(path)
        if info.protocol.kind != "ssvep":
            raise VepscopeError(
                "{path} is no SSVEP session. Use `vepscope analyze` for it.", path=path
            )
        if options.targets or options.rest or reading.events or reading.trigger:
            raise VepscopeError(
                "A session carries its own targets and events. Leave out --targets, --rest, "
                "--events and --trigger."
            )
        self.warnings += dict.fromkeys(folder.read_alarms(path))
        self.simulated = info.rig.amplifier.is_simulated
        self._run_s = info.protocol.run_s
        self.default_window_s = run_window_s(self._run_s)
        names = reading.channels or folder.recorded_layout(path, info).eeg
        mains = reading.mains or info.rig.signals.mains
        self._columns = list(eeg_columns(self.recording, names))
        self._settings = Settings(sfreq_hz, (), block_groups(info.protocol), mains=mains)
        self._rates_hz: Mapping[str, float] = target_rates_hz(info.protocol, info.refresh_hz)
        self._marks = list(self.recording.marks)

    def _read_file(self, sfreq_hz: float) -> None:
        recording, options, reading = self.recording, self._options, self._options.reading
        marks = sorted(
            file_marks(recording, sfreq_hz, reading, None, self.warnings), key=lambda m: m.sample
        )
        codes = sorted({mark.label for mark in marks if mark.kind == "stimulus"})
        known = Message("Its event codes are: {names}.", names=", ".join(codes[:40]))
        if not options.targets:
            raise VepscopeError(
                "{path} does not say its targets' rates. Give them as in --targets 2=13,3=21 "
                "(event code = Hz). {known}",
                path=recording.path,
                known=known,
            )
        if not set(options.targets) & set(codes):
            raise VepscopeError(
                "{path} has no event named in --targets. {known}", path=recording.path, known=known
            )
        wanted = [*options.targets, *([event_label(options.rest)] if options.rest else [])]
        if len(set(wanted)) < len(wanted):
            raise VepscopeError("--rest names a target. Give the code of the trials with none.")
        self.warnings += [
            Message("There is no event {c}. {known}", c=c, known=known)
            for c in wanted
            if c not in codes
        ]
        events = [mark for mark in marks if mark.kind == "stimulus"]
        lengths = [b.sample - a.sample for a, b in pairwise(events) if a.label in options.targets]
        if lengths := [length for length in lengths if length >= MIN_WINDOW_S * sfreq_hz]:
            skip_s = DEFAULT_SKIP_S if options.skip_s is None else options.skip_s
            self.room_s = float(np.median(lengths)) / sfreq_hz - skip_s
        self._marks = [mark for mark in marks if mark.kind == "bad" or mark.label in wanted]

        triggers = trigger_columns(recording, reading)
        columns = list(eeg_columns(recording, reading.channels, triggers))
        if not reading.channels:
            columns += [
                index
                for index, channel in enumerate(recording.channels)
                if _MUSE_ELECTRODE.fullmatch(channel.name) and index not in (*columns, *triggers)
            ]
        self._columns, self._rates_hz = columns, options.targets
        self._settings = Settings(sfreq_hz, (), {}, mains=reading.mains or "auto")
