"""The names of released modules that no longer exist."""

from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from acquisition.types import Floats
from realtime.detection import bumps_p_value
from realtime.difference import contrast_sweeps as contrast_sweeps
from realtime.partial_sums import Parts
from realtime.peaks import Waveforms, read_peaks
from realtime.response import Response
from realtime.results import Peak
from vepscope.analysis.api import analyze_pooled
from vepscope.analysis.library import analyze as analyze
from vepscope.analysis.options import Options
from vepscope.analysis.runner import *  # noqa: F403
from vepscope.paradigms import kind_names, paradigm_of, response_of
from vepscope.paradigms.interface.job import Job
from vepscope.paradigms.interface.parts import Engine

PRESETS = {name: response_of(name) for name in kind_names() if not paradigm_of(name).is_shown}
analyze_research = analyze_pooled
preset_named = response_of


def study(paths: Sequence[Path], options: Options) -> SimpleNamespace:
    analysis = analyze_pooled(paths, options)
    return SimpleNamespace(
        analysis=analysis, components=tuple(r.components for r in analysis.results)
    )


def make_engine(job: Job, warnings: list[str]) -> Engine:
    return job.paradigm.engine.make_engine(job, warnings)


def retinal_peaks(times_ms: Floats, wave_uv: Floats, draws_uv: Floats | None) -> dict[str, Peak]:
    draws_uv = np.empty((0, len(wave_uv))) if draws_uv is None else draws_uv
    return read_peaks(response_of("perg"), times_ms, Waveforms(wave_uv, draws_uv, wave_uv))


def _p_value(sweeps_uv: Floats, times_ms: Floats, preset: Response) -> float:
    weights = 1 / (sweeps_uv.var(axis=1) + 1e-18)
    parts = Parts(weights[:, None] * sweeps_uv, weights)
    return bumps_p_value(parts, times_ms, preset.tested_ms, preset.width_ms or 0.0)
