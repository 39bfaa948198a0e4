"""A map's summary figures and its reliability, a row for each and a column for each eye."""

import numpy as np

from realtime.multifocal.results import EyeField, Field, Overall
from vepscope.language import tr
from vepscope.paradigms.multifocal.visits import mean_size_uv

# Past this share of the time lost, or under this SNR in the better eye, a test says little.
_MAX_LOST_SHARE, _MIN_SNR = 1 / 3, 1.8


def summary_rows(field: Field) -> list[list[str]]:
    return _rows([_summary(field, name) for name in ("right", "left")])


def reliability_rows(field: Field, has_camera: bool) -> list[list[str]]:
    eyes = (field.of_eye(name) for name in ("right", "left"))
    return _rows([_reliability(eye, has_camera) if eye and eye.sectors else {} for eye in eyes])


def describe_latency(eye: EyeField) -> str:
    if eye.rival_ms:
        return tr("{early:.0f} or {late:.0f} ms", early=eye.rival_ms, late=eye.latency_ms)
    return f"{eye.latency_ms:.0f} ms"


def is_unreliable(field: Field) -> bool:
    eyes = [eye for eye in field.eyes if eye.sectors]
    faint = all(np.median([sector.snr for sector in eye.sectors]) < _MIN_SNR for eye in eyes)
    return faint or any(_lost(eye, *eye.rejected_s) > _MAX_LOST_SHARE for eye in eyes)


def _rows(columns: list[dict[str, str]]) -> list[list[str]]:
    names = dict.fromkeys(name for column in columns for name in column)
    return [[name, *(column.get(name, "–") for column in columns)] for name in names]


def _summary(field: Field, name: str) -> dict[str, str]:
    if not (eye := field.of_eye(name)) or not eye.sectors:
        return {}
    n_found = sum(sector.response_present for sector in eye.sectors)
    marked = {number for each in field.clusters if each.eye == name for number in each.sectors}
    cells = {tr("Sectors responding"): f"{n_found} / {len(eye.sectors)}"}
    pooled = field.pooled_of(name)
    if field.plots and (marked or not pooled or pooled.responds):
        cells[tr("Sectors in clusters")] = str(len(marked))
    if size_uv := mean_size_uv(eye):
        cells[tr("Mean size")] = f"{size_uv:.3f} µV"
    if eye.latency_ms:
        cells[tr("Latency")] = describe_latency(eye)
    for plot, overall in field.overall.items():
        if plot == name:
            cells[tr("Size against the norms")] = _stated(overall, 20, "dB")
        elif plot == f"{name}_latency":
            cells[tr("Latency against the norms")] = _stated(overall, -1, "ms")
    return cells


def _stated(overall: Overall, factor: float, unit: str) -> str:
    return f"{factor * overall.deviation:+z.1f} {unit} ({abs(overall.sds):.1f} SD)"


def _reliability(eye: EyeField, has_camera: bool) -> dict[str, str]:
    watched = ("blink", "lost fixation")
    blinks, gaze = (
        f"{_lost(eye, cause):.0%}" if has_camera or cause in eye.rejected_s else tr("no camera")
        for cause in watched
    )
    return {
        tr("Time used"): f"{eye.recorded_s:.0f} s",
        tr("Lost to blinks"): blinks,
        tr("Lost to fixation"): gaze,
        tr("Lost to other faults"): f"{_lost(eye, *(eye.rejected_s.keys() - watched)):.0%}",
        tr("Noise in a sector"): f"{np.median([s.noise_uv for s in eye.sectors]):.3f} µV",
        tr("Median SNR"): f"{np.median([sector.snr for sector in eye.sectors]):.1f}",
    }


def _lost(eye: EyeField, *causes: str) -> float:
    total_s = eye.recorded_s + sum(eye.rejected_s.values())
    return sum(eye.rejected_s.get(cause, 0.0) for cause in causes) / max(total_s, 1e-9)
