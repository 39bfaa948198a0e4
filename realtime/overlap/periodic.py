"""The base class of the engines that solve from a whole record."""

from acquisition.types import Floats
from realtime.overlap.record import FilteredStream
from realtime.parameters.overlap import Solver
from realtime.settings import Settings


class PeriodicEngine:
    """As `Engine`, but it keeps the record and solves it anew once a second."""

    has_late_marks = missed_news = False  # The second is its released name.

    def __init__(self, settings: Settings, min_sfreq_hz: float) -> None:
        self.settings = settings
        self._record = FilteredStream(settings, max(1, int(settings.sfreq_hz // min_sfreq_hz)))
        self._solved_at: int | None = None

    @property
    def n_samples(self) -> int:
        return self._record.n_samples

    @property
    def mains_hz(self) -> tuple[int, ...]:
        return self._record.mains_hz

    def push(self, samples: Floats) -> None:
        self._record.push(samples)

    def finish(self) -> None:
        self._record.finish()
        self._solved_at = None

    def recent_eeg(self) -> Floats:
        return self._record.recent_eeg()

    def has_new_sweep(self) -> bool:
        due = self.settings.samples(Solver.refresh_s)
        return self._solved_at is None or self.n_samples >= self._solved_at + due
