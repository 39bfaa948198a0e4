"""Feed a job to the engine, all at once or as time passes."""

from bisect import bisect_left, insort
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from acquisition.messages import Message
from acquisition.types import Mark
from vepscope.analysis.deviations import deviations
from vepscope.analysis.sweeps import READ_SAMPLES, read_job
from vepscope.paradigms.interface.findings import Analysis, Found, Snapshot, titled_warnings
from vepscope.paradigms.interface.job import Job

_DISPLAY_HZ = 200


class Run:
    def __init__(self, job: Job, marks: Iterable[Mark] | None = None) -> None:
        """`marks` replace the job's, for a caller that reads them as they come."""
        self.job = job
        self._warnings: list[str] = []
        self.engine = job.paradigm.engine.make_engine(job, self._warnings)
        self._triggers: list[int] = []
        self.add_marks(job.marks if marks is None else marks)

    def add_marks(self, marks: Iterable[Mark]) -> None:
        marks = list(marks)
        self.engine.add_marks(marks)
        for mark in marks:
            if mark.kind == "stimulus":
                insort(self._triggers, mark.sample)

    def advance(self, stop: int) -> None:
        """Give the engine the samples up to `stop`."""
        for start in range(self.engine.n_samples, stop, READ_SAMPLES):
            self.engine.push(read_job(self.job, start, min(start + READ_SAMPLES, stop)))

    def snapshot(self) -> Snapshot:
        settings, n_samples = self.job.settings, self.engine.n_samples
        eeg_uv = self.engine.recent_eeg()
        step = max(1, int(settings.sfreq_hz // max(_DISPLAY_HZ, 4 * settings.band_hz[1])))
        oldest = n_samples - eeg_uv.shape[1]
        first = -oldest % step  # The same samples every time, or the trace would shimmer.
        del self._triggers[: bisect_left(self._triggers, oldest)]
        triggers = np.array(self._triggers[: bisect_left(self._triggers, n_samples)])
        found = self.job.paradigm.engine.read(self.engine, self.job)
        return Snapshot(
            found.results,
            settings.channels,
            (np.arange(oldest + first, n_samples, step) - n_samples) / settings.sfreq_hz,
            eeg_uv[:, first::step].copy(),
            (triggers - n_samples) / settings.sfreq_hz,
            found.findings,
            self.job.paradigm,
        )

    def finish(self) -> Analysis:
        self.advance(self.job.recording.n_samples)
        self.engine.finish()
        found = self.job.paradigm.engine.read(self.engine, self.job)
        found = replace(found, warnings=(*self._warnings, *found.warnings))
        return conclude(self.job, found, self.engine.mains_hz)


def conclude(job: Job, found: Found, mains_hz: tuple[int, ...] = ()) -> Analysis:
    """The analysis of what was found, by an engine or in epochs or an average that came ready."""

    analysis = Analysis(
        str(job.recording.path),
        job.simulated,
        job.settings.kind,
        job.settings.band_hz,
        mains_hz,
        job.timing,
        (
            *job.warnings,
            *found.warnings,
            *titled_warnings(found.results),
            *[Message("No stimulus was recorded.")] * found.is_empty,
        ),
        found.results,
        found.findings,
        job.channel_choice,
        job.paradigm,
        found.summaries,
        deviations(job, found.results, mains_hz),
    )
    return job.paradigm.derive(analysis, job.protocol)
