"""The pipeline from any input to an analysis. Its errors name the flags of `vepscope analyze`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from acquisition.recording import Recording
from vepscope.analysis.options import Options
from vepscope.analysis.pooling import pool
from vepscope.analysis.prepare import prepare
from vepscope.analysis.runner import Run, checked, with_progress
from vepscope.paradigms.interface.findings import Analysis


def analyze(path: str | Path | Recording, options: Options | None = None) -> Analysis:
    """Analyse a session folder or a recording. Nothing is written."""
    return analyze_pooled([path], options)


def analyze_pooled(inputs: Sequence[str | Path | Recording], options: Options | None) -> Analysis:
    """One analysis of all the inputs together."""
    jobs = [prepare(each, options) for each in inputs]
    with with_progress(pool(jobs)) as job:
        analysis = Run(job).finish()
    if len(jobs) > 1:  # Figures show only the last name of a path.
        names = " + ".join(str(job.recording.path) for job in jobs)
        analysis = replace(analysis, input=f"{names} ({len(jobs)} pooled)")
    return checked(analysis)
