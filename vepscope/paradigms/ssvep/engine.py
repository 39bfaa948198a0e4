"""SSVEP decisions as the samples come."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from acquisition.types import Floats, Mark
from realtime.buffer import SampleBuffer
from realtime.engine import Engine
from realtime.estimators import is_estimator
from realtime.settings import Settings
from stimulus.kinds.ssvep import target_rates_hz
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.findings import Analysis, Found
from vepscope.paradigms.interface.job import Job
from vepscope.paradigms.ssvep.classifier import METHODS, Classifier
from vepscope.paradigms.ssvep.outcome import SsvepOutcome, tally
from vepscope.paradigms.ssvep.trials import (
    Decision,
    Trial,
    decide,
    run_window_s,
    session_trials,
    unless_spoilt,
)

# How long after its samples a mark may still come.
_PATIENCE_S = 30.0


class SsvepEngine:
    """Give it marks and samples in any chunks. It decides as `vepscope ssvep SESSION` does.

    Attributes
    ----------
    has_late_marks : a mark came after its samples were forgotten. Start again, marks first.
    """

    def __init__(self, settings: Settings, rates_hz: Mapping[str, float], run_s: float) -> None:
        self.settings = settings
        self.has_late_marks = False
        self._rates_hz = dict(rates_hz)
        self._run_s = run_s
        method = settings.method if settings.method in METHODS else METHODS[0]
        self._classifier = Classifier(
            method, list(rates_hz.values()), settings.sfreq_hz, run_window_s(run_s), settings.mains
        )
        self.mains_hz = self._classifier.mains_hz
        # With no groups, the engine only filters the EEG for the panel.
        self._display = Engine(replace(settings, groups={}, method="mean", steady_rate_hz=None))
        self._raw = SampleBuffer(len(settings.channels))
        self._marks: list[Mark] = []
        self._trials: list[Trial] = []
        self._decisions: dict[Trial, Decision] = {}
        self._outcome: SsvepOutcome | None = None

    missed_news = property(lambda self: self.has_late_marks)  # Its released name.

    @property
    def n_samples(self) -> int:
        return self._raw.stop

    def add_marks(self, marks: Iterable[Mark]) -> None:
        if marks := list(marks):
            self._marks += marks
            n_samples = self._classifier.n_samples
            self._trials = session_trials(self._marks, self.settings, self._run_s, n_samples)
            self._outcome = None
            self._decide()

    def push(self, samples: Floats) -> None:
        """Take (n_samples, n_columns): the EEG, then the photodiode if there is one."""
        self._display.push(samples)
        self._raw.append(samples[:, : len(self.settings.channels)].T)
        self._decide()
        self._raw.forget_before(self._raw.stop - self.settings.samples(_PATIENCE_S))

    def finish(self) -> None:
        """A window that was not recorded whole is no trial, so no decision is left to make."""
        self._display.finish()

    def has_new_sweep(self) -> bool:
        """Whether `outcome` may differ from its last answer."""
        return self._outcome is None

    def recent_eeg(self) -> Floats:
        return self._display.recent_eeg()

    def outcome(self) -> SsvepOutcome:
        if self._outcome is None:
            bad = [mark for mark in self._marks if mark.kind == "bad"]
            decisions = [
                unless_spoilt(self._decisions[trial], trial, self._classifier.n_samples, bad)
                for trial in self._trials
                if trial in self._decisions
            ]
            channels = self.settings.channels
            self._outcome = tally(decisions, self._classifier, self._rates_hz, channels)
        return self._outcome

    def _decide(self) -> None:
        for trial in self._trials:
            stop = trial.start + self._classifier.n_samples
            if stop > self._raw.stop:
                break
            if trial not in self._decisions:
                self.has_late_marks |= trial.start < self._raw.start
                window = self._raw.view(trial.start, stop)
                decision = decide(self._classifier, list(self._rates_hz), trial, window)
                self._decisions[trial] = decision
                self._outcome = None


def make_engine(job: Job, warnings: list[str]) -> SsvepEngine:
    assert job.protocol
    # Each frame is a step of its own, so the rate is the screen's.
    return SsvepEngine(job.settings, target_rates_hz(job.protocol, job.rate_hz), job.protocol.run_s)


def read(engine: SsvepEngine, job: Job) -> Found:
    return Found(findings={"ssvep": engine.outcome()})


def unused(method: str | None, max_sweeps: int | None, n_channels: int) -> list[str]:
    if is_estimator(method):
        raise VepscopeError(
            "An ssvep test has no sweeps for {method}. Choose --method from: {names}.",
            method=method,
            names=", ".join(METHODS),
        )
    return []


def fingerprint(analysis: Analysis) -> Floats:
    """The last window's scores."""
    newest = analysis.findings["ssvep"].newest
    return np.array(newest.scores if newest else ())
