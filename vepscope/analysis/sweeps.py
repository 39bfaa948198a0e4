"""A job's single sweeps as the engine cuts them: for the review and MNE."""

from typing import NamedTuple

from acquisition.messages import Message
from acquisition.types import Floats, Mark
from realtime.engine import Engine
from realtime.settings import Group, Settings
from realtime.sweeps import Sweep
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.job import Job

READ_SAMPLES = 1 << 14
SWEEPS_NEEDED = Message(
    "{path} holds an average, and this needs single sweeps. Give the recording or its epochs."
)


class Cut(NamedTuple):
    mark: Mark
    group: Group
    sweep: Sweep


def read_job(job: Job, start: int, stop: int) -> Floats:
    """The engine's input, as (n_samples, n_columns)."""
    return job.recording.read(start, stop)[:, list(job.columns)] * job.scales


def cut_all(job: Job, settings: Settings) -> tuple[list[Cut], Engine]:
    """Every sweep in order, the rejected ones too, and the engine that has finished with them."""
    if job.recording.is_averaged:
        raise VepscopeError(SWEEPS_NEEDED, path=job.recording.path)
    cuts: list[Cut] = []
    engine = Engine(settings, on_sweep=lambda *parts: cuts.append(Cut(*parts)))
    engine.add_marks(job.marks)
    n_samples = job.recording.n_samples
    for start in range(0, n_samples, READ_SAMPLES):
        engine.push(read_job(job, start, min(start + READ_SAMPLES, n_samples)))
    engine.finish()
    return cuts, engine


def from_baseline(uv: Floats, settings: Settings) -> Floats:
    """Time is the last axis. A steady-state sweep has no quiet time, and keeps its zero mean."""
    if settings.period_ms:
        return uv
    return uv - uv[..., settings.times_ms <= 0].mean(axis=-1, keepdims=True)
