"""The names of released modules that no longer exist."""

from vepscope.analysis.api import analyze as analyze
from vepscope.analysis.runner import *  # noqa: F403
from vepscope.paradigms.interface.job import Job
from vepscope.paradigms.interface.parts import Engine


def make_engine(job: Job, warnings: list[str]) -> Engine:
    return job.paradigm.engine.make_engine(job, warnings)
