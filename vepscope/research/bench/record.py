"""A continuous record, simulated or read, and its passage through the engine."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats, Mark
from realtime.engine import Engine
from realtime.results import Result
from realtime.settings import Group, Settings
from realtime.sweeps import Sweep
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.sweeps import read_job
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.job import Job

CHUNK = 1 << 14


def prepare_averaged(path: Path, options: Options) -> Job:
    job = prepare(path, options)
    if not job.paradigm.has_sweeps:
        raise VepscopeError(
            "{path} ({name}) has no sweeps to average. Give a reversal, onset or flash recording.",
            path=path,
            name=job.paradigm.name,
        )
    if job.overlap:
        raise VepscopeError(
            "The responses in {path} overlap, so an average of its sweeps would be wrong. Give a "
            "recording at a slower rate.",
            path=path,
        )
    return with_first(job, job.settings.reported_channel)


def with_first(job: Job, channel: int) -> Job:
    """The bench scores the first channel, so `channel` goes there."""
    names = job.settings.channels
    order = [channel, *(index for index in range(len(job.columns)) if index != channel)]
    return replace(
        job,
        settings=replace(
            job.settings,
            channels=tuple(names[index] for index in order[: len(names)]),
            reported_channel=0,
            lateral_channels=None,
        ),
        columns=tuple(job.columns[index] for index in order),
        scales=tuple(job.scales[index] for index in order),
    )


@dataclass(frozen=True)
class Sweeps:
    """One group's sweeps, in order. `uv` is (n_sweeps, n_channels, n_times), `kept` 2-D."""

    triggers: NDArray[np.intp]
    uv: Floats
    kept: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.triggers)

    def __getitem__(self, rows: slice | NDArray[np.intp] | NDArray[np.bool_]) -> "Sweeps":
        return Sweeps(self.triggers[rows], self.uv[rows], self.kept[rows])


@dataclass(frozen=True)
class SweepSource:
    """`chunks` gives the engine's input afresh at each call, so a long file stays on disk."""

    settings: Settings
    marks: tuple[Mark, ...]
    chunks: Callable[[], Iterable[Floats]]

    @classmethod
    def of(cls, job: Job) -> "SweepSource":
        def chunks() -> Iterator[Floats]:
            for start in range(0, job.recording.n_samples, CHUNK):
                yield read_job(job, start, min(start + CHUNK, job.recording.n_samples))

        return cls(replace(job.settings, stop_rule=None), job.marks, chunks)

    def regrouped(self, triggers: Mapping[str, Iterable[int]]) -> "SweepSource":
        """With these stimuli in place of its own, each set a group of that name."""
        stimuli = (Mark("stimulus", int(at), name) for name in triggers for at in triggers[name])
        marks = (*stimuli, *(mark for mark in self.marks if mark.kind != "stimulus"))
        groups = {name: Group(None, name) for name in triggers}
        return SweepSource(
            replace(self.settings, groups=groups, max_sweeps=None), marks, self.chunks
        )

    def results(
        self, method: str, on_sweep: Callable[[Mark, Group, Sweep], None] | None = None
    ) -> list[Result]:
        engine = Engine(replace(self.settings, method=method), on_sweep)
        engine.add_marks(self.marks)
        for chunk in self.chunks():
            engine.push(chunk)
        engine.finish()
        return engine.results()

    def cut(self) -> list[tuple[Result, Sweeps]]:
        """Each group's plain average, and its filtered sweeps, the rejected ones too."""
        found: dict[Group, list[tuple[int, Floats, list[bool]]]] = {}

        def take(mark: Mark, group: Group, sweep: Sweep) -> None:
            kept = [cause is None for cause in sweep.causes]
            found.setdefault(group, []).append((mark.sample, sweep.uv, kept))

        cut = []
        for result in self.results("mean", take):
            columns = zip(*found.pop(Group(result.eye, result.condition)), strict=True)
            cut.append((result, Sweeps(*map(np.array, columns))))
        return cut


Record = SweepSource  # Its released name.
