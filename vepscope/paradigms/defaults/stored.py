"""An engine for averages that came ready, with no sweeps behind them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from acquisition.types import Floats, Mark
from realtime.difference import oddball_pairs
from realtime.reading.lone_average import read_average
from realtime.results import Result
from realtime.settings import Group
from vepscope.paradigms.interface.job import Job


class StoredAverages:
    """It reads the job's recording itself, and takes no notice of what it is given."""

    has_late_marks = False
    mains_hz: tuple[int, ...] = ()

    def __init__(self, job: Job) -> None:
        self._job = job
        self.n_samples = job.recording.n_samples

    def add_marks(self, marks: Iterable[Mark]) -> None: ...

    def push(self, samples: Floats) -> None: ...

    def finish(self) -> None: ...

    def has_new_sweep(self) -> bool:
        return False

    def recent_eeg(self) -> Floats:
        return np.empty((len(self._job.columns), 0))

    def results(self) -> list[Result]:
        job, settings, epochs = self._job, self._job.settings, self._job.recording.epochs
        assert epochs
        times_ms = (np.arange(epochs.n_times) / settings.sfreq_hz + epochs.start_s) * 1000
        samples = job.recording.read(0, job.recording.n_samples)[:, list(job.columns)] * job.scales
        pieces = zip(epochs.labels, np.split(samples.T, len(epochs.labels), axis=1), strict=True)
        waves_uv = {settings.groups[label]: uv for label, uv in pieces if label in settings.groups}
        counts, expected = sweep_counts(job), dict.fromkeys(waves_uv, settings.response)
        if difference := settings.response.difference:
            expected = expected if len(expected) > 1 else dict.fromkeys(waves_uv, difference)
            for group, (rare, frequent) in oddball_pairs(counts, settings.rare).items():
                waves_uv[group], counts[group] = waves_uv[rare] - waves_uv[frequent], counts[rare]
                expected[group] = difference
        results = []
        for group, uv in waves_uv.items():
            channel = settings.reported_channel
            if settings.best_channel:
                channel = int(np.argmax(np.ptp(np.nan_to_num(uv), axis=1)))
            for eye, row in settings.channels_for(group, channel):
                found = read_average(
                    times_ms - settings.delay_ms,
                    uv,
                    settings.channels,
                    expected[group],
                    group,
                    reported=row,
                    n_sweeps=counts[group],
                    steady_rate_hz=settings.steady_rate_hz,
                    has_peaks=settings.has_peaks,
                )
                results.append(replace(found, eye=eye))
        return results


def sweep_counts(job: Job) -> Counter[Group]:
    """The stimuli of each eye and condition, or the sweeps that its average says it holds."""
    groups, epochs = job.settings.groups, job.recording.epochs
    if epochs and epochs.n_averaged:
        pairs = zip(epochs.labels, epochs.n_averaged, strict=True)
        return Counter({groups[label]: n for label, n in pairs if label in groups})
    return Counter(groups[m.label] for m in job.marks if m.kind == "stimulus" and m.label in groups)
