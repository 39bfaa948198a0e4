"""Zero-phase filters of four families, a bank of them, and windows."""

import numpy as np
from scipy import signal

from acquisition.types import Floats
from realtime.errors import AnalysisError
from realtime.estimators import FILTER_BANK
from realtime.estimators.base import (
    Components,
    Estimate,
    Request,
    deviations,
    power_ratios,
)

_FAMILIES = {"butterworth": "butter", "chebyshev": "cheby1", "elliptic": "ellip"}
_ORDER, _MAX_ORDER = 4, 12
_RIPPLE_DB, _STOP_DB = 0.5, 40.0
_WINDOW_MS = 150.0
_SHAPES = {"rectangular": "boxcar", "chebyshev": ("chebwin", 100)}


def apply_filter(request: Request) -> Estimate:
    cleaned_uv = _filtered(request.name, request.own_uv, request.sfreq_hz)
    return Estimate(cleaned_uv.mean(axis=0), cleaned_uv)


def best_of_bank(request: Request) -> Estimate:
    """The filter with the least error by Stein's unbiased estimate. Components are filters."""
    if request.chosen and len(request.chosen) > 1:
        raise AnalysisError("filter-bank uses one filter. Give --components a single number.")
    sweeps_uv, sfreq_hz = request.own_uv, request.sfreq_hz
    mean_uv, noise = sweeps_uv.mean(axis=0), deviations(sweeps_uv)
    waves_uv, noise_power, risks = [], [], []
    for name in FILTER_BANK:
        passed = _filtered(name, np.vstack([mean_uv, noise]), sfreq_hz)
        waves_uv.append(passed[0])
        noise_power.append(np.sum(passed[1:] ** 2) / len(mean_uv))
        shared = np.sum(passed[1:] * noise) / len(mean_uv)
        risks.append(np.mean((passed[0] - mean_uv)[request.focus] ** 2) + 2 * shared)
    kept = request.keep((int(np.argmin(risks)) + 1,), len(FILTER_BANK))
    ratios = power_ratios(np.array(waves_uv), np.array(noise_power), request.focus)
    components = Components(FILTER_BANK, np.array(waves_uv), ratios, kept)
    cleaned_uv = _filtered(FILTER_BANK[kept[0] - 1], sweeps_uv, sfreq_hz)
    return Estimate(components.total(), cleaned_uv, components)


def apply_window(request: Request) -> Estimate:
    """A taper over the first 150 ms after the stimulus, and zero elsewhere."""
    shape = request.name.removeprefix("window-")
    inside = (request.times_ms >= 0) & (request.times_ms <= _WINDOW_MS)
    if not inside.any():
        raise AnalysisError(
            "{name} needs sweeps that cover 0 to {window_ms:g} ms.",
            name=request.name,
            window_ms=_WINDOW_MS,
        )
    taper = np.zeros(len(inside))
    taper[inside] = signal.get_window(_SHAPES.get(shape, shape), int(inside.sum()), fftbins=False)
    cleaned_uv = request.own_uv * taper
    return Estimate(cleaned_uv.mean(axis=0), cleaned_uv, moves_peaks=True)


def _filtered(name: str, sweeps_uv: Floats, sfreq_hz: float) -> Floats:
    family, *numbers = name.split("-")
    order = int(numbers[0]) if numbers else _ORDER
    edges_hz = [float(hz) for hz in numbers[1:]] or ([40.0] if family == "bessel" else [4.0, 40.0])
    if not 1 <= order <= _MAX_ORDER or np.diff([0, *edges_hz, sfreq_hz / 2]).min() <= 0:
        raise AnalysisError(
            "The filter {name} cannot be made. Write FAMILY-ORDER-HI or FAMILY-ORDER-LO-HI, with "
            "an order from 1 to {max_order} and rising edges between 0 and {sfreq_hz:g} Hz.",
            name=name,
            max_order=_MAX_ORDER,
            sfreq_hz=sfreq_hz / 2,
        )
    edges, kind = (edges_hz, "bandpass") if len(edges_hz) == 2 else (edges_hz[0], "lowpass")
    if family == "bessel":  # SciPy's default would put the half-power point well under the edge.
        sections = signal.bessel(order, edges, kind, output="sos", norm="mag", fs=sfreq_hz)
    else:
        design = {"ftype": _FAMILIES[family], "output": "sos", "fs": sfreq_hz}
        sections = signal.iirfilter(order, edges, _RIPPLE_DB, _STOP_DB, kind, **design)
    return signal.sosfiltfilt(sections, sweeps_uv, padtype="even", padlen=sweeps_uv.shape[1] - 1)
