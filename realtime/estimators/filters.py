"""Zero-phase filters of four families, a bank of them, and windows."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import signal

from acquisition.types import Floats
from realtime.errors import AnalysisError
from realtime.estimators.base import Estimate, Request, deviations
from realtime.parameters.estimators import Denoising

_FAMILIES = {"butterworth": "butter", "chebyshev": "cheby1", "elliptic": "ellip"}
_SHAPES = {"rectangular": "boxcar", "chebyshev": ("chebwin", Denoising.sidelobe_db)}


def apply_filter(request: Request) -> Estimate:
    cleaned_uv = _filtered(request.name, request.own_uv, request.sfreq_hz, _scale(request))
    return Estimate(waveform_uv=cleaned_uv.mean(axis=0), sweeps_uv=cleaned_uv)


def best_of_bank(request: Request) -> Estimate:
    """The filter with the least error by Stein's unbiased estimate. Components are filters."""
    if request.chosen and len(request.chosen) > 1:
        raise AnalysisError("filter-bank uses one filter. Give --components a single number.")
    sweeps_uv, sfreq_hz = request.own_uv, request.sfreq_hz
    mean_uv, noise = sweeps_uv.mean(axis=0), deviations(sweeps_uv)
    waves_uv, noise_power, risks = [], [], []
    bank = [f"butterworth-{n}-{hz * _scale(request):g}" for n, hz in product(*Denoising.bank)]
    for name in bank:
        passed = _filtered(name, np.vstack([mean_uv, noise]), sfreq_hz)
        waves_uv.append(passed[0])
        noise_power.append(np.sum(passed[1:] ** 2) / len(mean_uv))
        shared = np.sum(passed[1:] * noise) / len(mean_uv)
        risks.append(np.mean((passed[0] - mean_uv)[request.focus] ** 2) + 2 * shared)
    best = (int(np.argmin(risks)) + 1,)
    components = request.components(bank, np.array(waves_uv), np.array(noise_power), best)
    cleaned_uv = _filtered(bank[components.kept[0] - 1], sweeps_uv, sfreq_hz)
    return Estimate(waveform_uv=components.total(), sweeps_uv=cleaned_uv, components=components)


def apply_window(request: Request) -> Estimate:
    """A taper over the first 150 ms after the stimulus, and zero elsewhere."""
    shape = request.name.removeprefix("window-")
    inside = (request.times_ms >= 0) & (request.times_ms <= Denoising.window_ms)
    if not inside.any():
        raise AnalysisError(
            "{name} needs sweeps that cover 0 to {window_ms:g} ms.",
            name=request.name,
            window_ms=Denoising.window_ms,
        )
    taper = np.zeros(len(inside))
    taper[inside] = signal.get_window(_SHAPES.get(shape, shape), int(inside.sum()), fftbins=False)
    cleaned_uv = request.own_uv * taper
    return Estimate(waveform_uv=cleaned_uv.mean(axis=0), sweeps_uv=cleaned_uv, moves_peaks=True)


def apply_both(request: Request) -> Estimate:
    """`FILTER+WINDOW`. The filter comes first, so that it does not ring at the window's edges."""
    filter_name, window = request.name.split("+")
    passed_uv = _filtered(filter_name, request.own_uv, request.sfreq_hz, _scale(request))
    return apply_window(replace(request, name=window, sweeps_uv=passed_uv[:, None], channel=0))


def _scale(request: Request) -> float:
    """The usual edges suit the cortex. For a band wholly above them, they rise to its top."""
    low_hz, high_hz = request.band_hz or Denoising.band_hz
    return high_hz / Denoising.band_hz[1] if low_hz >= Denoising.band_hz[1] else 1.0


def _filtered(name: str, sweeps_uv: Floats, sfreq_hz: float, scale: float = 1.0) -> Floats:
    family, *numbers = name.split("-")
    order = int(numbers[0]) if numbers else Denoising.order
    usual_hz = Denoising.band_hz[1:] if family == "bessel" else Denoising.band_hz
    edges_hz = [float(hz) for hz in numbers[1:]] or [scale * hz for hz in usual_hz]
    if not 1 <= order <= Denoising.max_order or np.diff([0, *edges_hz, sfreq_hz / 2]).min() <= 0:
        raise AnalysisError(
            "The filter {name} cannot be made. Write FAMILY-ORDER-HI or FAMILY-ORDER-LO-HI, with "
            "an order from 1 to {max_order} and rising edges between 0 and {sfreq_hz:g} Hz.",
            name=name,
            max_order=Denoising.max_order,
            sfreq_hz=sfreq_hz / 2,
        )
    edges, kind = (edges_hz, "bandpass") if len(edges_hz) == 2 else (edges_hz[0], "lowpass")
    if family == "bessel":  # SciPy's default would put the half-power point well under the edge.
        sections = signal.bessel(order, edges, kind, output="sos", norm="mag", fs=sfreq_hz)
    else:
        design = {"ftype": _FAMILIES[family], "output": "sos", "fs": sfreq_hz}
        ripples = {"rp": Denoising.ripple_db, "rs": Denoising.stop_db}
        sections = signal.iirfilter(order, edges, btype=kind, **ripples, **design)
    return signal.sosfiltfilt(sections, sweeps_uv, padtype="even", padlen=sweeps_uv.shape[1] - 1)
