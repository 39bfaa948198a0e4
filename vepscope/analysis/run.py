"""Feed a job to the engine, all at once or as time passes."""

import json
from bisect import bisect_left, insort
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.append_file import write_atomically
from acquisition.types import Floats, Mark
from realtime.engine import Engine
from realtime.results import Result
from realtime.settings import ResponseKind
from vepscope.analysis.job import Job, Options, Timing
from vepscope.analysis.prepare import prepare
from vepscope.errors import VepscopeError
from vepscope.session import folder
from vepscope.version import __version__

_READ_SAMPLES = 1 << 14
_DISPLAY_HZ = 200


@dataclass(frozen=True)
class Analysis:
    """The results of one input, with what is needed to judge them."""

    input: str
    simulated: bool
    kind: ResponseKind
    band_hz: tuple[float, float]
    mains_hz: tuple[int, ...]
    timing: Timing
    warnings: tuple[str, ...]
    results: tuple[Result, ...]
    field: Any = None
    ssvep: Any = None

    def to_json(self) -> dict[str, Any]:
        content = _plain(asdict(self))
        return {"format_version": 1, "software_version": __version__, **content}

    def save(self, session: Path) -> None:
        write_atomically(session / folder.RESULTS, f"{json.dumps(self.to_json())}\n".encode())


@dataclass(frozen=True)
class Snapshot:
    """What the panel shows. Times are in seconds before the newest sample, so 0 or less."""

    results: tuple[Result, ...]
    channels: tuple[str, ...]
    eeg_times_s: Floats
    eeg_uv: Floats
    trigger_times_s: Floats
    field: Any = None
    ssvep: Any = None


class Run:
    def __init__(self, job: Job, marks: Iterable[Mark] | None = None) -> None:
        """`marks` replace the job's, for a caller that reads them as they come."""
        self.job = job
        self.engine = Engine(job.settings)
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
        job = self.job
        for start in range(self.engine.n_samples, stop, _READ_SAMPLES):
            samples = job.recording.read(start, min(start + _READ_SAMPLES, stop))
            self.engine.push(samples[:, list(job.columns)] * job.scales)

    def snapshot(self) -> Snapshot:
        settings, n_samples = self.job.settings, self.engine.n_samples
        eeg_uv = self.engine.recent_eeg()
        step = max(1, int(settings.sfreq_hz // max(_DISPLAY_HZ, 4 * settings.band_hz[1])))
        oldest = n_samples - eeg_uv.shape[1]
        first = -oldest % step  # The same samples every time, or the trace would shimmer.
        del self._triggers[: bisect_left(self._triggers, oldest)]
        triggers = np.array(self._triggers[: bisect_left(self._triggers, n_samples)])
        return Snapshot(
            tuple(self.engine.results()),
            settings.channels,
            (np.arange(oldest + first, n_samples, step) - n_samples) / settings.sfreq_hz,
            eeg_uv[:, first::step].copy(),
            (triggers - n_samples) / settings.sfreq_hz,
        )

    def finish(self) -> Analysis:
        job = self.job
        self.advance(job.recording.n_samples)
        self.engine.finish()
        results = tuple(self.engine.results())
        notes = [f"{title_of(result)}: {text}" for result in results for text in result.warnings]
        if not results:
            notes.append("No stimulus was recorded.")
        return Analysis(
            str(job.recording.path),
            job.simulated,
            job.settings.kind,
            job.settings.band_hz,
            self.engine.mains_hz,
            job.timing,
            (*job.warnings, *notes),
            results,
        )


def analyze(path: str | Path, options: Options | None = None) -> Analysis:
    """Analyse a session folder or a recording. Nothing is written."""
    analysis = Run(prepare(Path(path), options or Options())).finish()
    if not Path(analysis.input).is_dir() and not any(r.n_sweeps for r in analysis.results):
        causes = {cause for result in analysis.results for cause in result.rejected}
        raise VepscopeError(
            f"Every sweep of {path} was rejected ({', '.join(sorted(causes))}). Check --unit, "
            "--channels and --rate; for large but true signals, raise --reject-uv."
        )
    return analysis


def title_of(result: Result) -> str:
    if result.eye is None:
        return f"Event {result.condition}"
    return f"{result.eye.capitalize()} eye, {result.condition}"


def _plain(value: Any) -> Any:
    """Six digits are far finer than any noise, and hide the last bits of rounding."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value
