"""An engine for averages that came ready, with no sweeps behind them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from acquisition.types import Floats, Mark
from realtime.reading.lone_average import read_average
from realtime.results import Result
from vepscope.paradigms.interface.job import Job


class StoredAverages:
    """It reads the job's recording itself, and takes no notice of what it is given."""

    missed_news = False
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
        return list(self._results())

    def _results(self) -> Iterator[Result]:
        job, settings, epochs = self._job, self._job.settings, self._job.recording.epochs
        assert epochs and epochs.n_averaged is not None
        times_ms = (np.arange(epochs.n_times) / settings.sfreq_hz + epochs.start_s) * 1000
        for index, (label, n_sweeps) in enumerate(
            zip(epochs.labels, epochs.n_averaged, strict=True)
        ):
            if (group := settings.groups.get(label)) is None:
                continue
            samples = job.recording.read(index * epochs.n_times, (index + 1) * epochs.n_times)
            waves_uv = (samples[:, list(job.columns)] * job.scales).T
            channel = settings.reported_channel
            if settings.best_channel:
                channel = int(np.argmax(np.ptp(np.nan_to_num(waves_uv), axis=1)))
            for eye, row in settings.channels_for(group, channel):
                found = read_average(
                    times_ms - settings.delay_ms,
                    waves_uv,
                    settings.channels,
                    settings.kind,
                    group,
                    reported=row,
                    n_sweeps=n_sweeps,
                )
                yield replace(found, eye=eye)
