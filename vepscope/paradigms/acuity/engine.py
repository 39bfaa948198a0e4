"""From each check size's steady response to an acuity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from acquisition.messages import Message
from realtime.acuity import cycles_per_degree, find_limit
from realtime.detection import MIN_SWEEPS
from realtime.results import Result
from realtime.settings import Settings
from stimulus.kinds.acuity import shown_check_deg
from vepscope.paradigms.defaults import engine as averaging
from vepscope.paradigms.interface.findings import Found
from vepscope.paradigms.interface.job import Job

# A size whose noise is this many times the others' could hide a response that they would show.
_TOO_NOISY = 3.0


@dataclass(frozen=True)
class Size:
    """`check_deg` is as shown, and `amplitude_uv` is without the noise."""

    check_deg: float
    cycles_per_deg: float
    amplitude_uv: float
    noise_uv: float
    p_value: float


@dataclass(frozen=True)
class EyeAcuity:
    """With `limited_by_screen`, the eye is at least as good as `logmar`.

    There is no `logmar` without a response, nor unless every size `is_complete`.
    """

    eye: str | None
    logmar: float | None
    logmar_ci: tuple[float, float] | None
    limited_by_screen: bool
    is_complete: bool
    sizes: tuple[Size, ...]


def settle(settings: Settings, apart_ms: float | None) -> Settings:
    return replace(settings, fundamental_only=True)


def read(engine: Any, job: Job) -> Found:
    found = averaging.read(engine, job)
    assert job.protocol
    checks_deg = {each.name: each.check_deg or 0.0 for each in job.protocol.conditions}
    warnings = []
    if job.session:
        checks_deg = {k: shown_check_deg(job.session.rig.screen, v) for k, v in checks_deg.items()}
    else:
        warnings.append(Message("The screen is not known, so checks are taken to be as planned."))
    eyes = dict.fromkeys(result.eye for result in found.results)
    acuity = tuple(_of_eye([r for r in found.results if r.eye == eye], checks_deg) for eye in eyes)
    return replace(found, findings={"acuity": acuity}, warnings=tuple(warnings))


def _of_eye(results: Sequence[Result], checks_deg: Mapping[str, float]) -> EyeAcuity:
    measured = [(r, r.fundamental) for r in results if r.fundamental and r.n_sweeps >= MIN_SWEEPS]
    measured.sort(key=lambda pair: -checks_deg[pair[0].condition])
    sizes = tuple(
        Size(deg, cycles_per_degree(deg), own.corrected_uv, own.noise_uv, result.p_value or 1.0)
        for result, own in measured
        for deg in [checks_deg[result.condition]]
    )
    is_complete = len(sizes) == len(checks_deg)
    limit = None
    if is_complete:
        cpd, noise_uv, p = np.array([(s.cycles_per_deg, s.noise_uv, s.p_value) for s in sizes]).T
        is_complete = not np.any((noise_uv > _TOO_NOISY * np.median(noise_uv)) & (p > 0.01))
        amplitudes_uv = np.array([own.amplitude_uv for _, own in measured])
        limit = find_limit(cpd, amplitudes_uv, noise_uv, p) if is_complete else None
    if limit is None:
        return EyeAcuity(results[0].eye, None, None, False, is_complete, sizes)
    return EyeAcuity(results[0].eye, limit.logmar, limit.interval, limit.is_bound, True, sizes)
