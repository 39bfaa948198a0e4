"""How well an average repeats."""

import numpy as np
from numpy.typing import NDArray

from acquisition.types import Floats
from realtime.partial_sums import Parts
from realtime.response import Response, Span
from realtime.results import Quality


def _within(times_ms: Floats, span_ms: Span) -> NDArray[np.bool_]:
    return (times_ms >= span_ms[0]) & (times_ms <= span_ms[1])


def measure_quality(
    halves: Floats, n_sweeps: int, times_ms: Floats, span_ms: Span = Response.tested_ms
) -> Quality:
    """From the (2, n_times) sums of the even and of the odd sweeps."""
    if n_sweeps < 2:
        return Quality()
    even, odd = halves[:, _within(times_ms, span_ms)]
    signal_uv = float(np.std((even + odd) / n_sweeps))
    even, odd = even / ((n_sweeps + 1) // 2), odd / (n_sweeps // 2)
    nrr_uv = float(np.std((even - odd) / 2))
    even, odd = even - even.mean(), odd - odd.mean()
    lengths = float(np.sqrt((even @ even) * (odd @ odd)))
    if min(signal_uv, nrr_uv, lengths) == 0:
        return Quality(nrr_uv=nrr_uv)
    sdr = signal_uv / nrr_uv
    ccr = max(-1.0, min(1.0, float(even @ odd) / lengths))
    return Quality(ccr, sdr, nrr_uv, float(20 * np.log10(sdr)))


def power_ratio(parts: Parts, times_ms: Floats, span_ms: Span = Response.tested_ms) -> float:
    """The average's power over its noise's. Steadier than SDR, so it ranks the channels."""
    if len(parts.weights) < 2:
        return 0.0
    parts = Parts(parts.sums[:, _within(times_ms, span_ms)], parts.weights)
    deviations, mean = parts.deviations().ravel(order="K"), parts.mean()
    return float(mean @ mean / (deviations @ deviations + 1e-18))
