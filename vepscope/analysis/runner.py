"""Feed a job to the engine, all at once or as time passes."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.messages import Message
from acquisition.types import Mark
from realtime.estimators import is_estimator
from vepscope.analysis.deviations import deviations
from vepscope.analysis.sweeps import READ_SAMPLES, read_job
from vepscope.errors import VepscopeError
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
            results=found.results,
            channels=settings.channels,
            eeg_times_s=(np.arange(oldest + first, n_samples, step) - n_samples)
            / settings.sfreq_hz,
            eeg_uv=eeg_uv[:, first::step].copy(),
            trigger_times_s=(triggers - n_samples) / settings.sfreq_hz,
            findings=found.findings,
            paradigm=self.job.paradigm,
        )

    @property
    def has_late_marks(self) -> bool:
        """Whether the engine must start again. A kind of an earlier release says `missed_news`."""
        return any(getattr(self.engine, name, False) for name in ("has_late_marks", "missed_news"))

    def so_far(self) -> Analysis:
        found = self.job.paradigm.engine.read(self.engine, self.job)
        found = replace(found, warnings=(*self._warnings, *found.warnings))
        return conclude(self.job, found, self.engine.mains_hz)

    def finish(self) -> Analysis:
        self.advance(self.job.recording.n_samples)
        self.engine.finish()
        return self.so_far()


def conclude(job: Job, found: Found, mains_hz: tuple[int, ...] = ()) -> Analysis:
    """The analysis of what was found, by an engine or in epochs or an average that came ready."""
    warnings = [*job.warnings, *found.warnings, *titled_warnings(found.results)]
    if found.is_empty:
        warnings.append(Message("No stimulus was recorded."))
    analysis = Analysis(
        input=str(job.recording.path),
        simulated=job.simulated,
        kind=job.settings.kind,
        band_hz=job.settings.band_hz,
        mains_hz=mains_hz,
        timing=job.timing,
        warnings=tuple(warnings),
        results=found.results,
        findings=found.findings,
        channel_choice=job.channel_choice,
        paradigm=job.paradigm,
        summaries=found.summaries,
        deviations=deviations(job, found.results, mains_hz) if job.paradigm.is_shown else None,
    )
    return job.paradigm.derive(analysis, job.protocol)


def checked(analysis: Analysis) -> Analysis:
    """A file of which nothing is left was most likely misread. A session is what it is."""
    kept = any(result.times_ms.size for result in analysis.results)
    if analysis.paradigm.has_sweeps and not kept and not Path(analysis.input).is_dir():
        if not analysis.results:
            raise VepscopeError(
                "No events were found within {path}. Give --events.", path=analysis.input
            )
        causes = {cause for result in analysis.results for cause in result.rejected}
        raise VepscopeError(
            "Every sweep of {path} was rejected ({names}). Check --unit, --channels and --rate; "
            "for large but true signals, raise --reject-uv.",
            path=analysis.input,
            names=", ".join(sorted(causes)),
        )
    return analysis


@contextmanager
def with_progress(job: Job) -> Iterator[Job]:
    """The job, with a bar on a terminal while a slow estimator works."""
    if not is_estimator(job.settings.method):
        yield job
        return
    from tqdm import tqdm

    with tqdm(desc=job.settings.method, disable=None, leave=False, delay=0.3) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield replace(job, settings=replace(job.settings, progress=progress))
